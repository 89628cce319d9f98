"""`spacy mst distill`, from teachers to students."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from itertools import count
from types import SimpleNamespace

import pytest
import spacy
from pipelines import ROOT, SMALL_NETWORK
from spacy.tokens import Doc, DocBin
from teachers import QUICK, SMALL_TABLES, STEPS, flags, sample_paragraphs
from toy_treebanks import contracted

from spacy_mst import distill_pipeline
from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._records import FieldNames
from spacy_mst.parse._items import InputOptions
from spacy_mst.train.distill import _estimate, _texts

PARAGRAPHS = sample_paragraphs()
SHORTER = dict.fromkeys(STEPS, 150)


@pytest.fixture
def text(tmp_path):
    (tmp_path / "text.txt").write_text("\n\n".join(PARAGRAPHS), encoding="utf-8")
    return tmp_path / "text.txt"


def test_a_student_takes_the_place_of_spacys_pipeline(mst, stock_teacher, text, tmp_path, caplog):
    out, settings = tmp_path / 'a "$dir"', flags(SMALL_NETWORK | SMALL_TABLES | SHORTER)
    printed = mst("distill", stock_teacher, text, "-o", out, "--package", *settings).stdout
    paths = out / "model-best", stock_teacher
    student, teacher = (spacy.load(path, disable=["merge_noun_chunks"]) for path in paths)
    assert student.component_names == teacher.component_names
    docs, references = list(student.pipe(PARAGRAPHS)), list(teacher.pipe(PARAGRAPHS))
    agreement = score_agreement(docs, references)
    assert min(agreement.values()) > 0.6
    assert {"dobj", "pobj"} <= {token.dep_ for doc in docs for token in doc}
    ours, theirs = (nlp("A  gimmick of colour") for nlp in (student, teacher))
    assert [(t.text, t.norm_) for t in ours] == [(t.text, t.norm_) for t in theirs]
    assert (ours[1].tag_, ours[2].text, ours[-1].norm_) == ("_SP", "gim", "color")

    assert set(student.meta["agreement"]) == set(agreement) > {"Entities", "Noun chunks", "Tags"}
    for title, score in student.meta["agreement"].items():
        assert f"{title:<20}{100 * score:>7.2f}" in printed
    assert mst(*shlex.split(printed.splitlines()[-1].replace("text.txt", str(text)))[2:]).stdout
    assert "It needs 300,000 or more" in caplog.text
    assert student.meta["license"] == "CC BY 4.0"
    assert [each["name"] for each in student.meta["sources"]] == ["en_stock 1.2.3", "The sample"]
    wheel = "en_stock_mst-0.1.0-py3-none-any.whl"
    assert {file.name for file in out.iterdir()} == {"model-best", "model-last", "shards", wheel}
    terms = zipfile.ZipFile(out / wheel).read("en_stock_mst/en_stock_mst-0.1.0/LICENSE")
    assert terms == b"The teacher's terms."


def test_a_student_of_ours_keeps_its_multiword_tokens(contracted_model, tmp_path, capsys):
    (tmp_path / "text.conllu").write_text(contracted(600, 5), encoding="utf-8")
    student = distill_pipeline(
        contracted_model, tmp_path / "text.conllu", tmp_path / "out", config="fast", overrides=QUICK
    )
    teacher = spacy.load(contracted_model)
    assert student.tokenizer.to_bytes() == teacher.tokenizer.to_bytes()
    (tmp_path / "new.conllu").write_text(contracted(40, 6), encoding="utf-8")
    texts = [sentence.spelled_text() for sentence in read_treebank(tmp_path / "new.conllu")]
    docs = list(student.pipe(texts))
    assert any(token._.mst_form != token.text for doc in docs for token in doc)
    agreement = score_agreement(docs, list(teacher.pipe(texts)))
    assert min(agreement[row] for row in ("Lemmas", "Heads and labels", "Noun chunks")) > 0.9
    assert "Not carried over" not in capsys.readouterr().out


def test_noun_chunks_are_the_teachers_even_with_ud_labels(default_model, text, tmp_path):
    for is_ud in True, False:
        teacher = spacy.load(default_model, config={"components.mst_parser.ud_noun_chunks": is_ud})
        teacher.to_disk(tmp_path / "teacher")
        student = distill_pipeline(
            tmp_path / "teacher", text, tmp_path / "out", config="fast", overrides=QUICK
        )
        tree = {"pos": ["PRON", "VERB", "NOUN"], "heads": [1] * 3, "deps": ["nsubj", "ROOT", "obj"]}
        doc = Doc(student.vocab, ["She", "likes", "tea"], **tree)
        # spaCy's English iterator knows no `obj`.
        assert [chunk.text for chunk in doc.noun_chunks] == (["She", "tea"] if is_ud else ["She"])


def test_a_teacher_with_only_a_parser(stock_teacher, text, tmp_path):
    teacher = spacy.load(stock_teacher)
    for name in set(teacher.pipe_names) - {"tok2vec", "parser"}:
        teacher.remove_pipe(name)
    teacher.to_disk(tmp_path / "teacher")
    overrides = {"training.max_steps": 10}
    student = distill_pipeline(
        tmp_path / "teacher", text, tmp_path / "out", config="fast", overrides=overrides
    )
    assert student.pipe_names == ["tok2vec", "parser"]
    assert student("She left.").has_annotation("DEP")
    assert "Tags" not in student.meta["agreement"]


def test_entities_are_copied_or_left_out_on_request(mst, stock_teacher, text, tmp_path):
    def run(output, *options):
        printed = mst("distill", stock_teacher, text, "-o", output, *options, *flags(QUICK)).stdout
        return printed, spacy.load(output / "model-best").pipe_factories

    printed, factories = run(tmp_path / "first", "--config", "fast")
    assert "'ner' has its own copy of 'tok2vec'" in printed
    assert (factories["ner"], factories["tok2vec"]) == ("ner", "mst_stand_in")
    shards = "--shards", tmp_path / "first" / "shards"
    small = "--components.tok2vec.model.width", 32, "--training.batcher.epochs", 100
    printed, factories = run(tmp_path / "second", "--no-entities", *shards, *small)
    assert "ner" not in factories
    assert "1 already labelled, 0 to label" in printed


def test_killed_runs_finish_and_label_nothing_twice(stock_teacher, text, tmp_path, monkeypatch):
    out, log = tmp_path / "out", tmp_path / "log"
    monkeypatch.setenv("WITNESS_LOG", str(log))
    monkeypatch.setattr(_texts, "_SHARD_CHARACTERS", 1000)
    options = {"config": "fast", "overrides": QUICK}
    code = f"""
