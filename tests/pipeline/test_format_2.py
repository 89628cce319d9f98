"""What was saved in format 2 must go on working. See format_2/README.md."""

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
    with_words,
)

from spacy_mst.doc_io._enhanced import get_enhanced_labels
from spacy_mst.train.treebanks._reader import create_corpus

STORED = Path(__file__).parent / "format_2"
# A network's sums of floats differ in their last bits between CPUs.
TOLERANCES = {"linear": 1e-6, "network": 1e-3}
# The made-up languages have no XPOS.
pytestmark = pytest.mark.filterwarnings("ignore:.*trained with xpos but got none")


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    return load_zipped(STORED / "linear.zip", tmp_path_factory.mktemp("format_2"))


@pytest.mark.parametrize("name", TOLERANCES)
def test_a_pipeline_parses_as_it_did_also_when_saved_again(name, tmp_path):
    assert_parses_as_stored(STORED / f"{name}.zip", tmp_path, with_words, TOLERANCES[name])


def test_the_pipeline_writes_the_same_graphs(linear, tmp_path):
    parse_file(lambda: linear, STORED / "text.txt", tmp_path / "out")
    expected = (STORED / "parsed.conllu").read_text(encoding="utf-8")
    assert (tmp_path / "out").read_text(encoding="utf-8") == expected


def test_the_docs_keep_their_analyses_and_parse_again_alike(linear):
    docs = read_docs(STORED / "docs.spacy", linear.vocab)
    assert any(len(token._.parents) > 1 for doc in docs for token in doc)
    assert any(token._.mst_form != token.text for doc in docs for token in doc)
    for doc, (text, expected) in zip(docs, read_lines(STORED / "linear.jsonl"), strict=True):
        assert doc.text == text
        assert is_analysed_as(doc, expected, with_words), text
        assert is_analysed_as(linear.get_pipe("mst_parser")(doc), expected, with_words), text


def test_the_corpus_has_the_annotation_of_its_treebank():
    def references(path):
        docs = [example.reference for example in create_corpus(path)(spacy.blank("en"))]
        return [(doc.text, with_words(doc), get_enhanced_labels(doc)) for doc in docs]

    assert references(STORED / "corpus.spacy") == references(STORED / "corpus.conllu")


@pytest.mark.parametrize("name", CONFIG_OVERRIDES)
def test_a_config_trains_on_the_corpus(name, tmp_path):
    assert las_after_training(STORED, name, tmp_path) > 0.5
