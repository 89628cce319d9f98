"""Cutting the lines of a table into cells, and finding out whether its quotes are syntax or text.

A CSV file quotes its cells. Many programs write TSV with no quoting, where a `"` is just text.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from spacy.util import logger

from spacy_mst._batching import look_ahead
from spacy_mst._errors import InputError
from spacy_mst.formats._records import MAX_FIELDS, MAX_RECORD_CHARS, MAX_TEXT_CHARS

# The delimiter of a table with a single column, which no decoded text has.
NO_DELIMITER = "\ud800"
_LINES_TO_JUDGE = 1000
_NUMBER = re.compile(r"\s*-?\d+([.,]\d+)?\s*")


class Dialect(NamedTuple):
    delimiter: str
    quotes: bool | None = None  # whether cells may be quoted; with None, the file shows that
    is_spaced: bool = False  # whether the spaces after a delimiter are only for looks


class TableRow(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def read_cells(
    source: str, lines: Iterable[str], dialect: Dialect
) -> Iterator[TableRow | InputError]:
    """Yield each row that is not a blank line, or its error."""
    delimiter, quotes, _ = dialect
    if quotes is None and delimiter not in ("\t", NO_DELIMITER):
        quotes = True
    remaining, first, width = iter(lines), 1, None
    # The rows before the first quote read alike either way.
    while quotes is None and (line := next(remaining, None)) is not None:
        if '"' in line:
            from_quote = chain([line], remaining)
            ahead, remaining = look_ahead(from_quote, _LINES_TO_JUDGE, MAX_TEXT_CHARS, len)
            quotes = _has_quoted_cells(source, first, ahead, delimiter, width)
            break
        for row in _bare_rows([line], first, dialect):
            width = len(row.cells)
            yield row
        first += 1
    if quotes:
        yield from _quoted_rows(source, remaining, first, dialect)
    else:
        yield from _bare_rows(remaining, first, dialect)


def _bare_rows(lines: Iterable[str], first: int, dialect: Dialect) -> Iterator[TableRow]:
    """Yield the rows of a table without quoting."""
    for number, line in enumerate(lines, first):
        if content := line.rstrip("\r\n"):
            cells = content.split(dialect.delimiter, MAX_FIELDS)
            yield TableRow(number, [c.lstrip(" ") for c in cells] if dialect.is_spaced else cells)


def _quoted_rows(
    source: str, lines: Iterable[str], first: int, dialect: Dialect
) -> Iterator[TableRow | InputError]:
    """Yield the rows of a table in which a quoted cell may hold delimiters and line breaks."""
    number, n_lines, size = first, 0, 0  # of the row that is being read

    def bounded() -> Iterator[str]:
        nonlocal n_lines, size
        for line in lines:
            n_lines, size = n_lines + 1, size + len(line)
            if size > MAX_RECORD_CHARS or n_lines > MAX_TEXT_CHARS:
                limit = f"{MAX_RECORD_CHARS:,} characters or {MAX_TEXT_CHARS:,} lines"
                cause = f"the row has more than {limit}. Is a quote left open?"
                raise InputError.at(source, number, cause)
            yield line

    csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_CHARS))
    reader = csv.reader(
        bounded(), delimiter=dialect.delimiter, skipinitialspace=dialect.is_spaced, strict=True
    )
    while True:
        try:
            if cells := next(reader):
                yield TableRow(number, cells)
        except StopIteration:
            return
        except csv.Error as error:
            cause = (
                f'a quoted cell is not closed properly ({error}). Write "" for a " in one, or give '
                "--no-quotes if all quotes are text"
            )
            if n_lines > 1:  # Nobody knows where the next row begins.
                raise InputError.at(source, number, cause) from None
            yield InputError.at(source, number, cause)
        number, n_lines, size = number + n_lines, 0, 0


def _has_quoted_cells(
    source: str, first: int, lines: list[str], delimiter: str, width: int | None
) -> bool:
    """Judge a table by some lines, the first of which has its first quote.

    `width` is the number of cells in the row before, if there is one.
    """
    text, edges = "".join(lines), f"[^{delimiter}\r\n]"
    is_cut_off = len(lines) == _LINES_TO_JUDGE or len(text) >= MAX_TEXT_CHARS
    closing = f'"(?!{edges})' + r"|\Z" * is_cut_off
    quoted_cell = re.compile(f'(?<!{edges})"([^"]*(?:""[^"]*)*)(?:{closing})')
    if width is None and '"' not in quoted_cell.sub("", lines[0]) and lines[0].count('"') % 2 == 0:
        return True  # A program that quotes its header quotes the rest too.
    cells, outside = quoted_cell.findall(text), quoted_cell.sub("x", text)
    if '"' in outside:
        return False
    if delimiter == NO_DELIMITER or any(not cell or '""' in cell for cell in cells):
        return True
    if not any(re.search("[\t\r\n]", cell) for cell in cells):
        # No program quotes one cell for no reason. A spreadsheet quotes all that have a comma.
        reasons = [mark for mark in ",;" if mark not in outside]
        return all(cell != cell.strip() or any(map(cell.__contains__, reasons)) for cell in cells)

    # A quote opens in one cell and closes in a later one, as it may by chance in prose.
    bare, joined = _split(text), _split(outside)
    is_even = {len(cells) for cells in bare} == {width or len(bare[0])}
    if _has_numbered_column(bare) and (is_even or len(joined) < len(bare)):
        logger.warning(
            "%s, line %s: quotes are read as text, since each line is a numbered row. --quotes "
            "reads them as CSV does.",
            *(source, first),
        )
        return False
    if is_even and not _has_numbered_column(joined):
        cause = (
            "a quote opens here and closes in a later line, so these lines may be one row or "
            "several. Give --quotes for one, or --no-quotes if all quotes are text"
        )
        raise InputError.at(source, first, cause)
    return True


def _split(text: str) -> list[list[str]]:
    return [line.split("\t") for line in re.split("[\r\n]+", text) if line]


def _has_numbered_column(rows: list[list[str]]) -> bool:
    """Return whether all rows have several cells, and a number in the same one."""
    columns = list(zip(*rows, strict=False))
    return len(columns) > 1 and any(all(map(is_number, column)) for column in columns)
