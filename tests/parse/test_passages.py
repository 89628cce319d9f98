import unicodedata

import pytest
import spacy

from spacy_mst.parse._passages import Passage, find_words, tokenize_text
from spacy_mst.parse._steps import tokenize_batch
from spacy_mst.tokenizer._patterns import MAX_RUN_CHARS


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en")


def words_of(nlp, text):
    passage = Passage.of(nlp, text)
    return find_words(tokenize_batch(nlp, [passage.text]), [passage])


def test_a_long_run_is_one_token_that_the_tokenizer_never_sees(nlp):
    runs = ["(" * (MAX_RUN_CHARS + 1), "x" * (MAX_RUN_CHARS + 1), "a:." * 1000]
    text = "See: {} and {} {} (ok)".format(*runs)
    forms = words_of(nlp, text).forms.tolist()
    assert forms == ["See", ":", runs[0], "and", *runs[1:], "(", "ok", ")"]
    assert len(Passage.of(nlp, text).text) < 4 * MAX_RUN_CHARS


def test_a_text_that_must_stay_as_it_is_has_its_long_runs_in_pieces():
    text = " See:  " + "a:." * 500 + " (can't)\n"
    doc = tokenize_text(spacy.blank("en"), text)
    assert doc.text == text
    assert [len(token) for token in doc if not token.is_space] == [3, 1, 1000, 500, 1, 2, 3, 1]
    assert [token.norm_ for token in doc[-4:-2]] == ["can", "not"]


def test_accents_are_composed_for_the_pipeline_and_kept_for_the_output(nlp):
    composed = "Un café. Voilà, 한글!"
    decomposed = unicodedata.normalize("NFD", composed)
    assert Passage.of(nlp, decomposed).text == composed
    expected = [unicodedata.normalize("NFD", form) for form in words_of(nlp, composed).forms]
    assert words_of(nlp, decomposed).forms.tolist() == expected


def test_whitespace_of_any_kind_only_separates_words(nlp):
    [sentence] = words_of(nlp, "a\tb\n c\u2028d,\xa0 e").sentences("text")
    assert sentence.spelled_text() == "a b c d, e"
