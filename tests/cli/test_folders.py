import gc
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest
import spacy

from spacy_mst.parse import _command
from spacy_mst.runner._receipts import Receipts


@pytest.fixture
def folder(tmp_path, gold):
    folder = tmp_path / "in"
    (folder / "deep").mkdir(parents=True)
    (folder / "a.txt").write_text("The dog barked.")
    (folder / "deep" / "b.conllu").write_bytes(gold.read_bytes())
    (folder / "c.txt").write_text("We left early.")
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.parent.name[0] != ".")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_each_input_has_its_output_and_a_bad_one_stops_nothing(mst, default_model, folder):
    (folder / "b.bin").write_bytes(b"\0\0\0")
    report = mst("parse", default_model, folder, "-o", folder / "out", exit_code=1).stderr
    assert "b.bin, line 1: this is not UTF-8 text" in report
    assert "3 parsed, 0 already done, 1 failed" in report
    outputs = contents(folder / "out")
    assert outputs.keys() == {"a.txt.conllu", "c.txt.conllu", "deep/b.conllu"}
    alone = mst("parse", default_model, folder / "c.txt").stdout.replace("id = ", "id = c.txt:")
    assert outputs["c.txt.conllu"].decode() == f"# newdoc id = c.txt\n{alone}"


def test_a_rerun_with_another_model_or_options_parses_again(
    mst, default_model, full_model, folder, tmp_path
):
    model, output = shutil.copytree(default_model, tmp_path / "model"), tmp_path / "out"

    def count_parsed(*options, model=model):
        return int(mst("parse", model, folder, "-o", output, *options).stderr.split()[-7])

    assert [count_parsed(), count_parsed(model=default_model)] == [3, 0]
    assert count_parsed("--components.mst_parser.threads=2", "--workers", 2) == 0
    assert count_parsed("--components.mst_parser.decoder=eisner") == 3
    assert count_parsed() == 3
    shutil.copytree(full_model, model, dirs_exist_ok=True)
    assert [count_parsed(), count_parsed("--confidence"), count_parsed("--confidence")] == [3, 3, 0]
    assert all(b"HeadProb" in conllu for conllu in contents(output).values())


