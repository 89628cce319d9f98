"""A record of a corpus: a text with its id and its other fields, in whatever format it came."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._lines import Unfinished

# A record is parsed whole, and so must fit into memory.
MAX_TEXT_CHARS = 1_000_000
MAX_RECORD_CHARS = 20_000_000
TEXT_FIELD, ID_FIELD = "text", "id"
_MAX_LISTED = 20
_SURROGATE = re.compile("[\ud800-\udfff]")


class Record(NamedTuple):
    text: str
    id: str | None  # None if its file has no field for one
    fields: dict[str, Any]  # all but the text
    doc: bytes = b""  # from `Doc.to_bytes`, if it has its tokens already


class FieldNames(NamedTuple):
    """The fields with the text and with the id. In what a user asks for, None leaves one open."""

    text: str | None = None
    id: str | None = None


class RecordMaker:
    """Makes records from the rows of one file, whose first row or header has these names."""

    def __init__(
        self, source: str, line: int | None, names: Collection[str], wanted: FieldNames
    ) -> None:
        """`line` is None for a format whose rows are counted, and have no lines."""
        self._source, self._has_lines = source, line is not None
        try:
            self._text, self._id = choose_fields(names, wanted)
        except ValueError as error:
            raise InputError.at(source, line, str(error)) from None

    @property
    def names(self) -> list[str]:
        """The fields that it needs."""
        return [self._text] if self._id in (None, self._text) else [self._text, str(self._id)]

    def __call__(self, number: int, row: dict[str, Any]) -> Record:
        """Check a row, and take it for the record at this line or with this number."""
        if self._text not in row:
            raise self.error(number, f"it has no field {quote(self._text)}{_listing(row)}")
        text = row.pop(self._text)
        if type(text) is not str:
            if text is not None:
                raise self.error(number, f"{quote(self._text)} is {quote(str(text))}, not a string")
            text = ""
        if len(text) > MAX_TEXT_CHARS:
            cause = f"the text has more than {MAX_TEXT_CHARS:,} characters. Divide the record"
            raise self.error(number, cause)
        if "\0" in text:
            raise self.error(number, "the text has a NUL character")
        if not text.isascii() and _SURROGATE.search(text):
            raise self.error(number, "the text has half of a surrogate pair, which is no character")
        if self._id is None:
            return Record(text, None, row)
        given = text if self._id == self._text else row.get(self._id)
        name = "" if given is None else str(given).strip()
        return Record(text, name or f"{'line' if self._has_lines else 'record'}-{number}", row)

    def error(self, number: int, cause: str) -> InputError:
        if self._has_lines:
            return InputError.at(self._source, number, cause)
        return InputError.at(f"{self._source}, record {number}", None, cause)


def choose_fields(names: Collection[str], wanted: FieldNames) -> tuple[str, str | None]:
    """Return the fields with the text and with the id, or raise a ValueError that lists all."""
    id = find_field(names, wanted.id or ID_FIELD)
    text = find_field(names, wanted.text or TEXT_FIELD)
    for found, asked, option in (text, wanted.text, "--text-field"), (id, wanted.id, "--id-field"):
        if asked and found is None:
            raise ValueError(f"{option} is {quote(asked)}, but there is none{_listing(names)}")
    if text is None:
        raise ValueError(
            f"no field is named {quote(TEXT_FIELD)}{_listing(names)}. Name the one to parse with "
            "--text-field, or read the file as prose with --format text"
        )
    return text, id


def find_field(names: Collection[str], wanted: str) -> str | None:
    """Return the name itself, or else the first that differs only in case and outer spaces."""
    if wanted in names:
        return wanted
    key = wanted.strip().casefold()
    return next((name for name in names if name.strip().casefold() == key), None)


def with_own_fields(fields: Mapping[str, Any], taken: Collection[str]) -> dict[str, Any]:
    """Return a record's fields, with `record_` before each name that an output needs itself."""
    renamed = {}
    for name, value in fields.items():
        new = name
        while new in taken or (new != name and (new in fields or new in renamed)):
            new = f"record_{new}"
        renamed[new] = value
    return renamed


def whole_lines(source: str, lines: Iterable[str]) -> Iterator[str]:
    """Yield the lines, with each very long one joined from its pieces."""
    start, number = "", 1
    for line in lines:
        if len(start) + len(line) > MAX_RECORD_CHARS:
            cause = f"the record has more than {MAX_RECORD_CHARS:,} characters"
            raise InputError.at(source, number, cause)
        if type(line) is Unfinished:
            start += line
        else:
            yield start + line
            start, number = "", number + 1
    if start:
        yield start


def _listing(names: Collection[str]) -> str:
    listed = ", ".join(map(quote, list(names)[:_MAX_LISTED])) + ", …" * (len(names) > _MAX_LISTED)
    return f". The fields are {listed}" if names else ""
