"""Records from CSV and TSV, as programs write them and as spreadsheets save them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile
from operator import itemgetter
from typing import Any, NamedTuple

from spacy_mst._batching import look_ahead
from spacy_mst._errors import InputError, quote
from spacy_mst.formats._cells import NO_DELIMITER, Dialect, TableRow, is_number, read_cells
from spacy_mst.formats._lines import BYTE_ORDER_MARK
from spacy_mst.formats._records import (
    ID_FIELD,
    MAX_FIELDS,
    MAX_TEXT_CHARS,
    TEXT_FIELD,
    TOO_MANY_FIELDS,
    FieldNames,
    Record,
    Records,
    choose_fields,
    find_field,
    whole_lines,
)

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_LINES_TO_DETECT, _MAX_TITLE_ROWS = 200, 19
_BY_NUMBER = ". If the table has no header, give the column's number, as in --text-field 2"

# The first rows that are not empty, as each delimiter cuts them.
_Samples = dict[str, list[TableRow]]


class TableOptions(NamedTuple):
    """What the user says of a table. None leaves it to the file."""

    header: bool | None = None
    quotes: bool | None = None


def open_table(
    source: str,
    text: Iterable[str],
    delimiters: str,
    wanted: FieldNames,
    options: TableOptions,
    more_fields: Iterable[str] = (),
) -> tuple[FieldNames, Records]:
    """Return the names of the wanted columns, and the record in each row that is not empty.

    The first of the possible `delimiters` is the one that the file's name suggests. The caller
    adds `more_fields` to each record.
    """
    lines = whole_lines(source, text)
    top = next(lines, "").lstrip(BYTE_ORDER_MARK)
    if named := _EXCEL_DELIMITER.fullmatch(top):
        delimiters, top = named[1], "\n"
    start, lines = look_ahead(chain([top], lines), _LINES_TO_DETECT, MAX_TEXT_CHARS, len)
    # A title and a header read alike with and without quoting, unless they are quoted.
    quotes = options.quotes is not False
    samples = {each: _sample(source, start, Dialect(each, quotes)) for each in delimiters}
    by_number = _is_column_number(wanted.text)
    if by_number or options.header is False:
        (delimiter, first), first_line = _first_row(source, samples), 1
    else:
        delimiter, first = _find_header(samples, wanted.text or TEXT_FIELD)
        first_line = first.line if first else 1
    sample, is_spaced = samples[delimiter], False
    has_header = not by_number if options.header is None else options.header
    if first and len(first.cells) == 1:
        delimiter = "\t" if delimiters[0] == "\t" else NO_DELIMITER
    elif first and has_header:  # As in `id, text`.
        is_spaced = all(cell.startswith(" ") for cell in first.cells[1:])

    dialect = Dialect(delimiter, options.quotes, is_spaced)
    rows = _without_empty(read_cells(source, lines, dialect), first_line)
    if (header := next(rows, None)) is None:
        return wanted, iter(())
    if isinstance(header, InputError):
        raise header
    if len(header.cells) > MAX_FIELDS:
        raise InputError.at(source, header.line, TOO_MANY_FIELDS)
    if has_header:
        names = _name_columns(header.cells)
    else:
        names, rows = [""] * len(header.cells), chain([header], rows)
    wanted = _name_numbered(names, wanted, has_header)
    advice = _advice(header, sample, wanted) if has_header else _BY_NUMBER
    wanted = choose_fields(
        source, header.line, [*filter(None, names), *more_fields], wanted, advice
    )
    if options.header is None and wanted.text in names:
        _refuse_doubt(source, header, sample, names.index(wanted.text or ""), has_header)
    return wanted, (_make_record(source, row, names, wanted, delimiter) for row in rows)


def _sample(source: str, start: list[str], dialect: Dialect) -> list[TableRow]:
    """Return the first rows. Any error is left for the real reading to find."""
    rows = []
    with suppress(InputError):
        for row in _without_empty(read_cells(source, start, dialect), 1):
            rows += [row] if isinstance(row, TableRow) else []
    return rows


def _without_empty(
    rows: Iterable[TableRow | InputError], first_line: int
) -> Iterator[TableRow | InputError]:
    """Yield the rows from a line on, without the empty ones that a spreadsheet leaves.

    In a single column, `""` is a record with no text.
    """
    is_single = None
    for row in rows:
        if isinstance(row, InputError):
            if is_single is not None or first_line == 1:  # Else it is a title's.
                yield row
        elif row.line >= first_line and (is_single or any(map(str.strip, row.cells))):
            is_single = len(row.cells) == 1 if is_single is None else is_single
            yield row


def _fullness(row: TableRow) -> int:
    """Return the number of a row's cells, up to the last that is filled."""
    return len(list(dropwhile(lambda cell: not cell.strip(), reversed(row.cells))))


def _find_header(samples: _Samples, text_field: str) -> tuple[str, TableRow | None]:
    """Return the delimiter and the header: a row that names the text, with only titles above it.

    If there is none, return the likeliest header, for a message that lists its fields.
    """
    found = []
    for delimiter, rows in samples.items():
        header = next(_headers(rows, text_field), None)
        if row := header or max(rows[: _MAX_TITLE_ROWS + 1], key=_fullness, default=None):
            is_even = len({len(each.cells) for each in rows if each.line >= row.line}) == 1
            rank = header is not None, len(row.cells) > 1, is_even, len(row.cells)
            found.append((rank, delimiter, row))
    return max(found, key=itemgetter(0))[1:] if found else (next(iter(samples)), None)


