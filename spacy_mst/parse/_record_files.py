"""The records of a file, whatever its format."""

import math
from collections.abc import Iterator
from datetime import date, time
from typing import Any

import srsly

from spacy_mst._errors import InputError
from spacy_mst.formats._docbin import read_docs
from spacy_mst.formats._input import Format, Input
from spacy_mst.formats._jsonl import read_jsonl
from spacy_mst.formats._parquet import read_parquet
from spacy_mst.formats._records import (
    TEXT_FIELD,
    FieldNames,
    Record,
    RecordMaker,
    with_own_fields,
)
from spacy_mst.formats._table import read_table


def read_records(file: Input, wanted: FieldNames, *, is_whole: bool = False) -> Iterator[Record]:
    """Yield a file's records. They have their other fields, as JSON's types, only if `is_whole`."""
    if file.format is Format.JSONL:
        records = read_jsonl(file.source, file.lines, wanted)
    elif file.format is Format.PARQUET:
        records = read_parquet(file.path, wanted, file.meter, is_whole)
    elif file.format is Format.SPACY:
        records = _read_docbin(file, wanted)
    else:
        records = read_table(file.source, file.lines, wanted)
    for text, id, fields, doc in records:
        yield Record(text, id, _as_json(fields) if is_whole else {}, doc)


def check_fields_apply(file: Input, wanted: FieldNames) -> None:
    """Raise an InputError if fields are named for a file that has none."""
    if any(wanted) and not file.has_records:
        option = "--text-field" if wanted.text else "--id-field"
        cause = f"{option} needs records, and this is read as {file.format.value}"
        raise InputError.at(file.source, None, f"{cause}. Name the --format")


def _read_docbin(file: Input, wanted: FieldNames) -> Iterator[Record]:
    """Yield a record for each Doc. Its fields are the entries of `user_data` that have names."""
    if wanted.text not in (None, TEXT_FIELD):
        raise InputError.at(file.source, None, "a Doc has one text, so leave out --text-field")
    make_record = None
    for number, doc in enumerate(read_docs(file.path, file.meter), 1):
        named = {key: value for key, value in doc.user_data.items() if isinstance(key, str)}
        row = {TEXT_FIELD: doc.text, **with_own_fields(named, [TEXT_FIELD])}
        make_record = make_record or RecordMaker(file.source, None, row, wanted)
        content = doc.to_dict()  # type: ignore[attr-defined]
        content["strings"].sort()  # So that a rerun, which compares bytes, knows the Doc again.
        yield make_record(number, row)._replace(doc=srsly.msgpack_dumps(content))


def _as_json(value: Any) -> Any:
    """Return a value in JSON's own types. NaN becomes null, and a date or the like a string."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {str(key): _as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_as_json, value))
    if isinstance(value, bytes):
        return value.hex()
    if hasattr(value, "tolist"):
        return _as_json(value.tolist())
    return value.isoformat() if isinstance(value, date | time) else str(value)
