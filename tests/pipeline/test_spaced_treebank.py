"""The tokenizer of a treebank that has a space after every token."""

import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

SENTENCES = [
    "ka =i went home , and tu =nga stayed .",
    "a well-known man =i paid 10|000 for the far-off house in kv. seven .",
    "he said , they said . she said . we said. ( so ) it =i is",
]


@pytest.fixture(scope="module")
def nlp(tmp_path_factory):
    tokenizer = {"@tokenizers": "spacy_mst.Tokenizer.v1"}
    nlp = spacy.blank("en", config={"nlp": {"tokenizer": tokenizer}})
    docs = [Doc(nlp.vocab, words=[w.replace("|", " ") for w in s.split()]) for s in SENTENCES]
    nlp.initialize(lambda: [Example(doc, doc) for doc in docs])
    nlp.to_disk(folder := tmp_path_factory.mktemp("spaced"))
    return spacy.load(folder)


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        *((sentence.replace("|", " "), sentence) for sentence in SENTENCES[:2]),
        ("A word, (ka =i), and Kv. two!", "A word , ( ka =i ) , and Kv. two !"),
        ("New =mo and brand-new ones; 10 cats.", "New =mo and brand-new ones ; 10 cats ."),
        ("We don't know what he said.", "We do n't know what he said ."),
    ],
)
def test_it_keeps_the_treebanks_tokens_and_cuts_ordinary_text(nlp, text, tokens):
    assert [token.text.replace(" ", "|") for token in nlp(text)] == tokens.split()
