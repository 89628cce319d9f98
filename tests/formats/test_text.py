import pytest

from spacy_mst.formats._text import PARAGRAPH_CHARACTERS, split_paragraphs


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
