"""One file on several workers, and going on after a stop."""

import json
import os
import struct
import subprocess
import sys
import time

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_mst.parse import _job
from spacy_mst.runner._runner import claim


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(_job, "_SHARD_CHARACTERS", 400)


@pytest.fixture
def inputs(tmp_path, texts, gold):
    folder = tmp_path / "in"
    folder.mkdir()
    lines = (json.dumps({"id": n, "text": text * (n % 9 > 0)}) for n, text in enumerate(texts[:60]))
    (folder / "a.jsonl").write_text("\n".join(lines) + "\n")
    (folder / "b.txt").write_text("\n\n".join(texts[:60]), encoding="utf-8")
    (folder / "c.conllu").write_bytes(gold.read_bytes())
    return folder


@pytest.fixture
def parsed(monkeypatch):
    """The start of each task that is parsed in this process. A None in it stops the job."""
    firsts, parse_shard = [], _job._parse_shards

    def watched(*arguments):
        if None in firsts and len(firsts) > 3:
            raise KeyboardInterrupt
        firsts.append(_job._describe(arguments[-1]))
        return parse_shard(*arguments)

    monkeypatch.setattr(_job, "_parse_shards", watched)
    return firsts


JOBS = [
    ("", "out.conllu", []),
    ("b.txt", "out.conllu.gz", ["--token-ranges", "--uncertain-first"]),
    ("", "out.jsonl", []),
    ("a.jsonl", "out.spacy", []),
    ("a.jsonl", "out.parquet", []),
    ("c.conllu", "out.html", []),
]


@pytest.mark.parametrize(("name", "output", "options"), JOBS[:2] + JOBS[3:5])
def test_two_workers_write_the_same_bytes(mst, full_model, inputs, tmp_path, name, output, options):
    for workers in "12":
        own = "-o", tmp_path / workers / output, "--workers", workers
        mst("parse", full_model, inputs / name, *own, *options)
    assert (tmp_path / "1" / output).read_bytes() == (tmp_path / "2" / output).read_bytes()
    assert os.listdir(tmp_path / "2") == [output]


def test_a_cluster_writes_the_same_bytes(mst, default_model, inputs):
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, protocol="tcp://", **settings) as cluster:
        shared = mst("parse", default_model, inputs, "--scheduler", cluster.scheduler_address)
    assert shared.stdout == mst("parse", default_model, inputs).stdout


@pytest.mark.parametrize(("name", "output", "options"), JOBS)
def test_a_stopped_job_goes_on(mst, full_model, inputs, tmp_path, parsed, name, output, options):
    command = "parse", full_model, inputs / name, *options, "-o"
    mst(*command, tmp_path / output)
    every, parsed[:] = parsed.copy(), [None]
    mst(*command, tmp_path / "again" / output, exit_code=130)
    assert os.listdir(tmp_path / "again") == [f".{output}.unfinished"]
    parsed.clear()
    mst(*command, tmp_path / "again" / output)
    assert parsed == every[3:]
    assert os.listdir(tmp_path / "again") == [output]
    assert (tmp_path / "again" / output).read_bytes() == (tmp_path / output).read_bytes()


@pytest.mark.parametrize(("change", "kept"), [("cut", 2), ("damaged", 2), ("input", 2), ("job", 0)])
def test_only_sound_work_of_the_same_job_is_kept(
    mst, full_model, inputs, tmp_path, parsed, change, kept
):
    command = ["parse", full_model, inputs / "b.txt"]
    kept_in, parsed[:] = tmp_path / ".out.unfinished", [None]
    mst(*command, "-o", tmp_path / "out", exit_code=130)
    if change == "input":
        (inputs / "b.txt").write_bytes(b"X" + (inputs / "b.txt").read_bytes()[1:])
    elif change == "job":
        command += ["--components.mst_parser.multiple_parents", "false"]
    else:
        file = min(kept_in.iterdir())
        file.write_bytes(file.read_bytes()[:-9] + b"\0" * 9 * (change == "damaged"))
    parsed.clear()
    expected = mst(*command).stdout
    every, parsed[:] = parsed.copy(), []
    mst(*command, "-o", tmp_path / "out")
    assert (len(parsed), (tmp_path / "out").read_text("utf-8")) == (len(every) - kept, expected)


def test_another_process_knows_a_docbins_shards(texts, tmp_path):
    DocBin(docs=spacy.blank("en").pipe(texts[:5])).to_disk(tmp_path / "in.spacy")
    code = """
import pathlib, sys
from spacy_mst.parse._inputs import InputFile
from spacy_mst.parse._items import InputOptions, Tally, read_items
from spacy_mst.runner._hashes import hash_of
print(hash_of(list(read_items(InputFile(pathlib.Path(sys.argv[1])), InputOptions(), Tally())[1])))
"""
    command = [sys.executable, "-c", code, tmp_path / "in.spacy"]
    keys = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": s}) for s in "12"}
    assert len(keys) == 1


def test_work_before_a_bad_record_is_kept(mst, default_model, inputs, tmp_path, request):
    command = "parse", default_model, inputs / "a.jsonl", "-o", tmp_path / "out"
    good = (inputs / "a.jsonl").read_text()
    (inputs / "a.jsonl").write_text(good + '{"text": "Go.')
    assert "line 61" in mst(*command, "--workers", 2, exit_code=1).stderr
    assert not (tmp_path / "out").exists()
    (inputs / "a.jsonl").write_text(good + '{"text": "Go."}')
    parsed = request.getfixturevalue("parsed")
    mst(*command)
    assert len(parsed) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="It needs a pseudo-terminal.")
def test_a_terminal_shows_progress_and_the_time_left(default_model, inputs, tmp_path):
    import fcntl
    import termios

    screen, terminal = os.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 100, 0, 0))
    command = [sys.executable, "-m", "spacy", "mst", "parse", default_model, inputs]
    environment = os.environ | {"TQDM_MININTERVAL": "0"}
    subprocess.run(
        [*command, "-o", tmp_path / "a.conllu"], stderr=terminal, env=environment, check=True
    )
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert "100%" in shown
    assert "<00:00" in shown


def test_a_second_run_on_one_output_is_refused(mst, default_model, inputs, tmp_path):
    for output, is_folder in (tmp_path / "out.jsonl", False), (tmp_path / "parts", True):
        with claim(output, is_folder=is_folder):
            error = mst("parse", default_model, inputs, "-o", output, exit_code=1).stderr
        assert error.startswith(f"Error: {output}: another run is writing to it")
        mst("parse", default_model, inputs, "-o", output)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_job_resumes_to_the_same_bytes(default_model, texts, tmp_path):
    lines = (json.dumps({"id": n, "text": texts[n % len(texts)]}) for n in range(30_000))
    (tmp_path / "in.jsonl").write_text("\n".join(lines))
    command = [sys.executable, "-m", "spacy", "mst", "parse", default_model, "-", "--workers", "2"]
    with (tmp_path / "in.jsonl").open() as stdin:
        expected = subprocess.check_output(command, stdin=stdin)
    command[6:7] = tmp_path / "in.jsonl", "-o", tmp_path / "out" / "a.conllu"
    with subprocess.Popen(command) as process:
        while process.poll() is None and not any(tmp_path.glob("out/*.unfinished/[!.]*")):
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "out" / "a.conllu").exists()
    subprocess.run(command, check=True)
    assert os.listdir(tmp_path / "out") == ["a.conllu"]
    assert (tmp_path / "out" / "a.conllu").read_bytes() == expected
