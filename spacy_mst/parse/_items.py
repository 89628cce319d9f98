"""The one reader, which turns a file of any format into items to parse."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count, groupby, tee
from operator import itemgetter
from typing import Any, NamedTuple

from spacy_mst._batching import look_ahead
from spacy_mst._errors import InputError, Skip, printable, quote
from spacy_mst.formats._docbin import read_doc_records
from spacy_mst.formats._ids import Document, name_sentences
from spacy_mst.formats._input import (
    BINARY_FORMATS,
    MAX_SENTENCE_WORDS,
    RECORD_FORMATS,
    TABLE_FORMATS,
    TREEBANK_FORMATS,
    Format,
    Input,
    check_line,
    check_words,
    open_input,
)
from spacy_mst.formats._jsonl import read_jsonl
from spacy_mst.formats._lines import SURROGATE, Meter, Unfinished, number_lines
from spacy_mst.formats._parquet import Partition, open_parquet
from spacy_mst.formats._ranges import Excerpt, find_excerpts
from spacy_mst.formats._records import (
    ID_FIELD,
    MAX_FIELDS,
    MAX_RECORD_CHARS,
    MAX_TEXT_CHARS,
    TEXT_FIELD,
    TOO_LARGE,
    TOO_MANY_FIELDS,
    FieldNames,
    Record,
    Records,
    as_json,
    choose_fields,
    find_field,
)
from spacy_mst.formats._sentence import Sentence
from spacy_mst.formats._table import TableOptions, open_table
from spacy_mst.formats._text import split_paragraphs
from spacy_mst.parse._inputs import InputFile

# Parquet repeats an id for each word, and CoNLL-U for each sentence.
MAX_ID_CHARS = 1000
_LONG_ID = f"its id has more than {MAX_ID_CHARS:,} characters"
_CHARACTERS_A_WORD = 5
# So many records show which fields a file has.
_RECORDS_AHEAD = 1000
_DELIMITERS = {Format.CSV: ",;\t|", Format.TSV: "\t,;|"}


class Item(NamedTuple):
    """A paragraph, a line, a treebank's sentence or a record."""

    line: int  # where a record or a sentence begins, or else its position from 1
    name: str  # its id as text, or what stands for one that it lacks
    size: int  # about its characters
    text: str = ""
    words: Sentence | bytes | None = None  # if the input fixes them: rows, or a Doc's bytes
    id: Any = None  # its own, in its own type
    is_numbered: bool = True  # whether its name is its position, since its file has no ids
    fields: Mapping[str, Any] = {}  # the others of a record, in JSON's types, if they are wanted
    kept: tuple[Any, ...] = ()  # the values for --keep-field
    starts_paragraph: bool = False
    excerpt: Excerpt | None = None  # of a paragraph or a line, if token ranges need it


class Source(NamedTuple):
    """What the items of one file have in common."""

    label: str  # for messages
    document: Document
    format: Format
    id_type: Any = None  # pyarrow's, if the file declares it
    kept_types: tuple[Any, ...] = ()

    @property
    def has_records(self) -> bool:
        return self.format in RECORD_FORMATS.values()

    @property
    def is_treebank(self) -> bool:
        return self.format in TREEBANK_FORMATS


@dataclass(frozen=True)
class InputOptions:
    """How the input is to be read."""

    format: Format | None = None
    encoding: str | None = None
    fields: FieldNames = field(default_factory=FieldNames)
    table: TableOptions = field(default_factory=TableOptions)
    skip_broken: bool = False
    with_fields: bool = False  # whether items need all fields of their records
    with_excerpts: bool = False


@dataclass
class Tally:
    """What has been read so far."""

    items: int = 0
    empty: int = 0  # records with no text
    broken: int = 0
    first_broken: str = ""

    def skip(self, error: InputError) -> None:
        self.broken, self.first_broken = self.broken + 1, self.first_broken or printable(error)

    def add(self, other: "Tally") -> None:
        self.items, self.empty = self.items + other.items, self.empty + other.empty
        self.broken += other.broken
        self.first_broken = self.first_broken or other.first_broken

    def describe(self) -> Iterator[str]:
        if self.empty:
            yield f"Records with no text: {self.empty:,}"
        if self.broken:
            yield f"Skipped as broken: {self.broken:,}. The first: {self.first_broken}"