import os, teachers, spacy_mst
from spacy_mst.train import _checkpoints
from spacy_mst.train.distill import _command, _texts
_texts._SHARD_CHARACTERS = 1000
_command.describe_time = _command.Trial.run = lambda *_: ""  # Each run gives these a sample.
_checkpoints.loop.update_meta = lambda *_: os.kill(os.getpid(), 9)
spacy_mst.distill_pipeline({str(stock_teacher)!r}, {str(text)!r}, {str(out)!r}, **{options})
"""

    def run_until_killed(**variables):
        environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")} | variables
        assert subprocess.run([sys.executable, "-c", code], env=environment).returncode == -9
        return {file: file.stat().st_mtime_ns for file in out.glob("shards/*/*.spacy")}

    while_labelling = run_until_killed(WITNESS_DIES_AT=PARAGRAPHS[50])
    while_training = run_until_killed()
    assert while_labelling
    assert while_labelling.items() < while_training.items()
    times = Counter(line.split("\t")[1] for line in log.read_text("utf-8").splitlines())
    again = [paragraph for paragraph in PARAGRAPHS if times[repr(paragraph)] != 1]
    assert sum(map(len, again)) < 1000  # The shard in hand at the first kill.

    student = distill_pipeline(stock_teacher, text, out, **options)
    assert {file: file.stat().st_mtime_ns for file in out.glob("shards/*/*")} == while_training
    assert student("She left.").has_annotation("DEP")
    assert {file.name for file in out.iterdir()} == {"model-best", "model-last", "shards"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--config", "quick"], "Choose from"),
        (["--config", "given_tags"], "needs given tags"),
        (["--nlp.lang", "da"], "decide --nlp.lang"),
        (["--components.mst_parser.decoder", "guess"], "not a choice for decoder"),
        (["--components.absent.setting", "1"], "absent"),
        (["--training.max_steps", "many"], "max_steps"),
        (["--paths.vectors", "absent_vectors"], "absent_vectors"),
        (["--no-entities", "--components.ner.model.hidden_width", "32"], "ner -> model"),
        (["absent.txt"], "absent.txt"),
    ],
)
def test_faults_are_found_before_any_labelling(mst, stock_teacher, text, options, message):
    out = text.parent / "out"
    assert message in mst("distill", stock_teacher, text, "-o", out, *options, exit_code=1).stderr
    assert not (out / "shards").exists()


def test_unfit_teachers_and_folders_are_refused(mst, given_tags_model, default_model, text):
    def error(teacher, output):
        return mst("distill", teacher, text, "-o", output, exit_code=1).stderr

    folder = text.parent
    assert "has no parser" in error("blank:en", folder / "out")
    assert "got a Doc with none" in error(given_tags_model, folder / "out")
    teacher = shutil.copytree(default_model, folder / "out" / "model-best")
    assert "would replace its teacher" in error(teacher, folder / "out")
    assert "outside the teacher" in error(teacher, teacher / "student")
    inside = mst("distill", teacher, folder, "-o", folder / "student", exit_code=1)
    assert "outside the teacher and the text" in inside.stderr
    assert json.loads((teacher / "meta.json").read_text())["name"] == "pipeline"
    mst("distill", teacher, "--training.max_steps", 1, text, "-o", folder, exit_code=2)
    with pytest.raises(ValueError, match="name or folder"):
        distill_pipeline(spacy.blank("en"), text, folder)


@pytest.mark.parametrize("suffix", [".jsonl", ".csv", ".spacy", ".parquet"])
def test_records_give_their_paragraphs(tmp_path, suffix):
    path, texts = tmp_path / f"in{suffix}", ["One.\r\n\r\nTwo, too.", "", "Three."]
    if suffix == ".spacy":
        DocBin(docs=spacy.blank("en").pipe(texts)).to_disk(path)
    else:
        table = pytest.importorskip("pandas").DataFrame({"title": "No", "body": texts})
        write = {".csv": table.to_csv, ".parquet": table.to_parquet}
        write.get(suffix, lambda path: table.to_json(path, orient="records", lines=True))(path)
    field = None if suffix == ".spacy" else "body"
    [shard] = _texts.read_sources(
        [str(path)], tmp_path, InputOptions(fields=FieldNames(field))
    ).shards
    assert shard.read() == ["One.", "Two, too.", "Three."]


def test_the_command_asks_for_the_text_field(mst, default_model, tmp_path):
    (tmp_path / "in.csv").write_text("a\tb\n" + "".join(f"1\t{text}\n" for text in PARAGRAPHS[:8]))
    command = "distill", default_model, tmp_path / "in.csv", "-o", tmp_path / "out"
    assert "--text-field" in mst(*command, exit_code=1).stderr
    mst(*command, "--config", "fast", "--text-field", "b", *flags(QUICK))
    assert spacy.load(tmp_path / "out" / "model-best")("She left.").has_annotation("DEP")


def test_the_teacher_is_loaded_once_and_the_time_is_told_first(
    default_model, text, tmp_path, monkeypatch, capsys
):
    load, loaded = spacy.load, []
    monkeypatch.setattr(spacy, "load", lambda name, **own: loaded.append(name) or load(name, **own))
    monkeypatch.setattr("spacy_mst._progress._SECONDS_BEFORE_LOGS", 0)
    # By this clock, each thing that is timed takes an hour.
    clock = SimpleNamespace(perf_counter=count(0, 3600).__next__)
    monkeypatch.setattr(_estimate, "time", clock)
    monkeypatch.setattr(_estimate, "_SAMPLE_CHARACTERS", 10**6)
    overrides = QUICK | {"training.batcher.steps": 2}
    distill_pipeline(default_model, text, tmp_path / "out", config="fast", overrides=overrides)
    assert loaded.count(str(default_model)) == 1
    before, _, _ = capsys.readouterr().out.partition("Labelling: 100%")
    hours = 5 * _estimate._OVERHEAD
    assert f"Labelling: about 60 minutes. Training: about {hours:.1f} hours." in before
