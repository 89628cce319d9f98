"""What the first release saved must go on working. See format_1/README.md."""

from pathlib import Path

import pytest
import spacy
from pipelines import SAMPLE, analysis, train
from stored import is_analysed_as, load_zipped, read_docs, read_lines

from spacy_mst import evaluate_pipeline
from spacy_mst.train.treebanks._reader import create_corpus

STORED = Path(__file__).parent / "format_1"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return load_zipped(STORED / "pipeline.zip", tmp_path_factory.mktemp("format_1"))


def read_analyses(name):
    return read_lines(STORED / name)


def test_the_pipeline_parses_as_it_did_also_when_saved_again(stored, tmp_path):
    stored.to_disk(tmp_path)
    for nlp in (stored, spacy.load(tmp_path)):
        for text, expected in read_analyses("expected.jsonl") + read_analyses("docs.jsonl"):
            assert is_analysed_as(nlp(text), expected), text


def test_the_docs_keep_their_extra_parents_and_probabilities():
    docs = read_docs(STORED / "docs.spacy", spacy.blank("en").vocab)
    assert any(len(token._.parents) > 1 for doc in docs for token in doc)
    for doc, (text, expected) in zip(docs, read_analyses("docs.jsonl"), strict=True):
        assert doc.text == text
        assert is_analysed_as(doc, expected), text


def test_the_parser_still_reads_the_taggers_notes_in_the_docs(stored):
    parser = stored.get_pipe("mst_parser")
    for doc, (text, expected) in zip(
        read_docs(STORED / "docs.spacy", stored.vocab), read_analyses("docs.jsonl"), strict=True
    ):
        without_notes = doc.copy()
        without_notes.user_data.clear()
        assert is_analysed_as(parser(doc), expected), text
        assert not is_analysed_as(parser(without_notes), expected), text


def test_the_corpus_has_the_annotation_of_its_treebank():
    def references(path):
        docs = [example.reference for example in create_corpus(path)(spacy.blank("en"))]
        return [(doc.text, analysis(doc), [token.lemma_ for token in doc]) for doc in docs]

    assert references(STORED / "corpus.spacy") == references(SAMPLE / "dev.conllu")


@pytest.mark.parametrize("name", ["default", "fast", "given_tags"])
def test_each_config_trains_on_the_corpus(name, tmp_path):
    paths = dict.fromkeys(("paths.train", "paths.dev"), str(STORED / "corpus.spacy"))
    nlp = spacy.load(train(STORED / "configs" / f"{name}.cfg", tmp_path, paths))
    assert evaluate_pipeline(nlp, SAMPLE / "dev.conllu")["dep_las"] > 0.5


def test_typography_still_counts_also_after_saving_and_training_on(stored, tmp_path):
    stored.to_disk(tmp_path)
    trained = spacy.load(tmp_path)
    examples = list(create_corpus(STORED / "corpus.spacy")(trained))
    trained.update(examples, annotates=["mst_tagger"])
    for nlp in (stored, spacy.load(tmp_path), trained):
        doc = nlp("The dog \u200b chased the cat.")
        assert doc[2].pos_ != "SPACE"
        assert doc[2]._.head_prob is not None