def _headers(rows: list[TableRow], text_field: str) -> Iterator[TableRow]:
    """Yield the rows that could be the header, the lowest first. Titles are less full than it."""
    fullness = list(map(_fullness, rows[: _MAX_TITLE_ROWS + 1]))
    for index in reversed(range(len(fullness))):
        row, below = rows[index], rows[index + 1 :]
        heads_table = 2 * sum(len(each.cells) >= fullness[index] for each in below) > len(below)
        is_first = index == 0 or (max(fullness[:index]) < fullness[index] and heads_table)
        if is_first and find_field(row.cells[:MAX_FIELDS], text_field) is not None:
            yield row


def _first_row(source: str, samples: _Samples) -> tuple[str, TableRow | None]:
    """Return the delimiter and the first row of a table whose columns are given by number."""
    usual = next(iter(samples))
    cutting = [each for each, rows in samples.items() if rows and len(rows[0].cells) > 1]
    even = [each for each in cutting if len({len(row.cells) for row in samples[each]}) == 1]
    delimiter, *others = even or cutting or [usual]
    if others and delimiter != "\t":
        shown = " or ".join(map(quote, (delimiter, *others)))
        cause = f"the delimiter may be {shown}. Name it in a first line such as sep=;"
        raise InputError.at(source, samples[delimiter][0].line, cause)
    return delimiter, next(iter(samples[delimiter]), None)


def _is_column_number(name: str | None) -> bool:
    return bool(re.fullmatch("[0-9]{1,9}", name or ""))


def _name_columns(header: list[str]) -> list[str]:
    """Return the columns' names, with a number after a repeated one. Some may be empty."""
    names, seen = [], set()
    for number, cell in enumerate(header, 1):
        name = cell.strip()
        while name and name in seen:
            name += f"_{number}"
        names.append(name)
        seen.add(name)
    return names


def _name_numbered(names: list[str], wanted: FieldNames, has_header: bool) -> FieldNames:
    """Return the names of columns that are wanted by their numbers. Give them one where needed."""

    def name_of(given: str | None, usual: str | None = None) -> Any:
        is_name = has_header and given in names
        if is_name or not _is_column_number(given) or not 0 < int(given or 0) <= len(names):
            return given
        index = int(given or 0) - 1
        names[index] = names[index] or (usual if usual and usual not in names else _unnamed(index))
        return names[index]

    text, id = name_of(wanted.text, TEXT_FIELD), name_of(wanted.id, ID_FIELD)
    return FieldNames(text, id, tuple(map(name_of, wanted.kept)))


def _unnamed(index: int) -> str:
    return f"column_{index + 1}"


def _advice(header: TableRow, sample: list[TableRow], wanted: FieldNames) -> str:
    """Return the end of the message for a header that lacks a wanted field."""
    text_field = wanted.text or TEXT_FIELD
    if find_field(header.cells, text_field) is not None:
        return ""
    naming = (row for row in sample[: _MAX_TITLE_ROWS + 1] if find_field(row.cells, text_field))
    if (row := next(naming, None)) is None:
        return _BY_NUMBER
    return (
        f"{_BY_NUMBER}. If line {row.line} is the header, delete the rows above it, which are too "
        "full to be titles"
    )


def _refuse_doubt(
    source: str, first: TableRow, sample: list[TableRow], text_column: int, has_header: bool
) -> None:
    """Raise an InputError if a header looks like data, or a first row of data like a header."""
    below = [row.cells for row in sample if row.line > first.line]
    if has_header:
        doubts = [
            f"its cell {quote(cell)} is a number, as are those below"
            for index, cell in enumerate(first.cells)
            if is_number(cell) and all(is_number(own[index]) for own in below if own[index:])
        ]
    else:
        # A name such as "2" may be what the user means by that number.
        names = [cell for cell in first.cells if cell.strip() == str(text_column + 1)]
        names += filter(None, [find_field([first.cells[text_column]], TEXT_FIELD)])
        doubts = [f"its cell {quote(name)} could name the text" for name in names]
    if doubts:
        cause = (
            f"this row may be the header or a record: {doubts[0]}. Give --header, or else "
            "--no-header and the column's number in --text-field"
        )
        raise InputError.at(source, first.line, cause)


def _make_record(
    source: str, row: TableRow | InputError, names: list[str], wanted: FieldNames, delimiter: str
) -> Record | InputError:
    """Name a row's cells. It may lack those after its text, or have more empty ones."""
    if isinstance(row, InputError):
        return row
    number, cells = row
    fields = {
        name or _unnamed(index): cell
        for index, (name, cell) in enumerate(zip(names, cells, strict=False))
        if name or cell
    }
    if wanted.text in fields and not any(map(str.strip, cells[len(names) :])):
        return Record(number, fields)
    needs_quotes = quote(delimiter) if wanted.text in fields else "a line break"
    cause = f"the table has {len(names):,} columns, and this row {len(cells):,}"
    return InputError.at(source, number, f"{cause}. A cell with {needs_quotes} needs quotes")
