"""The original MSTParser's format: a row each of words, tags, optional labels, and heads."""

from collections.abc import Sequence

from spacy_mst._errors import InputError
from spacy_mst.formats._sentence import Sentence

_UNLABELLED_ROWS, _LABELLED_ROWS = 3, 4


def looks_like_sentence(lines: Sequence[str]) -> bool:
    if len(lines) not in (_UNLABELLED_ROWS, _LABELLED_ROWS):
        return False
    heads = _split(lines[-1])
    return (
        "0" in heads
        and all(head.isdigit() for head in heads)
        and len(_split(lines[1])) == len(heads)
    )


def parse_sentence(source: str, first_line: int, lines: Sequence[str]) -> Sentence:
    """Read one sentence from its three or four lines."""
    if len(lines) not in (_UNLABELLED_ROWS, _LABELLED_ROWS):
        cause = f"expected rows of words, tags, optional labels and heads, found {len(lines)} rows"
        raise InputError.at(source, first_line, cause)
    rows = [_split(line) for line in lines]
    size = len(rows[0])
    for number, row in enumerate(rows, first_line):
        if len(row) != size:
            raise InputError.at(source, number, f"{len(row)} columns for {size} words")
    labels = rows[2] if len(rows) == _LABELLED_ROWS else ["_"] * size
    fields = zip(rows[0], rows[1], rows[-1], labels, strict=True)
    words = [
        [str(number), form, "_", "_", tag, "_", head, label, "_", "_"]
        for number, (form, tag, head, label) in enumerate(fields, 1)
    ]
    # What can still be wrong is in the row of heads.
    sentence = Sentence(source, words, [first_line + len(lines) - 1] * size)
    sentence.check_heads()
    sentence.lines = [first_line] * size
    return sentence


def _split(line: str) -> list[str]:
    line = line.strip(" \t")
    cells = (cell.strip(" ") for cell in line.split("\t" if "\t" in line else " "))
    return [cell for cell in cells if cell]
