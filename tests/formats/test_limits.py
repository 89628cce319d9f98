import random
import re
from pathlib import Path

import pytest

from spacy_mst._errors import InputError
from spacy_mst.formats import _lines, _text
from spacy_mst.formats._input import Format, Input, open_input
from spacy_mst.formats._lines import MAX_LINE_CHARS, Meter, read_lines
from spacy_mst.formats._text import split_paragraphs

ROW = "1\tGo\t_\t_\t_\t_\t0\troot\t_\t_"


@pytest.mark.parametrize("seed", range(40))
def test_lines_in_parts_keep_their_words_and_paragraphs(write, monkeypatch, seed):
    monkeypatch.setattr(_lines, "MAX_LINE_CHARS", 30)
    monkeypatch.setattr(_text, "PARAGRAPH_CHARACTERS", 20)
    choices = ["word ", "end. ", "x" * 25 + " ", " " * 35, "\n", "\n\n"]
    text = "".join(random.Random(seed).choices(choices, [20, 8, 6, 4, 2, 1], k=200))
    lines = list(read_lines(write(text)))
    assert max(map(len, lines)) == 31
    paragraphs = []
    for piece, is_first in split_paragraphs(lines):
        assert 0 < len(piece) <= 20 + 25
        paragraphs += [[]] * is_first
        paragraphs[-1] += piece.split()
    assert paragraphs == [part.split() for part in re.split(r"\n *\n", text) if part.strip()]


@pytest.mark.parametrize("unit", ["It ends. ", "他走了。", "a"])
def test_a_long_line_is_given_out_before_it_is_read(write, unit):
    path = write((unit * (2 * MAX_LINE_CHARS // len(unit) + 100_000)).encode() + b"\0")
    paragraphs = split_paragraphs(open_input(path, fallback=Format.TEXT).lines)
    assert next(paragraphs)[0].endswith(unit.strip())
    with pytest.raises(InputError, match="line 1: this is not UTF-8 text"):
        list(paragraphs)


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [(ROW, 200_001, "100,000 words"), (ROW + "x" * 1_000_000, 20, "20,000,000 characters")],
    ids=["words", "characters"],
)
def test_a_sentence_beyond_the_limit_is_refused_before_its_end(row, count, message):
    lines = iter([ROW, "", *[row] * (count + 5)])
    with pytest.raises(InputError, match=f"file, line 3: the sentence has more than .*{message}"):
        list(Input(Path("file"), Format.CONLLU, lines, Meter()).sentences())
    assert len(list(lines)) == 5


def test_a_row_beyond_the_limit_is_named_and_can_be_skipped(write):
    huge = f"# comment\n{ROW}{'x' * 2 * MAX_LINE_CHARS}\n{ROW}\n"
    errors = []
    sentences = list(open_input(write(f"{ROW}\n\n{huge}\n{ROW}\n")).sentences(errors.append))
    assert [sentence.lines for sentence in sentences] == [[1], [7]]
    [error] = errors
    assert "line 4: the line has more than 2,000,000 characters" in str(error)
