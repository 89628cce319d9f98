"""Records from CSV and TSV, as programs write them and as spreadsheets save them."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError, quote
from spacy_mst.formats._records import (
    MAX_RECORD_CHARS,
    TEXT_FIELD,
    FieldNames,
    Record,
    RecordMaker,
    find_field,
    whole_lines,
)

# Of equally good ones the first is taken. Tabs leave the commas of a single column alone.
_DELIMITERS = "\t,;|"
_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_LINES_TO_DETECT, _MAX_TITLE_ROWS = 200, 20

# A row's first line, and its cells.
_Row = tuple[int, list[str]]


def read_table(source: str, lines: Iterable[str], wanted: FieldNames) -> Iterator[Record]:
    """Yield the record in each row below the header. Empty rows are no records."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_CHARS))
    lines = whole_lines(source, lines)
    start = next(batch_by_size(lines, MAX_RECORD_CHARS, len, max_items=_LINES_TO_DETECT), [])
    delimiters = _DELIMITERS
    if start and (named := _EXCEL_DELIMITER.fullmatch(start[0])):
        delimiters, start[0] = named[1], ""
    delimiter, first = _find_header(source, start, delimiters, wanted.text or TEXT_FIELD)
    # A header such as `id, text` shows that the spaces after delimiters are only for looks.
    is_spaced = any(f"{delimiter} " in line for line in start[first - 1 : first])
    all_rows = _rows(source, chain(start, lines), delimiter, is_spaced)
    rows = (row for row in all_rows if row[0] >= first)
    for number, header in islice(rows, 1):
        names = _name_columns(header)
        make_record = RecordMaker(source, number, [name for name in names if name], wanted)
        for number, cells in rows:
            yield make_record(number, _name_cells(source, number, names, cells, delimiter))


def _find_header(source: str, start: list[str], delimiters: str, text: str) -> tuple[str, int]:
    """Return the delimiter, and the line of the header. A title may stand above that.

    The header is the first row that names the text's field, or else the first of several cells.
    The best delimiter finds that name, and gives the rows below it equal numbers of cells.
    """
    candidates = []
    for delimiter in delimiters:
        rows: list[_Row] = []
        with suppress(InputError):  # The sample may end inside a cell.
            for row in islice(_rows(source, start, delimiter), _MAX_TITLE_ROWS):
                rows.append(row)
        naming = [row for row in rows if find_field(row[1], text)]
        # A title such as "Text" is a row of one cell, among rows of several.
        is_title = len(naming) > 1 and _filled(naming[0]) == 1 < _filled(naming[1])
        if header := naming[is_title] if naming else _first_full_row(rows):
            widths = [len(cells) for number, cells in rows if number >= header[0]]
            is_even = len(set(widths)) == 1 < widths[0]
            rank = bool(naming), is_even, _filled(header) > 1, -header[0], _filled(header)
            candidates.append((rank, delimiter, header[0]))
    if not candidates:
        return delimiters[0], 1
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _filled(row: _Row) -> int:
    return sum(bool(cell.strip()) for cell in row[1])


def _first_full_row(rows: Sequence[_Row]) -> _Row | None:
    """Return the first row with several cells filled, or else the first of all."""
    return next(chain((row for row in rows if _filled(row) > 1), rows), None)


def _rows(
    source: str, lines: Iterable[str], delimiter: str, is_spaced: bool = True
) -> Iterator[_Row]:
    """Yield the rows that are not empty.

    Many programs write TSV with no quoting. So there, quotes that break the rules are text.
    """
    remaining, put_back = iter(lines), deque[str]()
    taken: list[str] = []

    def feed() -> Iterator[str]:
        while (line := put_back.popleft() if put_back else next(remaining, None)) is not None:
            taken.append(line)
            yield line + "\n"

    read = partial(csv.reader, delimiter=delimiter, skipinitialspace=is_spaced, strict=True)
    reader, number = read(feed()), 1
    while True:
        try:
            cells = next(reader, None)
        except csv.Error as error:
            if delimiter != "\t":
                cause = f'a quoted cell is not closed properly ({error}). Write "" for a " in one'
                raise InputError.at(source, number, cause) from None
            put_back.extendleft(reversed(taken[1:]))
            del taken[1:]
            cells, reader = taken[0].split("\t"), read(feed())
        if cells is None:
            return
        if any(map(str.strip, cells)):
            yield number, cells
        number += len(taken)
        taken.clear()


def _name_columns(header: list[str]) -> list[str]:
    """Return the columns' names, with a number after a repeated one. Some may be empty."""
    names: list[str] = []
    for place, cell in enumerate(header, 1):
        name = cell.strip()
        while name and name in names:
            name += f"_{place}"
        names.append(name)
    return names


def _name_cells(
    source: str, number: int, names: list[str], cells: list[str], delimiter: str
) -> dict[str, str]:
    """Return a row by its columns' names. It may lack its last cells, or have more empty ones."""
    if len(cells) > len(names) and any(map(str.strip, cells[len(names) :])):
        cause = f"the row has {len(cells)} cells, and the header {len(names)}"
        raise InputError.at(source, number, f"{cause}. A cell with {quote(delimiter)} needs quotes")
    return {
        name or f"column_{place}": cell
        for place, (name, cell) in enumerate(zip(names, cells, strict=False), 1)
        if name or cell
    }
