"""CoNLL-U (Plus) in and out. The reader also takes CoNLL-X and its first eight columns."""

import re
from collections.abc import Callable, Sequence

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._sentence import (
    DEPS,
    FEATS,
    ID,
    STANDARD_COLUMNS,
    Columns,
    Row,
    Sentence,
    is_header,
    rearrange,
)

_OLD_COLUMNS = 8
_MULTIWORD_ID = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_QUOTED_CELL = re.compile(r'"([^"]|"")+"')
_REASON_TO_QUOTE = re.compile(r'"(# |_"$|.*(,|""))')
_SPACED_SEPARATOR = re.compile(r"(?<! ) *([=|,]) *")
_EMPTY_NODE_ID = re.compile(r"([0-9]{1,9})\.[0-9]+")


class Reader:
    """Reads one file's sentences in order, by the columns that it last named."""

    def __init__(self, columns: Columns = STANDARD_COLUMNS) -> None:
        self._columns = columns

    def __call__(self, source: str, first_line: int, lines: Sequence[str]) -> Sentence:
        """Read a run of lines that are not blank. It has no words if they are all comments."""
        comments, rows = [], []
        for number, line in enumerate(_undo_spreadsheet_quotes(lines), first_line):
            if not line.lstrip(" \t").startswith("#") or self._is_row(line):
                rows.append((number, line))
                continue
            comment = line.strip(" \t")
            if not rows and (named := Columns.from_header(source, number, comment)):
                self._columns = named
            elif is_header(comment):
                # It names nothing among the rows, but would once it is written above them.
                comments.append(f"# {comment}")
            else:
                comments.append(comment)
        sentence = Sentence(source, comments=comments, columns=self._columns)
        _add_rows(sentence, rows)
        return sentence

    def _is_row(self, line: str) -> bool:
        """Return whether a line that begins with `#` is a row, as it can be if ID is not first."""
        names = self._columns.names
        return names[0] != "ID" and 0 < line.rstrip("\t").count("\t") == len(names) - 1


def _add_rows(sentence: Sentence, lines: list[tuple[int, str]]) -> None:
    """Split numbered lines into cells, add them to the sentence, and check its arcs."""
    source, columns = sentence.source, sentence.columns
    form, width = columns.names.index("FORM"), len(columns.names)
    rows = [
        (number, _trim_cells(line.split("\t"), form, width) if " " in line else line.split("\t"))
        for number, line in lines
    ]
    is_old = columns.is_standard and not any(any(row[_OLD_COLUMNS:]) for _, row in rows)
    for number, row in rows:
        if len(row) != width or "" in row:
            row = _fill_columns(row, _OLD_COLUMNS if is_old else width, columns, source, number)
        if not columns.is_standard:
            row = rearrange(row, columns.names, columns.in_memory)
            if "ID" not in columns.names:
                row[ID] = str(len(sentence.words) + 1)
        elif row[DEPS].isdigit() or row[DEPS] == "-":
            # These two columns are CoNLL-X's projective head and label.
            row[DEPS:] = "_", "_"
        if " " in row[FEATS]:
            row[FEATS] = _SPACED_SEPARATOR.sub(r"\1", row[FEATS])
        if row[ID] == str(len(sentence.words) + 1):
            sentence.words.append(row)
            sentence.lines.append(number)
        else:
            _add_other_row(sentence, row, number)

    if rows and (not sentence.words or _multiwords_end(sentence) > len(sentence.words)):
        raise InputError.at(source, rows[-1][0], "the sentence ends before its words do")
    sentence.check_heads()


def format_sentence(sentence: Sentence, columns: Columns = STANDARD_COLUMNS) -> str:
    """Write a sentence and the blank line after it."""
    names = sentence.columns.in_memory

    def rearranged(row: Row) -> str:
        return "\t".join(rearrange(row, names, columns.names))

    write: Callable[[Row], str] = "\t".join if names == columns.names else rearranged
    lines = list(map(write, sentence.words))
    for first, (row, _) in sentence.multiwords.items():
        lines[first] = write(row) + "\n" + lines[first]
    for row in reversed(sentence.empty_nodes):
        lines.insert(int(row[ID].partition(".")[0]), write(row))
    closing = "".join(f"{comment}\n" for comment in sentence.closing_comments)
    return "\n".join([*sentence.comments, *lines, "", closing])


def _undo_spreadsheet_quotes(lines: Sequence[str]) -> Sequence[str]:
    """Unquote cells, if all quotes are a spreadsheet's and some cell shows why they were added."""
    cells = [cell for line in lines if '"' in line for cell in line.split("\t") if '"' in cell]
    if not all(map(_QUOTED_CELL.fullmatch, cells)) or not any(map(_REASON_TO_QUOTE.match, cells)):
        return lines
    return [
        "\t".join(c[1:-1].replace('""', '"') if '"' in c else c for c in line.split("\t"))
        for line in lines
    ]


def _trim_cells(cells: Row, form: int, width: int) -> Row:
    """Strip the spaces around cells, but keep a FORM that is only spaces."""
    # Only a line with no tab between its cells can be split at spaces without doubt.
    if width > 1 and not "".join(cells[1:]).strip(" "):
        return [cell for cell in cells[0].split(" ") if cell]
    trimmed = [cell.strip(" ") for cell in cells]
    if form < len(cells):
        trimmed[form] = trimmed[form] or cells[form]
    return trimmed


def _fill_columns(cells: Row, width: int, columns: Columns, source: str, line: int) -> Row:
    """Return a full row with `_` in its empty cells, or raise if it does not have `width`."""
    filled, names = len(cells), columns.names
    while filled and not cells[filled - 1]:
        filled -= 1
    if not filled <= width <= len(cells):
        cause = f"expected {len(names)} columns separated by tabs, found {filled}"
        raise InputError.at(source, line, cause)
    if not cells[names.index("FORM")]:
        raise InputError.at(source, line, "FORM is empty")
    return [cell or "_" for cell in cells[:width]] + ["_"] * (len(names) - width)


def _add_other_row(sentence: Sentence, row: Row, line: int) -> None:
    """Add the row of an empty node or a multiword token, or raise if its id is out of order."""
    count = len(sentence.words)
    if (match := _EMPTY_NODE_ID.fullmatch(row[ID])) and int(match[1]) == count:
        sentence.empty_nodes.append(row)
    elif (match := _MULTIWORD_ID.fullmatch(row[ID])) and _multiwords_end(sentence) < int(
        match[1]
    ) == count + 1 <= int(match[2]):
        sentence.multiwords[count] = row, int(match[2]) - count
    else:
        hint = ". Is a blank line missing?" if row[ID] == "1" else ""
        cause = f"ids are out of order: expected {count + 1}, found {quote(row[ID])}{hint}"
        raise InputError.at(sentence.source, line, cause)


def _multiwords_end(sentence: Sentence) -> int:
    """Return the id of the last word that a multiword token has claimed, or 0."""
    for first, (_, size) in reversed(sentence.multiwords.items()):
        return first + size
    return 0
