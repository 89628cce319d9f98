"""Cutting input files into shards. The cuts depend on the input alone, never on the workers."""

from collections.abc import Callable, Iterator, Mapping
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import InputError
from spacy_mst.formats._ids import Document, name_sentences
from spacy_mst.formats._input import (
    MAX_SENTENCE_WORDS,
    Format,
    Input,
    check_line,
    check_words,
    open_input,
)
from spacy_mst.formats._lines import Meter
from spacy_mst.formats._ranges import SourceText
from spacy_mst.formats._records import Record
from spacy_mst.formats._text import split_paragraphs
from spacy_mst.parse._job import Output, ParseOptions
from spacy_mst.parse._record_files import check_fields_apply, read_records

# A fraction of a second's work for `default.cfg`, and under a minute's for a transformer.
_SHARD_CHARACTERS = 200_000
_CHARACTERS_A_WORD = 5


class Unit(str, Enum):
    """What the items of a shard are."""

    PARAGRAPH = "paragraph"  # its text, and whether it is a paragraph's first piece
    LINE = "line"  # its number, and its text, which is one sentence
    SENTENCE = "sentence"  # a treebank's
    RECORD = "record"


class Shard(NamedTuple):
    """A piece of one file, which any worker can parse by itself."""

    source: str
    document: Document
    unit: Unit
    items: list[Any]
    first: int  # the number of items before it in its file
    first_in_output: int
    # Whether its result must be rows: `Sentence`s that are still to be named, sorted or drawn.
    needs_rows: bool

    def record_document(self, place: int) -> Document:
        """Return the document of the item at this place. One with no id has its number."""
        id = self.items[place].id if self.unit is Unit.RECORD else None
        return self.document.of_record(id or str(self.first + place + 1))


def read_shards(
    files: Mapping[Path, Document], output: Output, options: ParseOptions, meter: Meter
) -> Iterator[tuple[Shard, SourceText | None]]:
    """Yield the files' shards, each with the record of its file's text if ranges need that."""
    total, has_standard_columns = 0, True
    for path, document in files.items():
        file, text = _open(path, options, meter)
        unit, items, measure = _read_items(file, document, output, options)
        first = 0
        for batch in batch_by_size(items, _SHARD_CHARACTERS, measure):
            if not total and unit is Unit.SENTENCE:
                has_standard_columns = batch[0].columns.completed().is_standard
            is_plain = has_standard_columns and not options.confidence and not options.token_ranges
            is_quick = (
                is_plain and output is Output.CONLLU and unit in (Unit.PARAGRAPH, Unit.RECORD)
            )
            needs_rows = not is_quick and not output.has_docs
            yield Shard(file.source, document, unit, batch, first, total, needs_rows), text
            first, total = first + len(batch), total + len(batch)


def _open(path: Path, options: ParseOptions, meter: Meter) -> tuple[Input, SourceText | None]:
    """Open an input file, with a record of its text if token ranges count from its start."""
    text = SourceText() if options.token_ranges else None
    file = open_input(
        path,
        encoding=options.encoding,
        format=options.format,
        fallback=Format.TEXT,
        tap=text.add if text else None,
        meter=meter,
    )
    check_fields_apply(file, options.fields)
    if options.keep_heads and not file.is_treebank:
        raise InputError.at(file.source, None, "--keep-heads needs a treebank, and this is text")
    if text and file.is_treebank:
        raise InputError.at(file.source, None, "--token-ranges needs text, and this is a treebank")
    if text and file.has_records:
        text.close()
    return file, None if file.has_records else text


def _read_items(
    file: Input, document: Document, output: Output, options: ParseOptions
) -> tuple[Unit, Iterator[Any], Callable[[Any], int]]:
    """Return a file's kind of item, its items, and a function that gives their sizes."""
    if file.has_records:
        is_whole = output in (Output.JSONL, Output.SPACY)
        return Unit.RECORD, read_records(file, options.fields, is_whole=is_whole), _record_size
    if file.is_treebank:
        sentences = name_sentences(file.sentences(), document)
        return Unit.SENTENCE, sentences, lambda sentence: _CHARACTERS_A_WORD * len(sentence)
    if file.format is not Format.TEXT:
        return Unit.LINE, _checked_lines(file), lambda line: len(line[1])
    paragraphs = split_paragraphs(file.lines)
    if output.has_docs:
        return Unit.RECORD, (Record(text, None, {}) for text, _ in paragraphs), _record_size
    return Unit.PARAGRAPH, paragraphs, lambda paragraph: len(paragraph[0])


def _record_size(record: Record) -> int:
    """Return about the characters that a record takes. Its other fields may be most of them."""
    return _CHARACTERS_A_WORD + len(record.text) + (len(str(record.fields)) if record.fields else 0)


def _checked_lines(file: Input) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(file.lines, 1):
        check_line(file.source, number, line)
        check_words(file.source, number, len(line.split(maxsplit=MAX_SENTENCE_WORDS)))
        if line.strip():
            yield number, line
