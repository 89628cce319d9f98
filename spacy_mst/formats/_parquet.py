"""Reading records from Parquet files and datasets. It needs the extra `parquet`."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from spacy_mst._errors import InputError
from spacy_mst.formats._lines import Meter, source_name
from spacy_mst.formats._output import is_stream
from spacy_mst.formats._records import FieldNames, Record, Records, choose_fields

_BATCH_ROWS, _BATCH_BYTES = 64, 1 << 26
_BUFFER_BYTES = 1 << 20


class Partition(NamedTuple):
    """The fields that the folders of a file give to all of its records, as in `lang=en/`."""

    values: dict[str, Any]
    types: dict[str, Any]  # pyarrow's, for a Parquet file


def import_pyarrow() -> Any:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs an extra: pip install 'spacy-mst[parquet]'") from None
    return pyarrow


def find_partitions(folder: Path, files: Sequence[Path]) -> dict[Path, Partition]:
    """Return the partition of each Parquet file of a dataset, with the types that all agree on."""
    pyarrow = import_pyarrow()
    from pyarrow import dataset

    with _reporting(str(folder)):
        paths = {file.absolute().as_posix(): file for file in files}
        base = folder.absolute().as_posix()
        found = dataset.dataset(list(paths), partitioning="hive", partition_base_dir=base)
        schema = found.partitioning.schema if found.partitioning else pyarrow.schema([])
        partitions = {}
        for fragment in found.get_fragments():
            values = dataset.get_partition_keys(fragment.partition_expression)
            types = {field.name: field.type for field in schema if field.name in values}
            partitions[paths[fragment.path]] = Partition({key: values[key] for key in types}, types)
        return partitions


def open_parquet(
    path: Path, wanted: FieldNames, partition: Partition, meter: Meter, is_whole: bool
) -> tuple[dict[str, Any], Records]:
    """Return the types of the wanted fields, and the records.

    They have their other fields only if `is_whole`.
    """
    source = source_name(path)
    if is_stream(path):
        raise InputError.at(source, None, "Parquet is read from its end, so it must be a file")
    with _open(path) as file:
        types = partition.types | {field.name: field.type for field in file.schema_arrow}
    text, id, kept = choose_fields(source, None, types, wanted)
    needed = {name: types[name] for name in (text, id, *kept) if name is not None}
    return needed, _read_records(path, types if is_whole else needed, meter)


@contextmanager
def _reporting(source: str) -> Iterator[None]:
    pyarrow = import_pyarrow()
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, OverflowError, pyarrow.ArrowException) as error:
        cause = getattr(error, "strerror", None) or f"cannot read it as Parquet: {error}"
        raise InputError.at(source, None, cause.strip()) from None


@contextmanager
def _open(path: Path, **options: Any) -> Iterator[Any]:
    """Open a file to be read in small pieces. A dataset's scanner would read far ahead."""
    with _reporting(str(path)), path.open("rb") as stream:
        yield import_pyarrow().parquet.ParquetFile(
            stream,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            # In nanoseconds, Spark's timestamps would wrap around after the year 2262.
            coerce_int96_timestamp_unit="us",
            **options,
        )


def _read_records(path: Path, wanted: Collection[str], meter: Meter) -> Records:
    numbers = count(1)
    with _open(path) as file:
        names = [name for name in file.schema_arrow.names if name in wanted]
        row_bytes = path.stat().st_size / max(file.metadata.num_rows, 1)
        for group in range(file.num_row_groups):
            size = _rows_per_batch(path, file.metadata, group, names)
            for batch in file.iter_batches(size, [group], names, use_threads=False):
                meter.counted += row_bytes * len(batch)
                for values in zip(*map(_as_python, batch.columns), strict=True):
                    yield Record(next(numbers), dict(zip(names, values, strict=True)))


def _rows_per_batch(path: Path, metadata: Any, group: int, names: Collection[str]) -> int:
    """Return how many rows of a group fit into memory, however well the file compresses them."""
    own, row_bytes = metadata.row_group(group), 1
    for column in map(own.column, range(own.num_columns)):
        name = column.path_in_schema
        if name not in names and name.partition(".")[0] not in names:
            continue
        size = column.total_uncompressed_size
        row_bytes += max(size, column.num_values) // max(own.num_rows, 1)
        if size * _BATCH_ROWS > _BATCH_BYTES and column.has_dictionary_page:
            # Each row may repeat a value that the file has only once.
            is_plain = name in names and column.physical_type == "BYTE_ARRAY"
            row_bytes += _longest_repeated(path, metadata, group, name) if is_plain else 0
    return min(max(_BATCH_BYTES // row_bytes, 1), _BATCH_ROWS)


def _longest_repeated(path: Path, metadata: Any, group: int, name: str) -> int:
    """Return the bytes of the longest value in a column's dictionary."""
    from pyarrow import compute

    with _open(path, metadata=metadata, read_dictionary=[name]) as file:
        first = next(file.iter_batches(1, [group], [name], use_threads=False))
    values = getattr(first.column(0), "dictionary", None)
    return 0 if values is None else compute.max(compute.binary_length(values)).as_py() or 0


def _as_python(column: Any) -> list[Any]:
    """Return a column's values. A time that Python cannot hold becomes a string."""

    def convert(scalar: Any) -> Any:
        try:
            return scalar.as_py()
        except (ValueError, OverflowError):
            return scalar.cast("string").as_py().replace(" ", "T")

    try:
        return column.to_pylist()
    except (ValueError, OverflowError):
        return list(map(convert, column))
