"""Writing Parquet: one row a word, with its record's id, its file and any fields that are kept."""

from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from spacy.language import Language

from spacy_mst._arrays import Array
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.formats._output import is_stream
from spacy_mst.formats._parquet import import_pyarrow
from spacy_mst.formats._records import as_json, as_text, with_own_fields
from spacy_mst.parse._columns import word_table
from spacy_mst.parse._items import Item, Source
from spacy_mst.parse._steps import tokenize_batch
from spacy_mst.parse._writer import ParsedItems, Shard, Writer

_DOC, _DOC_ID, _FILE = "doc", "doc_id", "file"
# A record's values are repeated for each of its words, so a group of rows may have to be cut.
_MAX_GROUP_BYTES = 1 << 26


class ParquetWriter(Writer):
    """A part is two tables: one of the words, and one of their records."""

    def make_part(self, nlp: Language, source: Source, parsed: ParsedItems) -> list[bytes]:
        items: list[Item] = []
        tables = []
        for own_items, own in parsed:
            tables.append(word_table(nlp, own.as_texts()[0], len(items), self.confidence))
            items += own_items
        # Even a file with no rows has the pipeline's columns.
        tables = tables or [word_table(nlp, tokenize_batch(nlp, [""]), 0, self.confidence)]
        words = {name: _word_column([own[name] for own in tables]) for name in tables[0]}

        ids = [item.name if item.is_numbered else item.id for item in items]
        records = {_DOC_ID: _record_column(ids, source.id_type)}
        if path := "/".join(source.document.path):
            records[_FILE] = _record_column([path] * len(items), import_pyarrow().string())
        kept = {
            name: _record_column([item.kept[index] for item in items], kind)
            for index, (name, kind) in enumerate(
                zip(self.kept_fields, source.kept_types, strict=True)
            )
        }
        records |= with_own_fields(kept, [*words, _DOC_ID, _FILE])
        return [_dump(words), _dump(records)]

    def join(self, parts: Iterable[tuple[Shard, list[bytes]]], output: Path) -> Iterator[bytes]:
        pyarrow, first_doc = import_pyarrow(), 0
        with report_write_errors(output), closing(_GrowingFile(output)) as file:
            for shard, part in parts:
                words, records = (pyarrow.ipc.open_stream(each).read_all() for each in part)
                try:
                    for table in _repeat_records(words, records, first_doc):
                        file.write(table)
                except (pyarrow.ArrowException, OverflowError) as error:
                    cause = f"its ids or kept fields do not fit into one column: {error}"
                    raise InputError.at(shard.source.label, None, cause) from None
                first_doc += len(shard.items)
            yield from file.finish()


def _word_column(pieces: list[Array]) -> Any:
    pyarrow, column = import_pyarrow(), np.concatenate(pieces)
    return pyarrow.array(column, pyarrow.string() if column.dtype == np.object_ else None)


def _record_column(values: list[Any], kind: Any) -> Any:
    """Return values in a type of pyarrow's, or in the one that they share, or else as text."""
    pyarrow = import_pyarrow()
    if kind is not None and pyarrow.types.is_dictionary(kind):
        kind = kind.value_type
    if kind is not None and pyarrow.types.is_temporal(kind):
        # A time that Python cannot hold has become a string.
        values = [pyarrow.scalar(v).cast(kind) if isinstance(v, str) else v for v in values]
    with suppress(pyarrow.ArrowException, OverflowError, UnicodeError):
        column = pyarrow.array(values, kind, from_pandas=True)
        # JSON's objects need not have the same keys, or any.
        if kind is not None or "struct" not in str(column.type):
            return column
    texts = (None if as_json(value) is None else as_text(value) for value in values)
    # A half of a surrogate pair goes out as an escape.
    return pyarrow.array([t and t.encode(errors="backslashreplace") for t in texts], "string")


def _dump(columns: dict[str, Any]) -> bytes:
    pyarrow = import_pyarrow()
    table, sink = pyarrow.table(columns), pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _repeat_records(words: Any, records: Any, first_doc: int) -> Iterator[Any]:
    """Yield the table of words with their records' columns, in pieces of bounded size."""
    docs = words[_DOC].to_numpy()
    n_rows = max(len(docs), 1)
    if records.nbytes * np.bincount(docs).max(initial=0) > _MAX_GROUP_BYTES:
        longest = max(records.slice(row, 1).nbytes for row in range(len(records)))
        n_rows = max(_MAX_GROUP_BYTES // longest, 1)
    for start in range(0, max(len(docs), 1), n_rows):
        own_docs, own_words = docs[start : start + n_rows], words.slice(start, n_rows)
        repeated = records.take(own_docs)
        columns = {_DOC: first_doc + own_docs}
        columns |= {
            name: repeated[name] for name in (_DOC_ID, _FILE) if name in records.schema.names
        }
        for table in own_words.drop_columns([_DOC]), repeated:
            columns |= dict(zip(table.schema.names, table.columns, strict=True))
        yield import_pyarrow().table(columns)


class _GrowingFile:
    """A temporary Parquet file, which is written again if a later table needs a wider type.

    JSON declares no types, so an id may be a number in one shard and a string in the next.
    """

    def __init__(self, output: Path) -> None:
        # The system's own folder may be too small, or lie in memory.
        self._folder = None if is_stream(output) else output.resolve().parent
        self._pyarrow = import_pyarrow()
        self._file: Any = None
        self._writer: Any = None

    def write(self, table: Any) -> None:
        schema = self._writer.schema if self._writer else table.schema
        pairs = zip(schema, table.schema, strict=True)
        self._use_types({own.name: self._common_type(own, other) for own, other in pairs})
        if len(table):
            self._writer.write_table(self._converted(table))

    def finish(self) -> Iterator[bytes]:
        """Yield the file's bytes. A column that has had no value gets the type of text."""
        null, string = self._pyarrow.null(), self._pyarrow.string()
        self._use_types({f.name: string if f.type == null else f.type for f in self._writer.schema})
        self._writer.close()
        self._file.seek(0)
        yield from iter(partial(self._file.read, 1 << 20), b"")

    def close(self) -> None:
        for part in filter(None, (self._writer, self._file)):
            with suppress(OSError):  # A full disk has been reported.
                part.close()

    def _common_type(self, one: Any, other: Any) -> Any:
        schemas = [self._pyarrow.schema([field]) for field in (one, other)]
        try:
            return self._pyarrow.unify_schemas(schemas, promote_options="permissive").types[0]
        except self._pyarrow.ArrowException:
            return self._pyarrow.string()

    def _use_types(self, types: dict[str, Any]) -> None:
        """Go on in a file with these types, which gets all that has been written."""
        schema, parquet = self._pyarrow.schema(types), self._pyarrow.parquet
        if self._writer and self._writer.schema == schema:
            return
        old_file, old_writer = self._file, self._writer
        self._file = TemporaryFile(dir=self._folder)  # noqa: SIM115 (`close` closes it)
        self._writer = parquet.ParquetWriter(self._file, schema)
        if old_writer:
            with old_file:
                old_writer.close()
                written = parquet.ParquetFile(old_file)
                for group in range(written.num_row_groups):
                    self._writer.write_table(self._converted(written.read_row_group(group)))

    def _converted(self, table: Any) -> Any:
        schema = self._writer.schema
        columns = [
            column if column.type == kind else _record_column(column.to_pylist(), kind)
            for column, kind in zip(table.columns, schema.types, strict=True)
        ]
        return self._pyarrow.table(columns, schema=schema)
