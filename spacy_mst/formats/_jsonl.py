"""Records from JSON Lines."""

import json
import re
from collections.abc import Iterable, Iterator

from spacy_mst._errors import InputError
from spacy_mst.formats._records import FieldNames, Record, RecordMaker, whole_lines

# Generous on purpose: damaged JSON should raise an error, not be parsed as prose.
JSON_START = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_ONE_A_LINE = "JSON Lines has one whole object on each line, as from `jq -c`"


def read_jsonl(source: str, lines: Iterable[str], wanted: FieldNames) -> Iterator[Record]:
    """Yield the record on each line that is not blank. The first decides the names of fields."""
    make_record, decode = None, json.JSONDecoder().decode
    for number, line in enumerate(whole_lines(source, lines), 1):
        if not line or line.isspace():
            continue
        try:
            row = decode(line)
        except json.JSONDecodeError as error:
            cause = f"this is not JSON ({error.msg}: column {error.colno}). {_ONE_A_LINE}"
            raise InputError.at(source, number, cause) from None
        except (ValueError, RecursionError) as error:
            raise InputError.at(source, number, f"cannot read this JSON: {error}") from None
        if type(row) is not dict:
            raise InputError.at(source, number, f"this is no JSON object. {_ONE_A_LINE}")
        make_record = make_record or RecordMaker(source, number, row, wanted)
        yield make_record(number, row)