def read_items(
    input: InputFile, options: InputOptions, tally: Tally, meter: Meter | None = None
) -> tuple[Source, Iterator[Item]]:
    """Open a file, and return its description with a stream of its items."""
    file = open_input(
        input.path,
        encoding=options.encoding,
        format=options.format,
        fallback=Format.TEXT,
        meter=meter,
        skips_broken=options.skip_broken,
    )
    _check_options_apply(file, options)
    source, skip = Source(file.source, input.document, file.format), None
    if options.skip_broken:
        skip = tally.skip
    if source.has_records:
        wanted, types, records = _open_records(file, input.partition, options)
        id_type, *kept_types = (
            types.get(find_field(types, name) or "")
            for name in (wanted.id or ID_FIELD, *wanted.kept)
        )
        source = source._replace(id_type=id_type, kept_types=tuple(kept_types))
        items = _record_items(source, records, input.partition, wanted, options.with_fields, skip)
    elif source.is_treebank:
        items = _sentence_items(file.sentences(skip), input.document)
    else:
        items = _text_items(file, options.with_excerpts, skip)
    return source, _counted(items, source, tally)


def _check_options_apply(file: Input, options: InputOptions) -> None:
    """Raise an InputError for an option that this kind of file cannot obey."""
    needs = {option: "records" for option, _ in options.fields.options()}
    if file.format in RECORD_FORMATS.values():
        needs = {}
    if file.format not in TABLE_FORMATS:
        given = {
            name: value for name, value in options.table._asdict().items() if value is not None
        }
        needs |= {f"--{'no-' * (not value)}{name}": "a table" for name, value in given.items()}
    for option, kind in needs.items():
        cause = f"{option} needs {kind}, and this is read as {file.format.value}"
        raise InputError.at(file.source, None, f"{cause}. Name the --format")
    if file.format is Format.SPACY and options.fields.text not in (None, TEXT_FIELD):
        raise InputError.at(file.source, None, "a Doc has one text, so leave out --text-field")


def _counted(items: Iterator[Item], source: Source, tally: Tally) -> Iterator[Item]:
    has_records = source.has_records
    for item in items:
        tally.items += 1
        tally.empty += has_records and not item.text.strip()
        yield item


def _text_items(file: Input, with_excerpts: bool, skip: Skip | None) -> Iterator[Item]:
    """Yield the paragraphs of `text`, long ones in pieces, or the lines of `lines` and `words`."""
    if not with_excerpts:
        return _paragraphs(file.lines) if file.format is Format.TEXT else _lines(file, skip)
    text, as_written = tee(file.text)
    items, again = tee(_text_items(replace(file, text=text), False, skip))
    excerpts = find_excerpts((item.text for item in again), as_written)
    return (item._replace(excerpt=own) for item, own in zip(items, excerpts, strict=True))


def _paragraphs(lines: Iterable[str]) -> Iterator[Item]:
    for number, (text, is_first) in enumerate(split_paragraphs(lines), 1):
        size = _CHARACTERS_A_WORD + len(text)
        yield Item(number, str(number), size, text, starts_paragraph=is_first)


def _lines(file: Input, skip: Skip | None) -> Iterator[Item]:
    positions = count(1)
    for number, pieces in groupby(number_lines(file.lines), itemgetter(0)):
        _, line = next(pieces)
        if type(line) is not Unfinished and not line.strip():
            continue
        name = str(next(positions))
        try:
            check_line(file.source, number, line)
            check_words(file.source, number, len(line.split(maxsplit=MAX_SENTENCE_WORDS)))
        except InputError as error:
            _skip_or_raise(error, skip)
        else:
            yield Item(number, name, len(line), line)


def _sentence_items(sentences: Iterable[Sentence], document: Document) -> Iterator[Item]:
    for sentence in name_sentences(sentences, document):
        name = sentence.id_comment() or ""
        if len(name) > MAX_ID_CHARS:
            raise sentence.error(0, _LONG_ID)
        id = name.removeprefix(document.prefix) if document.shares_ids else name
        size = _CHARACTERS_A_WORD * len(sentence)
        yield Item(sentence.lines[0], name, size, "", sentence, id, False, {ID_FIELD: name})


def _open_records(
    file: Input, partition: Partition, options: InputOptions
) -> tuple[FieldNames, dict[str, Any], Records]:
    """Return the names of the wanted fields, any types that the file declares, and its records."""
    wanted = options.fields
    if file.format is Format.PARQUET:
        return wanted, *open_parquet(file.path, wanted, partition, file.meter, options.with_fields)
    if file.format is Format.SPACY:
        return wanted, {}, read_doc_records(file.path, file.meter)
    if file.format is Format.JSONL:
        return wanted, {}, read_jsonl(file.source, file.text)
    delimiters = "\t" if options.format is Format.TSV else _DELIMITERS[file.format]
    wanted, records = open_table(
        file.source, file.text, delimiters, wanted, options.table, partition.values
    )
    return wanted, {}, records


