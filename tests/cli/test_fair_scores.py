"""Nothing that is scored has been trained on, and a score says how sure it is."""

import json
import re
import shutil
from functools import partial

import numpy as np
import pytest
import spacy
from pipelines import ROOT, SAMPLE
from schemes import FEW, REST, SENTENCES, other_language, write
from scoring import assert_equal_to_udeval
from spacy.vectors import Vectors
from stored import load_zipped
from teachers import SMALL_TABLES
from thinc.api import NumpyOps

from spacy_mst import evaluate_pipeline
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._sentence import FEATS, LEMMA, XPOS
from spacy_mst.parse._items import InputOptions
from spacy_mst.train.cross_validate._folds import assign_folds
from spacy_mst.train.distill import _report
from spacy_mst.train.distill._texts import read_sources
from spacy_mst.train.treebanks._references import Reading
from spacy_mst.train.treebanks._splits import prepare_splits

SETTINGS = SMALL_TABLES | {"training.max_steps": 10}
QUICK = [word for name, value in SETTINGS.items() for word in (f"--{name}", value)]


def texts_of(path):
    return {sentence.spelled_text() for sentence in read_treebank(path)}


def test_copies_of_a_sentence_stay_together(tmp_path):
    source = write(tmp_path / "twice.conllu", FEW * 2)
    folds = assign_folds(list(read_treebank(source)), 4).numbers
    assert folds.tolist() == np.repeat(range(4), 10).tolist() * 2
    train, dev, _ = prepare_splits([source], [], tmp_path, Reading())
    assert len(texts_of(dev)) == 4
    assert texts_of(dev).isdisjoint(texts_of(train))


@pytest.mark.parametrize("kind", ["default", "given_tags", "format 3"])
def test_a_pipeline_that_has_learned_the_treebank_is_refused(mst, request, tmp_path, kind):
    if kind == "format 3":
        archive = ROOT / "tests" / "pipeline" / "format_3" / "linear.zip"
        model = load_zipped(archive, tmp_path / "stored").path
    else:
        model = request.getfixturevalue(f"{kind}_model")
    options = "-o", tmp_path / "out", "--from", model, "--folds", 2, "--training.max_steps", 2
    error = mst("cross-validate", SAMPLE, *options, exit_code=1).stderr
    assert "it has learned sentences of this treebank" in error
    assert not (tmp_path / "out").exists()
    other = write(tmp_path / "other.conllu", FEW, other_language)
    assert "LAS" in mst("cross-validate", other, *options).stdout


def test_changed_vectors_do_not_reuse_old_folds(mst, tmp_path):
    source, holder = write(tmp_path / "en_few.conllu", FEW[:10]), spacy.blank("en")
    options = "-o", tmp_path / "out", "--folds", 2, *QUICK, "--paths.vectors", tmp_path / "vectors"
    for value, n_to_train in (1, 2), (1, 0), (2, 2):
        holder.vocab.vectors = Vectors(data=np.full((1, 4), value, np.float32), keys=["the"])
        holder.to_disk(tmp_path / "vectors")
        assert f"{n_to_train} to train" in mst("cross-validate", source, *options).stdout


def test_cross_validation_from_raw_text(mst, tmp_path):
    source, out = write(tmp_path / "en_all.conllu", SENTENCES[:60]), tmp_path / "out"
    printed = mst("cross-validate", source, "-o", out, "--folds", 2, "--raw-text", *QUICK).stdout
    assert "Scores from raw text:" in printed
    figures = json.loads((out / "scores.json").read_text())
    assert 0.8 < figures["words_f"] < 1
    assert_equal_to_udeval(figures, out / "predicted.conllu", source)
    options = "-o", out, "--raw-text", "--config", "given_tags"
    assert "leave out --raw-text" in mst("cross-validate", source, *options, exit_code=1).stderr


@pytest.mark.parametrize("suffix", ["conllu", "spacy"])
def test_test_sentences_are_left_out_of_a_spacy_file(mst, gold, tmp_path, suffix):
    splits = {
        "train": write(tmp_path / "few.conllu", FEW),
        "dev": SAMPLE / "dev.conllu",
        "test": gold,
    }
    (tmp_path / "main").mkdir()
    copy = partial(mst, "convert") if suffix == "spacy" else shutil.copy
    for split, file in splits.items():
        copy(file, tmp_path / "main" / f"{split}.{suffix}")
    leaky = write(tmp_path / "leaky.conllu", [gold.read_text("utf-8").strip(), *REST[:7]])
    mst("convert", leaky, tmp_path / "leaky.spacy")
    options = "-o", tmp_path / "out", "--also", tmp_path / "leaky.spacy", *QUICK
    assert "main treebank's: 25\n" in mst("train", tmp_path / "main", *options).stdout
    learned = spacy.load(tmp_path / "out" / "model-best").get_pipe("mst_parser").learned
    sentences = [[row[1] for row in sentence.words] for sentence in read_treebank(leaky)]
    assert learned.has(sentences).tolist() == [False] * 25 + [True] * 7


def test_a_treebank_below_a_folder_of_text_gives_only_its_training_text(gold, tmp_path):
    treebank = shutil.copytree(SAMPLE, tmp_path / "text" / "corpora" / "UD_Sample")
    (treebank / "en-ud-test.txt").write_text("\n\n".join(texts_of(gold)), "utf-8")
    (tmp_path / "text" / "test").mkdir()
    shutil.copy(gold, tmp_path / "text" / "test" / "part1.conllu")
    (tmp_path / "text" / "notes.txt").write_text("A note of our own.")
    shards = read_sources([str(tmp_path / "text")], tmp_path, InputOptions()).shards
    text = " ".join(paragraph for shard in shards for paragraph in shard.read())
    assert all(sentence in text for sentence in [*texts_of(SAMPLE / "train.conllu"), "A note of"])
    assert not any(
        sentence in text for sentence in texts_of(gold) | texts_of(SAMPLE / "dev.conllu")
    )


def test_a_small_dev_set_gets_an_interval_and_blank_columns_no_row(mst, tmp_path):
    def blank(row):
        row[LEMMA] = row[XPOS] = row[FEATS] = "_"

    source = write(tmp_path / "en_few.conllu", SENTENCES[:100], blank)
    report = mst("train", source, "-o", tmp_path / "out", *QUICK).stdout.split("Dev scores")[1]
    ends = re.search(r"these 10 sentences, the 95% interval of LAS is (\S+) to (\S+)\.\n", report)
    assert float(ends[1]) + 3 < float(re.search(r"\nLAS +(\S+)", report)[1]) < float(ends[2]) - 3
    assert "UPOS" in report
    assert not re.search("Lemmas|XPOS|UFeats|BLEX", report)
    assert evaluate_pipeline(tmp_path / "out" / "model-best", source)["lemma_acc"] is None


@pytest.mark.parametrize(("clock", "uses_blis"), [([0, 2, 2, 3], False), ([0, 1, 1, 3], True)])
def test_a_rival_races_with_its_quicker_products(stock_teacher, monkeypatch, clock, uses_blis):
    rival = spacy.load(stock_teacher)
    monkeypatch.setattr(_report, "perf_counter", iter(clock).__next__)
    assert _report.use_quicker_products(rival, ["The dog barks."]) == uses_blis
    ops = [layer.ops for layer in rival.get_pipe("tok2vec").model.walk()]
    assert {(type(each), each.use_blis) for each in ops} == {(NumpyOps, uses_blis)}
