"""What all formats of records share: their limits, and finding the fields that the user wants."""

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, time
from itertools import islice
from typing import Any, NamedTuple

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._lines import DOS_END_OF_FILE, Unfinished

# A record is parsed whole, and so must fit into memory.
MAX_TEXT_CHARS = 1_000_000
MAX_RECORD_CHARS = 20_000_000
MAX_FIELDS = 10_000
MAX_DEPTH = 100
TEXT_FIELD, ID_FIELD = "text", "id"
TOO_LARGE = f"the record has more than {MAX_RECORD_CHARS:,} characters"
TOO_MANY_FIELDS = f"there are more than {MAX_FIELDS:,} fields"
TOO_DEEP = f"its values are nested more than {MAX_DEPTH} deep"
_MAX_LISTED = 20


class Record(NamedTuple):
    """A row of a table, an object of JSON or a Doc, as its file has it."""

    number: int  # its first line, or in a binary file its position from 1
    fields: dict[str, Any]
    doc: bytes | None = None  # for `record_doc`, if it has its tokens already


# A reader yields the error of a bad record in its place, and raises only if it cannot go on.
Records = Iterator[Record | InputError]


class FieldNames(NamedTuple):
    """The fields with the text and the id, and those to keep. None stands for the usual name."""

    text: str | None = None
    id: str | None = None
    kept: tuple[str, ...] = ()

    def options(self) -> Iterator[tuple[str, str]]:
        """Yield each name that is given, after its option."""
        given = [("--text-field", self.text), ("--id-field", self.id)]
        given += [("--keep-field", name) for name in self.kept]
        return ((option, name) for option, name in given if name is not None)


def choose_fields(
    source: str, line: int | None, names: Collection[str], wanted: FieldNames, advice: str = ""
) -> FieldNames:
    """Return the wanted fields as a file spells them, or raise an error that lists its fields."""
    if len(names) > MAX_FIELDS:
        raise InputError.at(source, line, TOO_MANY_FIELDS)
    listed = ", ".join(map(quote, islice(names, _MAX_LISTED))) + ", …" * (len(names) > _MAX_LISTED)
    listing = f". The fields are {listed}" if names else ""
    for option, name in wanted.options():
        if find_field(names, name) is None:
            cause = f"{option} is {quote(name)}, but there is none{listing}{advice}"
            raise InputError.at(source, line, cause)
    if (text := find_field(names, wanted.text or TEXT_FIELD)) is None:
        cause = (
            f"no field is named {quote(TEXT_FIELD)}{listing}. Name the one to parse with "
            f"--text-field, or read the file as prose with --format text{advice}"
        )
        raise InputError.at(source, line, cause)
    kept = tuple(find_field(names, name) or name for name in wanted.kept)
    return FieldNames(text, find_field(names, wanted.id or ID_FIELD), kept)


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
    """Yield the lines, with their ends, and with each very long one joined from its pieces."""
    start, number = "", 1
    for line in lines:
        if len(start) + len(line) > MAX_RECORD_CHARS:
            raise InputError.at(source, number, TOO_LARGE)
        if type(line) is Unfinished:
            start += line
        else:
            yield start + line.removesuffix(DOS_END_OF_FILE)
            start, number = "", number + 1
    if start:
        yield start


def as_json(value: Any) -> Any:
    """Return a value in JSON's own types. NaN becomes null, and a date or the like a string."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if isinstance(value, bytes):
        return value.hex()
    if hasattr(value, "tolist"):
        return as_json(value.tolist())
    return value.isoformat() if isinstance(value, date | time) else str(value)


def as_text(value: Any) -> str:
    """Return a field's value as a string: itself, or else as JSON writes it."""
    plain = as_json(value)
    return plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)
