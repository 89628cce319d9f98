"""Parquet: records in, and one row a word out. It needs the extra `parquet`."""

import io
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from spacy_mst._arrays import Array
from spacy_mst._errors import InputError
from spacy_mst.formats._lines import Meter, source_name
from spacy_mst.formats._output import is_stream
from spacy_mst.formats._records import FieldNames, Record, RecordMaker

_BATCH_ROWS = 64
_BUFFER_BYTES = 1 << 20


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs an extra: pip install 'spacy-mst[parquet]'") from None
    return pyarrow


def read_parquet(path: Path, wanted: FieldNames, meter: Meter, is_whole: bool) -> Iterator[Record]:
    """Yield each row's record, with its other fields only if `is_whole`."""
    pyarrow, source = import_pyarrow(), source_name(path)
    if is_stream(path):
        raise InputError.at(source, None, "Parquet is read from its end, so it must be a file")
    try:
        # Without a buffer, each group of rows would be read whole.
        with (
            path.open("rb") as stream,
            pyarrow.parquet.ParquetFile(
                stream, buffer_size=_BUFFER_BYTES, pre_buffer=False
            ) as file,
        ):
            make_record = RecordMaker(source, None, file.schema_arrow.names, wanted)
            columns, number = None if is_whole else make_record.names, 0
            row_bytes = path.stat().st_size / max(file.metadata.num_rows, 1)
            for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                meter.bytes_read += row_bytes * len(batch)
                for row in batch.to_pylist():
                    number += 1
                    yield make_record(number, row)
    except InputError:
        raise
    except (OSError, ValueError, OverflowError, pyarrow.ArrowException) as error:
        cause = getattr(error, "strerror", None) or f"cannot read it as Parquet: {error}"
        raise InputError.at(source, None, cause) from None


def dump_table(table: Mapping[str, Array]) -> bytes:
    """Return some named columns as a part for `join_tables`."""
    pyarrow = import_pyarrow()
    arrays = [
        pyarrow.array(column, pyarrow.string() if column.dtype == np.object_ else None)
        for column in table.values()
    ]
    batch, sink = pyarrow.record_batch(arrays, list(table)), pyarrow.BufferOutputStream()
    with pyarrow.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()


def join_tables(parts: Iterator[bytes], empty: Callable[[], bytes]) -> Iterator[bytes]:
    """Yield the bytes of a Parquet file with a group of rows for each part, or for `empty()`."""
    pyarrow, sink, writer = import_pyarrow(), io.BytesIO(), None
    try:
        for part in chain([next(parts, None) or empty()], parts):
            table = pyarrow.ipc.open_stream(part).read_all()
            writer = writer or pyarrow.parquet.ParquetWriter(sink, table.schema)
            writer.write_table(table)
            yield sink.getvalue()
            sink.seek(0)
            sink.truncate()
    finally:
        if writer:
            writer.close()
    yield sink.getvalue()
