"""Telling the formats apart, and streaming the sentences of a treebank."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice
from pathlib import Path

from spacy_mst._batching import look_ahead
from spacy_mst._errors import InputError, Skip
from spacy_mst.formats import _conllu, _mstparser
from spacy_mst.formats._lines import (
    MAX_LINE_CHARS,
    Meter,
    Unfinished,
    format_suffix,
    number_lines,
    read_text,
    source_name,
    without_ends,
)
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._sentence import Sentence, check_deps

DOCBIN_SUFFIX = ".spacy"
# Of a sentence that the input fixes, which has to be held whole.
MAX_SENTENCE_WORDS = 100_000
_MAX_SENTENCE_CHARS = 20_000_000


class Format(str, Enum):
    CONLLU = "conllu"
    MSTPARSER = "mstparser"
    TEXT = "text"
    LINES = "lines"
    WORDS = "words"
    JSONL = "jsonl"
    CSV = "csv"
    TSV = "tsv"
    PARQUET = "parquet"
    SPACY = "spacy"


# The formats of records, by their suffixes.
RECORD_FORMATS = {
    ".jsonl": Format.JSONL,
    ".ndjson": Format.JSONL,
    ".csv": Format.CSV,
    ".tsv": Format.TSV,
    ".parquet": Format.PARQUET,
    DOCBIN_SUFFIX: Format.SPACY,
}
TABLE_FORMATS, BINARY_FORMATS = (Format.CSV, Format.TSV), (Format.PARQUET, Format.SPACY)
TREEBANK_FORMATS = Format.CONLLU, Format.MSTPARSER
CONLLU_SUFFIXES = (".conllu", ".conllup", ".cupt")
_CONLL_SUFFIXES = (*CONLLU_SUFFIXES, ".conll", ".conllx")
TREEBANK_SUFFIXES = (*_CONLL_SUFFIXES, ".mst", ".lab", ".ulab", DOCBIN_SUFFIX)
_LINES_TO_DETECT = 200
# Generous on purpose: damaged JSON should raise an error, not be parsed as prose.
_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
# What shows that a file with a table's suffix is CoNLL-U: its comment, or a first word's whole row.
_CONLLU_START = re.compile(
    r"""
      "?\#\s*(sent_id|text|global\.columns)\s*=
    | 1(-\d+)?(\t[^\t]*){5}\t(\d+|_)\t
    """,
    re.VERBOSE,
)
# Generous on purpose: a damaged treebank should raise an error, not be parsed as prose.
_CONLL_LINE = re.compile(
    r"""
      "?\#\s*(sent_id|text|global\.columns)\s*=
    | \s*\d+([-.]\d+)?(\t[^\t]*){5}                         # many tabs
    | \s*\d+(\t[^\t\ ]+){2,}\s*$                            # a few columns of single words
    | \s*\d+(\ +[^\ ]+){4}\ +(_|-|[^\ ]*[=|][^\ ]*)\ +(_|\d+)\ +[^\ ]  # spaces for tabs
    | "?\d+"?(?P<mark>[,;|]).{0,300}(?P=mark)"?_"?((?P=mark)|$)  # saved as CSV
    """,
    re.VERBOSE,
)


@dataclass
class Input:
    """A file whose format is known and whose lines are still to be read."""

    path: Path
    format: Format
    text: Iterator[str]  # its lines, with their ends
    meter: Meter

    @property
    def lines(self) -> Iterator[str]:
        return without_ends(self.text)

    @property
    def source(self) -> str:
        return source_name(self.path)

    def sentences(self, skip: Skip | None = None, *, uses_deps: bool = False) -> Iterator[Sentence]:
        """Stream a treebank. A broken sentence goes to `skip` if that is given, or raises.

        A malformed DEPS breaks a sentence only for a job that `uses_deps`.
        """
        parse = _conllu.Reader() if self.format is Format.CONLLU else _mstparser.parse_sentence
        previous = None
        loose_comments: list[str] = []
        for first_line, lines in split_blocks(self.lines):
            try:
                _check_block(self.source, first_line, lines)
                sentence = parse(self.source, first_line, lines)
                check_words(self.source, first_line, len(sentence))
                if uses_deps:
                    check_deps(sentence)
            except InputError as error:
                if skip is None:
                    raise
                skip(error)
                continue
            loose_comments += sentence.comments
            if sentence.words:
                sentence.comments, loose_comments = loose_comments, []
                if previous:
                    yield previous
                previous = sentence
        if previous:
            previous.closing_comments = loose_comments
            yield previous


def open_input(
    path: Path,
    *,
    encoding: str | None = None,
    format: Format | None = None,
    fallback: Format = Format.CONLLU,
    meter: Meter | None = None,
    skips_broken: bool = False,
) -> Input:
    """Open a file in the given format, or else in the one it shows, or else in `fallback`.

    Records are recognised only where the fallback is text. If the caller `skips_broken` ones, it
    checks each for bytes that are no text.
    """
    meter = meter or Meter()
    by_suffix = RECORD_FORMATS.get(format_suffix(path)) if fallback is Format.TEXT else None
    is_strict = not (skips_broken and (format or by_suffix) in RECORD_FORMATS.values())
    text = read_text(path, encoding, meter, is_strict=is_strict)
    if format := format or (by_suffix if by_suffix not in TABLE_FORMATS else None):
        if encoding and format in BINARY_FORMATS:
            cause = "--encoding is for text, and this is binary"
            raise InputError.at(source_name(path), None, cause)
        return Input(path, format, text, meter)
    start, text = look_ahead(text, _LINES_TO_DETECT, MAX_LINE_CHARS, len)
    format = _detect(path, list(without_ends(start)), by_suffix, fallback)
    if format is Format.TEXT:
        text = _refuse_conll_rows(source_name(path), text)
    return Input(path, format, text, meter)


def _detect(path: Path, start: list[str], table: Format | None, fallback: Format) -> Format:
    """Return the format that a file's first lines show. `table` is the one that its name shows."""
    if table:
        for line in filter(str.strip, start):
            if _CONLLU_START.match(line):
                return Format.CONLLU
            if not line.lstrip('"').startswith("#") or "\t" in line.rstrip():
                break
        return table
    blocks = [block for _, block in islice(split_blocks(start), 3)]
    if sum(map(_mstparser.looks_like_sentence, blocks)) * 2 >= max(len(blocks), 1):
        return Format.MSTPARSER
    if format_suffix(path) in _CONLL_SUFFIXES:
        return Format.CONLLU
    if fallback is Format.TEXT and blocks and _JSON_START.match("\n".join(blocks[0][:3])):
        return Format.JSONL
    return Format.CONLLU if any(map(_CONLL_LINE.match, start)) else fallback


