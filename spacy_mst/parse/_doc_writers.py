"""Writing a Doc for each item, with its record's fields: as JSON Lines, or as a DocBin."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import DocBin

from spacy_mst._errors import InputError, quote
from spacy_mst.formats._docbin import join_docbins
from spacy_mst.formats._jsonl import format_docs
from spacy_mst.formats._records import ID_FIELD
from spacy_mst.parse._items import Item, Source
from spacy_mst.parse._writer import ParsedItems, Shard, Writer


class JsonlWriter(Writer):
    holds_fields = True

    def make_part(self, nlp: Language, source: Source, parsed: ParsedItems) -> bytes:
        lines = (
            line
            for items, own in parsed
            for line in format_docs(*own.as_texts(), _fields(source, items), self.confidence)
        )
        # A half of a surrogate pair in a field goes out as it came in, as an escape.
        return "".join(lines).encode(errors="backslashreplace")

    def join(self, parts: Iterable[tuple[Shard, bytes]], output: Path) -> Iterator[bytes]:
        return (part for _, part in parts)


class DocBinWriter(Writer):
    holds_fields = holds_docs = True

    def make_part(self, nlp: Language, source: Source, parsed: ParsedItems) -> bytes:
        docbin = DocBin(store_user_data=True)
        for items, own in parsed:
            for item, doc, fields in zip(items, own.as_docs(), _fields(source, items), strict=True):
                doc.user_data.update(fields | doc.user_data)
                try:
                    docbin.add(doc)
                except (TypeError, ValueError, OverflowError) as error:
                    cause = f"a .spacy file cannot hold the fields of the record {quote(item.name)}"
                    raise InputError.at(source.label, None, f"{cause}: {error}") from None
        return docbin.to_bytes()

    def join(self, parts: Iterable[tuple[Shard, bytes]], output: Path) -> Iterator[bytes]:
        return join_docbins((part for _, part in parts), output)


def _fields(source: Source, items: Sequence[Item]) -> list[dict[str, Any]]:
    """Return each item's fields. One that is numbered gets its name as its id."""
    name = source.document.record_name
    return [
        {ID_FIELD: name(item.name), **item.fields} if item.is_numbered else dict(item.fields)
        for item in items
    ]
