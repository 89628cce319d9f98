"""Tab-separated tables in which a spreadsheet takes no text for a formula, a number or a date."""

import csv
import io
import re
from collections.abc import Iterable

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_AT_RISK = re.compile(
    rf"""
      \s*[-=+@'\#]                   # a formula or an error, or our own mark
    | [\W_]*\d                       # a number, a date, a time or a sum of money
    | \s*{_MONTH}[-./,\s]*\d
    | \s*(true|false)\s*$
    """,
    re.VERBOSE | re.IGNORECASE,
)
# A spreadsheet shows such a number just as it is written, and ids are easier to use unmarked.
_PLAIN_INTEGER = re.compile("0|[1-9][0-9]{0,10}")


def format_table(rows: Iterable[Iterable[str | int | float]]) -> str:
    """Write rows as Excel does. Text that could be taken for anything else gets a `'` before it."""
    table = io.StringIO()
    table.write("\ufeff")  # Without the byte-order mark, Excel would not read UTF-8.
    writer = csv.writer(table, csv.excel_tab, lineterminator="\n")
    writer.writerows([_as_text(c) if isinstance(c, str) else c for c in row] for row in rows)
    return table.getvalue()


def _as_text(cell: str) -> str:
    # A path may have bytes that are no UTF-8, and any line break would end the row.
    cell = " ".join(cell.encode("utf-8", "replace").decode().splitlines())
    return f"'{cell}" if _AT_RISK.match(cell) and not _PLAIN_INTEGER.fullmatch(cell) else cell
