"""Reading a morphological lexicon in UDPipe's five columns."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from spacy.util import registry

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._lines import STANDARD_STREAM, number_lines, read_lines
from spacy_mst.text._word_list import Entry, WordList

_COLUMNS = "FORM, LEMMA, UPOS, XPOS and FEATS"


@registry.readers("spacy_mst.Lexicon.v1")
def create_word_list(path: Path | None, encoding: str | None = None) -> WordList | None:
    """Return a function that reads a lexicon, for the tagger and the lemmatizer, if there is one.

    encoding: The encoding of a file that is not UTF-8.
    """
    return None if path is None else partial(read_word_list, Path(path), encoding)


def read_word_list(path: Path, encoding: str | None) -> Iterator[Entry]:
    """Yield a file's entries. Blank lines, comments and a header are passed over."""
    if path == STANDARD_STREAM:
        raise InputError("A lexicon must be a file, not standard input.")
    is_empty = True
    for number, line in number_lines(read_lines(path, encoding)):
        form, *rest = cells = _cells(line)
        if not any(cells) or (form.startswith("#") and not any(rest)):
            continue
        names = list(map(str.lower, cells))
        if "form" in names and "lemma" in names:  # A header, of which joined files have several.
            pairs = zip(names, Entry._fields, strict=False)
            if any(name != expected and name in Entry._fields for name, expected in pairs):
                raise InputError.at(path, number, f"the columns must be {_COLUMNS}, in that order")
            continue
        if len(cells) != len(Entry._fields):
            cause = (
                f"a lexicon has five columns with tabs between them ({_COLUMNS}, with _ for what "
                f"is unknown), but {quote(line)} has {len(cells)}"
            )
            raise InputError.at(path, number, cause)
        if not form:
            raise InputError.at(path, number, "FORM is empty")
        is_empty = False
        yield Entry(form, *("" if cell == "_" else cell for cell in rest))
    if is_empty:
        raise InputError.at(path, 1, "there are no entries")


def _cells(line: str) -> list[str]:
    """Split a line, without the empty columns and the quotes that a spreadsheet may add."""
    cells = list(map(str.strip, line.split("\t")))
    while len(cells) > len(Entry._fields) and not cells[-1]:
        cells.pop()
    if all(len(cell) > 1 and cell[0] == cell[-1] == '"' for cell in cells):
        return [cell[1:-1].replace('""', '"') for cell in cells]
    return cells
