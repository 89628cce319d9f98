"""Reading what earlier commits saved, and comparing it with what the code gives now."""

import json
import shutil

import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK, analysis, train
from spacy.tokens import DocBin

from spacy_mst import evaluate_pipeline

CONFIG_OVERRIDES = {"default": {}, "accurate": SMALL_NETWORK | {"training.max_steps": 100}}


def load_zipped(path, folder):
    shutil.unpack_archive(path, folder)
    return spacy.load(folder)


def read_lines(path):
    return list(map(json.loads, path.read_text(encoding="utf-8").splitlines()))


def read_docs(path, vocab):
    return list(DocBin().from_disk(path).get_docs(vocab))


def with_words(doc):
    """The analysis in format 2. The probability stays last."""
    return [(t._.mst_form, t.lemma_, *row) for t, row in zip(doc, analysis(doc), strict=True)]


def is_analysed_as(doc, expected, analyse=analysis, tolerance=1e-6):
    found = json.loads(json.dumps(analyse(doc)))
    probs = pytest.approx([row[-1] for row in expected], abs=tolerance)
    same_rest = [row[:-1] for row in found] == [row[:-1] for row in expected]
    return same_rest and [row[-1] for row in found] == probs


def assert_parses_as_stored(zipped, folder, analyse, tolerance):
    """Check a stored pipeline against the `.jsonl` file beside it, also once it is saved again."""
    stored = load_zipped(zipped, folder / "stored")
    stored.to_disk(folder / "again")
    for nlp in (stored, spacy.load(folder / "again")):
        for text, expected in read_lines(zipped.with_suffix(".jsonl")):
            assert is_analysed_as(nlp(text), expected, analyse, tolerance), text


def las_after_training(stored, name, folder):
    """Train a format's stored config on its stored corpus, and score it on the sample."""
    paths = dict.fromkeys(("paths.train", "paths.dev"), str(stored / "corpus.spacy"))
    model = train(stored / "configs" / f"{name}.cfg", folder, paths | CONFIG_OVERRIDES[name])
    return evaluate_pipeline(spacy.load(model), SAMPLE / "dev.conllu")["dep_las"]


def with_entities(doc):
    """The analysis in format 3."""
    return [(t.ent_iob_, t.ent_type_, *row) for t, row in zip(doc, with_words(doc), strict=True)]