def _record_items(
    source: Source,
    records: Records,
    partition: Partition,
    wanted: FieldNames,
    with_fields: bool,
    skip: Skip | None,
) -> Iterator[Item]:
    """Yield the item of each record that is sound."""
    ahead, records = look_ahead(records, _RECORDS_AHEAD, MAX_TEXT_CHARS, lambda r: len(str(r)))
    sound = [record for record in ahead if isinstance(record, Record)]
    if ahead and not skip and isinstance(ahead[0], InputError):
        raise ahead[0]
    names = {name: None for record in sound for name in (*record.fields, *partition.values)}
    if sound:
        line = None if source.format in BINARY_FORMATS else sound[0].number
        wanted = choose_fields(source.label, line, names, wanted)
    make_item = _ItemMaker(source, wanted, with_fields)
    for position, record in enumerate(records, 1):
        try:
            if isinstance(record, InputError):
                raise record
            for name, value in partition.values.items():
                record.fields.setdefault(name, value)
            item = make_item(position, record)
        except InputError as error:
            _skip_or_raise(error, skip)
        else:
            yield item


class _ItemMaker:
    """Checks the records of one file in turn, and names them."""

    def __init__(self, source: Source, names: FieldNames, with_fields: bool) -> None:
        self._source, self._names, self._with_fields = source, names, with_fields
        self._has_lines = source.format not in BINARY_FORMATS
        self._has_ids, self._n_numbered = names.id is not None, 0

    def __call__(self, position: int, record: Record) -> Item:
        number, fields, doc = record
        if len(fields) > MAX_FIELDS:
            raise self._error(number, TOO_MANY_FIELDS)
        id_field = find_field(fields, self._names.id or ID_FIELD)
        id = None if id_field is None else fields[id_field]
        kept = tuple(fields.get(find_field(fields, name) or name) for name in self._names.kept)
        text_field = find_field(fields, self._names.text or TEXT_FIELD) or TEXT_FIELD
        text = self._checked_text(number, text_field, fields.pop(text_field, None))
        self._has_ids |= id_field is not None
        name = self._checked_name(number, id)
        if not name:
            id, name = None, f"{'line' if self._has_lines else 'record'}-{number}"
        if not self._has_ids:
            name, self._n_numbered = str(position), position
        others = as_json(fields) if self._with_fields else {}
        size = _CHARACTERS_A_WORD + len(text) + sum(len(str(own)) for own in (others, kept) if own)
        if size > MAX_RECORD_CHARS:
            raise self._error(number, TOO_LARGE)
        return Item(number, name, size, text, doc, id, not self._has_ids, others, kept)

    def _checked_text(self, number: int, field: str, text: Any) -> str:
        if type(text) is bytes:
            text = text.decode(errors="surrogateescape")
        elif text is None or (type(text) is float and math.isnan(text)):
            text = ""
        elif type(text) is not str:
            raise self._error(number, f"{quote(field)} is {quote(str(text))}, not a string")
        if len(text) > MAX_TEXT_CHARS:
            cause = f"the text has more than {MAX_TEXT_CHARS:,} characters. Divide the record"
            raise self._error(number, cause)
        if "\0" in text:
            raise self._error(number, "the text has a NUL character")
        if not text.isascii() and SURROGATE.search(text):
            cause = "the text has bytes in another encoding, or half of a surrogate pair"
            raise self._error(number, cause)
        return text

    def _checked_name(self, number: int, id: Any) -> str:
        """Return an id as text, or "" if there is none."""
        if type(id) is float and id.is_integer():  # pandas has no integers with gaps among them.
            id = int(id)
        if type(id) is bytes:
            id = id.hex()
        name = "" if id is None or id != id else str(id).strip()
        if len(name) > MAX_ID_CHARS:
            raise self._error(number, _LONG_ID)
        if self._n_numbered and re.fullmatch("[1-9][0-9]*", name) and int(name) <= self._n_numbered:
            cause = f"its id is {name}, but the records before it have none, and were numbered"
            raise self._error(number, f"{cause}. Give each an id")
        return name

    def _error(self, number: int, cause: str) -> InputError:
        if self._has_lines:
            return InputError.at(self._source.label, number, cause)
        return InputError.at(f"{self._source.label}, record {number}", None, cause)


def _skip_or_raise(error: InputError, skip: Skip | None) -> None:
    if skip is None:
        raise error
    skip(error)
