"""What was saved in format 3 must go on working. See format_3/README.md."""

from pathlib import Path

import pytest
import spacy
from pipelines import parse_file
from stored import (
    CONFIG_OVERRIDES,
    assert_parses_as_stored,
    is_analysed_as,
    las_after_training,
    load_zipped,
    read_docs,
    read_lines,
    with_entities,
)

from spacy_mst.doc_io._user_data import get_paragraph_starts
from spacy_mst.train.treebanks._reader import create_corpus

STORED = Path(__file__).parent / "format_3"
# A network's sums of floats differ in their last bits between CPUs.
TOLERANCES = {"linear": 1e-6, "network": 1e-3, "student": 1e-3}


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    return load_zipped(STORED / "linear.zip", tmp_path_factory.mktemp("format_3"))


@pytest.mark.parametrize("name", TOLERANCES)
def test_a_pipeline_parses_as_it_did_also_when_saved_again(name, tmp_path):
    assert_parses_as_stored(STORED / f"{name}.zip", tmp_path, with_entities, TOLERANCES[name])


def test_the_lexicon_is_still_read(linear):
    assert linear("They saw the geese.")[3].lemma_ == "goose"


@pytest.mark.parametrize("name", ["records.jsonl", "docs.spacy"])
def test_the_pipeline_writes_the_same_graphs(linear, tmp_path, name):
    parse_file(lambda: linear, STORED / name, tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == (STORED / "parsed.conllu").read_bytes()


def test_the_docs_keep_their_analyses_and_ids(linear):
    docs = read_docs(STORED / "docs.spacy", linear.vocab)
    assert [doc.user_data["id"] for doc in docs[:2]] == ["t1", "t2"]
    for doc, (text, expected) in zip(docs, read_lines(STORED / "linear.jsonl"), strict=True):
        assert doc.text == text
        assert is_analysed_as(doc, expected, with_entities), text


def test_the_corpus_has_the_annotation_of_its_treebank():
    def references(path):
        docs = [example.reference for example in create_corpus(path)(spacy.blank("en"))]
        return [(doc.text, with_entities(doc), get_paragraph_starts(doc).tolist()) for doc in docs]

    assert references(STORED / "corpus.spacy") == references(STORED / "corpus.conllu")


@pytest.mark.parametrize("name", CONFIG_OVERRIDES)
def test_a_config_trains_on_the_corpus(name, tmp_path):
    assert las_after_training(STORED, name, tmp_path) > 0.5
