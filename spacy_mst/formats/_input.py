"""Telling the formats apart, and streaming the sentences of a treebank."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice
from pathlib import Path

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats import _conllu, _mstparser
from spacy_mst.formats._jsonl import JSON_START
from spacy_mst.formats._lines import (
    MAX_LINE_CHARS,
    Meter,
    Tap,
    Unfinished,
    number_lines,
    read_lines,
    source_name,
)
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._sentence import Sentence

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
_TABLES, _BINARY_FORMATS = (Format.CSV, Format.TSV), (Format.PARQUET, Format.SPACY)
CONLLU_SUFFIXES = (".conllu", ".conllup", ".cupt")
_CONLL_SUFFIXES = (*CONLLU_SUFFIXES, ".conll", ".conllx")
TREEBANK_SUFFIXES = (*_CONLL_SUFFIXES, ".mst", ".lab", ".ulab", DOCBIN_SUFFIX)
_LINES_TO_DETECT = 200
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
    lines: Iterator[str]
    meter: Meter

    @property
    def source(self) -> str:
        return source_name(self.path)

    @property
    def has_records(self) -> bool:
        return self.format in RECORD_FORMATS.values()

    @property
    def is_treebank(self) -> bool:
        return self.format in (Format.CONLLU, Format.MSTPARSER)

    def sentences(self, skip: Callable[[InputError], None] | None = None) -> Iterator[Sentence]:
        """Stream a treebank. A broken sentence goes to `skip` if that is given, or raises."""
        parse = _conllu.Reader() if self.format is Format.CONLLU else _mstparser.parse_sentence
        previous = None
        loose_comments: list[str] = []
        for first_line, lines in split_blocks(self.lines):
            try:
                _check_block(self.source, first_line, lines)
                sentence = parse(self.source, first_line, lines)
                check_words(self.source, first_line, len(sentence))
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
    tap: Tap | None = None,
    meter: Meter | None = None,
) -> Input:
    """Open a file in the given format, or else in the one it shows, or else in `fallback`.

    Records are recognised only where the fallback is text.
    """
    meter = meter or Meter()
    lines = read_lines(path, encoding, tap, meter)
    by_suffix = RECORD_FORMATS.get(format_suffix(path)) if fallback is Format.TEXT else None
    if format := format or (by_suffix if by_suffix not in _TABLES else None):
        if encoding and format in _BINARY_FORMATS:
            raise InputError.at(
                source_name(path), None, "--encoding is for text, and this is binary"
            )
        return Input(path, format, lines, meter)
    start = next(batch_by_size(lines, MAX_LINE_CHARS, len, max_items=_LINES_TO_DETECT), [])
    lines = chain(start, lines)
    format = _detect(path, start, by_suffix, fallback)
    if format is Format.TEXT:
        lines = _refuse_conll_rows(source_name(path), lines)
    return Input(path, format, lines, meter)


def _detect(path: Path, start: list[str], table: Format | None, fallback: Format) -> Format:
    """Return the format that a file's first lines show. `table` is the one that its name shows."""
    blocks = [block for _, block in islice(split_blocks(start), 3)]
    if sum(map(_mstparser.looks_like_sentence, blocks)) * 2 >= max(len(blocks), 1):
        return Format.MSTPARSER
    if format_suffix(path) in _CONLL_SUFFIXES:
        return Format.CONLLU
    if fallback is Format.TEXT and blocks and JSON_START.match("\n".join(blocks[0][:3])):
        return Format.JSONL
    if table:
        # A table's rows can look like a treebank's, but they come after a header.
        rows = (line for block in blocks for line in block if not line.lstrip('"').startswith("#"))
        return Format.CONLLU if _CONLL_LINE.match(next(rows, "")) else table
    return Format.CONLLU if any(map(_CONLL_LINE.match, start)) else fallback


def format_suffix(path: Path) -> str:
    """Return a path's suffix in lower case, looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def list_treebanks(path: Path) -> list[Path]:
    """List a folder's files with a treebank's suffix, or all of its files if none has one."""
    files = list_files(path)
    return [file for file in files if format_suffix(file) in TREEBANK_SUFFIXES] or files


def read_treebank(path: Path, *, encoding: str | None = None) -> Iterator[Sentence]:
    """Stream the sentences of a file or folder, which must have some."""
    empty = True
    for file in list_treebanks(path):
        if format_suffix(file) == DOCBIN_SUFFIX:
            raise InputError.at(file, None, "expected a CoNLL-U file; `spacy evaluate` reads this")
        for sentence in open_input(file, encoding=encoding).sentences():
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
