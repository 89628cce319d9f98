import unicodedata

from spacy_mst.corpus.convert._passages import find_words, tokenize
from spacy_mst.tokenizer._patterns import MAX_RUN_CHARS


def forms(passage):
    return find_words([passage]).forms.tolist()


def test_a_long_run_is_one_token_that_the_tokenizer_never_sees(nlp):
    runs = ["(" * (MAX_RUN_CHARS + 1), "x" * (MAX_RUN_CHARS + 1), "a:." * 1000]
    passage = tokenize(nlp, "See: {} and {} {} (ok)".format(*runs))
    assert forms(passage) == ["See", ":", runs[0], "and", *runs[1:], "(", "ok", ")"]
    assert len(passage.doc.text) < 4 * MAX_RUN_CHARS


def test_accents_are_composed_for_the_pipeline_and_kept_for_the_output(nlp):
    composed = tokenize(nlp, "Un café. Voilà, 한글!")
    decomposed = tokenize(nlp, unicodedata.normalize("NFD", composed.doc.text))
    assert [t.text for t in decomposed.doc] == forms(composed)
    assert forms(decomposed) == [unicodedata.normalize("NFD", form) for form in forms(composed)]


def test_whitespace_of_any_kind_only_separates_words(nlp):
    [sentence] = find_words([tokenize(nlp, "a\tb\n c\u2028d,\xa0 e")]).sentences("text")
    assert sentence.spelled_text() == "a b c d, e"
