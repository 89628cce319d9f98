"""One file on several workers, and going on after a stop."""

import json
import os
import struct
import subprocess
import sys

import pytest
import spacy
from spacy.tokens import DocBin

from spacy_mst.parse import _command as _parsing
from spacy_mst.parse import _journal, _shards


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(_shards, "_SHARD_CHARACTERS", 400)
    monkeypatch.setattr(_journal, "_MIN_BYTES", 0)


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
    """The first item of each shard that is parsed in this process. A None in it stops the job."""
    firsts, parse_shard = [], _parsing.parse_shard

    def watched(*arguments):
        if None in firsts and len(firsts) > 3:
            raise KeyboardInterrupt
        firsts.append(arguments[-1].first_in_output)
        return parse_shard(*arguments)

    monkeypatch.setattr(_parsing, "parse_shard", watched)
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


@pytest.mark.parametrize(("change", "kept"), [("cut", 2), ("damaged", 2), ("input", 0), ("job", 0)])
def test_only_sound_work_of_the_same_job_is_kept(
    mst, full_model, inputs, tmp_path, parsed, change, kept
):
    command = ["parse", full_model, inputs / "b.txt"]
    journal, parsed[:] = tmp_path / ".out.unfinished", [None]
    mst(*command, "-o", tmp_path / "out", exit_code=130)
    if change == "input":
        (inputs / "b.txt").write_bytes(b"Look. " + (inputs / "b.txt").read_bytes())
    elif change == "job":
        command += ["--components.mst_parser.multiple_parents", "false"]
    else:
        journal.write_bytes(journal.read_bytes()[:-9] + b"\0" * 9 * (change == "damaged"))
    parsed.clear()
    expected = mst(*command).stdout
    every, parsed[:] = parsed.copy(), []
    mst(*command, "-o", tmp_path / "out")
    assert (parsed, (tmp_path / "out").read_text("utf-8")) == (every[kept:], expected)


def test_another_process_knows_a_docbins_shards(texts, tmp_path):
    DocBin(docs=spacy.blank("en").pipe(texts[:5])).to_disk(tmp_path / "in.spacy")
    code = """
import pathlib, sys
from spacy_mst.parse._job import Output, ParseOptions
from spacy_mst.parse._journal import Journal
from spacy_mst.parse._shards import Meter, read_shards
path = pathlib.Path(sys.argv[1])
[(shard, _)] = read_shards({path: None}, Output.CONLLU, ParseOptions(), Meter())
print(Journal(path, "").key(shard))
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