def test_a_job_that_stops_halfway_leaves_each_output_to_its_maker(
    mst, default_model, full_model, folder, tmp_path, monkeypatch
):
    options, install = (folder, "-o", tmp_path / "out"), Receipts.install

    def stop_after_one_file(*arguments):
        install(*arguments)
        raise KeyboardInterrupt

    mst("parse", default_model, *options)
    expected = contents(tmp_path / "out")
    mst("parse", "misspelled", *options, exit_code=1)
    with monkeypatch.context() as patch:
        patch.setattr(Receipts, "install", stop_after_one_file)
        mst("parse", full_model, *options, exit_code=130)
    assert "1 parsed, 2 already done" in mst("parse", default_model, *options).stderr
    assert contents(tmp_path / "out") == expected


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_workers_end_with_their_parent(default_model, folder, tmp_path):
    for name in "de":
        (folder / f"{name}.txt").write_text("The dog barked at the cat.\n\n" * 500_000)
    command = "-m", "spacy", "mst", "parse", default_model, folder, "-o", tmp_path / "out"
    parent = psutil.Popen([sys.executable, *map(str, command), "--workers", "2"])
    while len(list(tmp_path.glob("out/.spacy-mst/*.unfinished"))) < 2 and parent.poll() is None:
        time.sleep(0.05)
    workers = parent.children()
    parent.send_signal(signal.SIGKILL)
    parent.wait()

    def is_alive(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 30
    while any(map(is_alive, workers)) and time.monotonic() < deadline:
        time.sleep(0.05)
    survivors = list(filter(is_alive, workers))
    for worker in survivors:
        worker.kill()
    assert (len(workers) >= 2, survivors) == (True, [])
    assert not (tmp_path / "out" / "e.txt.conllu").exists()


def test_workers_write_the_same_bytes(mst, default_model, folder, tmp_path):
    mst("parse", default_model, folder, "-o", tmp_path / "one")
    mst("parse", default_model, folder, "-o", tmp_path / "two", "--workers", 2)
    assert contents(tmp_path / "two") == contents(tmp_path / "one")
    # A process of its own has no threads, so on Linux its workers are forked.
    command = "-m", "spacy", "mst", "parse", default_model, folder, "-o", tmp_path / "own"
    subprocess.run([sys.executable, *command, "--workers", "2"], check=True)
    assert contents(tmp_path / "own") == contents(tmp_path / "one")


def test_an_unforeseen_error_in_one_file_stops_nothing(mst, default_model, folder, monkeypatch):
    parse_files = _command.parse_files

    def parse_or_fail(job, files, *rest):
        if files[0].path.name == "a.txt":
            raise MemoryError
        return parse_files(job, files, *rest)

    monkeypatch.setattr(_command, "parse_files", parse_or_fail)
    report = mst("parse", default_model, folder, "-o", folder / "out", exit_code=1).stderr
    assert "a.txt: parsing failed: MemoryError()" in report
    assert contents(folder / "out").keys() == {"c.txt.conllu", "deep/b.conllu"}


def test_threads_write_the_same_bytes(mst, default_model, tmp_path):
    texts = [f"The dog{n} saw {n} cats. We left early." for n in range(1500)]
    (tmp_path / "in.txt").write_text("\n\n".join(texts), "utf-8")
    threads = "--components.mst_tagger.threads=2", "--components.mst_parser.threads=2"
    one = mst("parse", default_model, tmp_path / "in.txt").stdout
    assert one.count("# newpar") == len(texts)
    assert mst("parse", default_model, tmp_path / "in.txt", *threads).stdout == one


def test_a_folder_can_become_one_stream_with_distinct_ids(mst, default_model, folder, tmp_path):
    mst("parse", default_model, folder, "-o", tmp_path / "all.conllu")
    conllu = (tmp_path / "all.conllu").read_text("utf-8")
    assert conllu == mst("parse", default_model, folder).stdout
    assert "# sent_id = c.txt:1\n# text = We left early." in conllu


def test_no_file_is_overwritten_by_mistake(mst, default_model, folder, tmp_path):
    result = mst("parse", default_model, folder, "-o", folder, exit_code=1)
    assert "cannot be the input folder" in result.stderr
    (folder / "a.txt.conllu").touch()
    result = mst("parse", default_model, folder, "-o", tmp_path / "out", exit_code=1)
    assert "would replace" in result.stderr


def test_a_wrong_model_is_reported_once(mst, folder, tmp_path):
    result = mst("parse", "absent", folder, "-o", tmp_path / "out", exit_code=1)
    assert result.stderr.count("cannot load") == 1


def test_a_cluster_writes_the_same_bytes_though_a_worker_dies(mst, default_model, folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    loads, deaths = tmp_path / "loads", tmp_path / "deaths"

    def sabotage():
        """Count this worker's loads, and kill it halfway through writing its second file."""
        from spacy_mst.parse import _conllu_writer, _loading

        load, format_sentence = _loading.load_pipeline, _conllu_writer.format_sentence

        def counted_load(*arguments):
            with loads.open("a") as file:
                file.write(f"{os.getpid()}\n")
            return load(*arguments)

        def format_or_die(*arguments):
            if not deaths.exists() and any((tmp_path / "cluster").rglob("*.conllu")):
                deaths.touch()
                os._exit(1)
            return format_sentence(*arguments)

        _loading.load_pipeline, _conllu_writer.format_sentence = counted_load, format_or_die

    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.register_worker_callbacks(sabotage)
        options = "-o", tmp_path / "cluster", "--scheduler", cluster.scheduler_address
        mst("parse", default_model, folder, *options)

    mst("parse", default_model, folder, "-o", tmp_path / "local")
    assert deaths.exists()
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")
    workers = loads.read_text().split()
    assert len(workers) == len(set(workers)) == 2


def test_a_scheduler_that_closes_gives_one_message(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        command = [sys.executable, "-m", "spacy", "mst", "parse", "model", folder]
        command += ["-o", tmp_path / "out", "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        while len(cluster.scheduler.tasks) < 3 and process.poll() is None:
            time.sleep(0.05)
    message = process.communicate(timeout=120)[1]
    assert message.count("\n") == 1, message
    assert "the scheduler closed" in message
    assert process.returncode == 1


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_link_to_the_output_folder_is_no_input(mst, default_model, folder, tmp_path):
    (tmp_path / "out").mkdir()
    (folder / "results").symlink_to(tmp_path / "out")
    mst("parse", default_model, folder, "-o", tmp_path / "out")
    report = mst("parse", default_model, folder, "-o", tmp_path / "out").stderr
    assert "0 parsed, 3 already done" in report


def test_a_rerun_goes_by_content_and_never_by_time(mst, default_model, folder, tmp_path):
    output = tmp_path / "out"
    mst("parse", default_model, folder, "-o", output)
    expected = contents(output)
    (output / "deep" / "b.conllu").unlink()
    (folder / "a.txt").write_text("The cat barked.")
    os.utime(folder / "a.txt", (1, 1))
    os.utime(output / "c.txt.conllu", (1, 1))
    assert "2 parsed, 1 already done" in mst("parse", default_model, folder, "-o", output).stderr
    assert b"The cat barked" in contents(output)["a.txt.conllu"]
    assert contents(output) | {"a.txt.conllu": b""} == expected | {"a.txt.conllu": b""}
    moved = folder.rename(tmp_path / "moved")
    assert "0 parsed, 3 already done" in mst("parse", default_model, moved, "-o", output).stderr
    (moved / "c.txt").write_text("We stayed.")
    assert "1 parsed, 2 already done" in mst("parse", default_model, moved, "-o", output).stderr


def test_only_our_own_unchanged_outputs_are_replaced(mst, default_model, folder, tmp_path, caplog):
    (output := tmp_path / "out").mkdir()
    (output / "a.txt.conllu").write_text("my gold file")
    report = mst("parse", default_model, folder, "-o", output, exit_code=1).stderr
    assert "a.txt.conllu: no earlier run made it" in report
    assert "2 parsed, 0 already done, 1 failed" in report
    (folder / "a.txt").unlink()
    (output / "c.txt.conllu").write_text("my corrections")
    assert "0 parsed, 2 already done" in mst("parse", default_model, folder, "-o", output).stderr
    assert "c.txt.conllu has changed since it was written" in caplog.text
    (folder / "c.txt").write_text("We stayed.")
    assert "has changed" in mst("parse", default_model, folder, "-o", output, exit_code=1).stderr
    assert (output / "a.txt.conllu").read_text() == "my gold file"
    assert (output / "c.txt.conllu").read_text() == "my corrections"


def test_one_days_part_does_not_replace_anothers(mst, default_model, tmp_path):
    for day in "monday", "tuesday":
        (tmp_path / day).mkdir()
        (tmp_path / day / "part.txt").write_text(f"It is {day}.")
    mst("parse", default_model, tmp_path / "monday", "-o", tmp_path / "out")
    refused = mst("parse", default_model, tmp_path / "tuesday", "-o", tmp_path / "out", exit_code=1)
    assert "made from another file" in refused.stderr
    assert b"monday" in contents(tmp_path / "out")["part.txt.conllu"]


DEADLY = """
import os
from spacy.language import Language

@Language.component("deadly")
def deadly(doc):
    if "barked" in doc.text and os.environ.get("DEADLY"):
        os._exit(3)
    return doc
"""


def test_a_file_that_kills_its_process_stops_nothing(mst, default_model, folder, monkeypatch):
    (code := folder.parent / "code.py").write_text(DEADLY)
    model = shutil.copytree(default_model, folder.parent / "model")
    config = spacy.util.load_config(model / "config.cfg")
    config["nlp"]["pipeline"].append("deadly")
    config["components"]["deadly"] = {"factory": "deadly"}
    config.to_disk(model / "config.cfg", interpolate=False)
    (folder / "deep" / "b.conllu").unlink()
    command = "parse", model, folder, "--code", code, "-o"
    mst(*command, folder.parent / "whole")
    monkeypatch.setenv("DEADLY", "1")
    report = mst(*command, folder.parent / "out", "--workers", 2, exit_code=1).stderr
    assert "a.txt: its worker exited with code 3" in report
    assert "1 parsed, 0 already done, 1 failed" in report
    expected = contents(folder.parent / "whole")
    del expected["a.txt.conllu"]
    assert contents(folder.parent / "out") == expected


def test_a_folder_named_torch_kills_no_worker(default_model, folder):
    (folder.parent / "torch").mkdir()
    command = "-m", "spacy", "mst", "parse", default_model, "in/a.txt", "--workers", "2"
    assert b"\troot\t" in subprocess.check_output([sys.executable, *command], cwd=folder.parent)


def test_the_garbage_collector_of_a_python_caller_is_left_alone(mst, default_model):
    before = gc.get_threshold()
    mst("parse", default_model, "-", stdin="Go.")
    assert gc.get_threshold() == before
