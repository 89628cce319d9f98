"""CoNLL-U in and out. The reader also takes CoNLL-X and its first eight columns."""

import re
from collections.abc import Sequence

from spacy_mst.corpus._errors import InputError, quote
from spacy_mst.corpus._graph import check_deps
from spacy_mst.corpus._sentence import DEPS, FORM, ID, Row, Sentence

_COLUMNS = 10
_OLD_COLUMNS = 8
_MULTIWORD_ID = re.compile(r"([0-9]{1,9})-([0-9]{1,9})")
_QUOTED_CELL = re.compile(r'"([^"]|"")+"')
_REASON_TO_QUOTE = re.compile(r'"(# |_"$|.*(,|""))')
_EMPTY_NODE_ID = re.compile(r"([0-9]{1,9})\.[0-9]+")


def parse_sentence(source: str, first_line: int, lines: Sequence[str]) -> Sentence:
    """Read a run of lines that are not blank. It has no words if they are all comments."""
    sentence = Sentence(source)
    rows = []
    for number, line in enumerate(_undo_spreadsheet_quotes(lines), first_line):
        row = line.split("\t")
        if line.lstrip(" \t").startswith("#"):
            sentence.comments.append(line.strip(" \t"))
        else:
            rows.append((number, row if " " not in line else _trim_cells(row)))

    width = _COLUMNS if any(any(row[_OLD_COLUMNS:]) for _, row in rows) else _OLD_COLUMNS
    for number, row in rows:
        if len(row) != _COLUMNS or "" in row:
            row = _fill_columns(row, width, source, number)
        if row[DEPS].isdigit() or row[DEPS] == "-":
            # These two columns are CoNLL-X's projective head and label.
            row[DEPS:] = "_", "_"
        if row[ID] == str(len(sentence.words) + 1):
            sentence.words.append(row)
            sentence.lines.append(number)
        else:
            _add_other_row(sentence, row, number)

    if rows and (not sentence.words or _multiwords_end(sentence) > len(sentence.words)):
        raise InputError.at(source, rows[-1][0], "the sentence ends before its words do")
    sentence.check_heads()
    check_deps(sentence)
    return sentence


def format_sentence(sentence: Sentence) -> str:
    """Write a sentence and the blank line after it. Empty nodes are not written."""
    lines = list(map("\t".join, sentence.words))
    for first, (row, _) in sentence.multiwords.items():
        lines[first] = "\t".join(row) + "\n" + lines[first]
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


def _trim_cells(cells: Row) -> Row:
    # Only a line with no tab between its cells can be split at spaces without doubt.
    if not "".join(cells[1:]).strip(" "):
        return [cell for cell in cells[0].split(" ") if cell]
    trimmed = [cell.strip(" ") for cell in cells]
    trimmed[FORM] = trimmed[FORM] or cells[FORM]
    return trimmed


def _fill_columns(cells: Row, width: int, source: str, line: int) -> Row:
    filled = len(cells)
    while filled and not cells[filled - 1]:
        filled -= 1
    if not filled <= width <= len(cells):
        cause = f"expected 10 columns separated by tabs, found {filled}"
        raise InputError.at(source, line, cause)
    if not cells[FORM]:
        raise InputError.at(source, line, "FORM is empty")
    return [cell or "_" for cell in cells[:width]] + ["_"] * (_COLUMNS - width)


def _add_other_row(sentence: Sentence, row: Row, line: int) -> None:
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