def list_treebanks(path: Path) -> list[Path]:
    """List a folder's files with a treebank's suffix, or all of its files if none has one."""
    files = list_files(path)
    return [file for file in files if format_suffix(file) in TREEBANK_SUFFIXES] or files


def read_treebank(
    path: Path, *, encoding: str | None = None, uses_deps: bool = False
) -> Iterator[Sentence]:
    """Stream the sentences of a file or folder, which must have some."""
    empty = True
    for file in list_treebanks(path):
        if format_suffix(file) == DOCBIN_SUFFIX:
            raise InputError.at(file, None, "expected a CoNLL-U file; `spacy evaluate` reads this")
        for sentence in open_input(file, encoding=encoding).sentences(uses_deps=uses_deps):
            empty = False
            yield sentence
    if empty:
        raise InputError.at(source_name(path), 1, "there are no sentences")


def split_blocks(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each run of lines that are not blank, with the number of its first line.

    A run that exceeds a limit is yielded up to that line, and the rest of it is skipped.
    """
    block: list[str] = []
    first, size, is_too_long = 0, 0, False
    for number, line in number_lines(chain(lines, [""])):
        is_blank = not line or line.isspace()
        if not is_blank and not is_too_long:
            first = first if block else number
            block.append(line)
            size += len(line)
            is_too_long = type(line) is Unfinished or _is_too_long(len(block), size)
        if block and (is_blank or is_too_long):
            yield first, block
            block, size = [], 0
        is_too_long &= not is_blank


def check_line(source: str, number: int, line: str) -> None:
    if type(line) is Unfinished:
        raise InputError.at(source, number, f"the line has more than {MAX_LINE_CHARS:,} characters")


def check_words(source: str, number: int, count: int) -> None:
    if count > MAX_SENTENCE_WORDS:
        raise InputError.at(
            source, number, f"the sentence has more than {MAX_SENTENCE_WORDS:,} words"
        )


def _is_too_long(rows: int, characters: int) -> bool:
    """Return whether a block exceeds the limits, which allow for rows that are not words."""
    return rows > 2 * MAX_SENTENCE_WORDS or characters > _MAX_SENTENCE_CHARS


def _check_block(source: str, first_line: int, lines: list[str]) -> None:
    check_line(source, first_line + len(lines) - 1, lines[-1])
    if _is_too_long(len(lines), sum(map(len, lines))):
        limit = f"{MAX_SENTENCE_WORDS:,} words or {_MAX_SENTENCE_CHARS:,} characters"
        raise InputError.at(source, first_line, f"the sentence has more than {limit}")


def _refuse_conll_rows(source: str, lines: Iterable[str]) -> Iterator[str]:
    """Pass on the lines of a text, and raise at one that is a row of CoNLL-U."""
    for number, line in number_lines(lines):
        if line.count("\t") >= 7 and _CONLL_LINE.match(line):
            cause = "this is a CoNLL-U row, in a file that began as text. Name the --format"
            raise InputError.at(source, number, cause)
        yield line
