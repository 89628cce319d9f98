import unicodedata

import pytest

from spacy_mst.corpus._passages import LONGEST_RUN, find_words, tokenize
from spacy_mst.corpus._text import PARAGRAPH_CHARACTERS, split_paragraphs


def forms(passage):
    return find_words([passage]).forms.tolist()


def test_blank_lines_divide_paragraphs():
    lines = ["", "One ", "two.", " \t", "", "Three."]
    assert list(split_paragraphs(lines)) == [("One\ntwo.", True), ("Three.", True)]


@pytest.mark.parametrize(
    "lines",
    [["It ends here. It goes on,"] * 12_000, ["It ends here. " * 20_000]],
    ids=["many lines", "one line"],
)
def test_a_long_paragraph_is_cut_after_a_sentence(lines):
    pieces, firsts = zip(*split_paragraphs(lines), strict=True)
    assert firsts == (True, *[False] * (len(pieces) - 1))
    assert max(map(len, pieces)) <= PARAGRAPH_CHARACTERS
    assert all(piece.endswith("here.") for piece in pieces[:-1])
    assert " ".join(pieces).split() == " ".join(lines).split()


def test_a_paragraph_is_given_out_before_it_ends():
    lines = iter(["word " * 20] * 5000)
    next(split_paragraphs(lines))
    assert len(list(lines)) > 3000


def test_no_token_is_cut():
    words = ["a", "b" * 3 * PARAGRAPH_CHARACTERS, "c"]
    pieces = [piece for piece, _ in split_paragraphs([" ".join(words)])]
    assert " ".join(pieces).split() == words


def test_a_long_run_is_one_token_that_the_tokenizer_never_sees(nlp):
    runs = ["(" * (LONGEST_RUN + 1), "x" * (LONGEST_RUN + 1), "a:." * 1000]
    passage = tokenize(nlp, "See: {} and {} {} (ok)".format(*runs))
    assert forms(passage) == ["See", ":", runs[0], "and", *runs[1:], "(", "ok", ")"]
    assert len(passage.doc.text) < 4 * LONGEST_RUN


def test_accents_are_composed_for_the_pipeline_and_kept_for_the_output(nlp):
    composed = tokenize(nlp, "Un café. Voilà, 한글!")
    decomposed = tokenize(nlp, unicodedata.normalize("NFD", composed.doc.text))
    assert [t.text for t in decomposed.doc] == forms(composed)
    assert forms(decomposed) == [unicodedata.normalize("NFD", form) for form in forms(composed)]


def test_whitespace_of_any_kind_only_separates_words(nlp):
    [sentence] = find_words([tokenize(nlp, "a\tb\n c\u2028d,\xa0 e")]).sentences("text")
    assert sentence.spelled_text() == "a b c d, e"
