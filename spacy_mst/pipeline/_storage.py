"""The saved form of a component or the tokenizer.

    magic (8 bytes) | format version | header size | CRC-32 of the rest | JSON header | arrays

The three numbers are little-endian uint32. The header lists each array's name, type and shape.
"""

import math
import struct
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import reduce
from typing import Any
from zlib import crc32

import numpy as np
import srsly

from spacy_mst._arrays import Array, aligned_copy
from spacy_mst._settings import check_number, table_size
from spacy_mst.linear._tables import Table

FORMAT_VERSION = 4
FILE = "model"  # in a component's folder
_MAGIC = b"spacyMST"
_PREFIX = struct.Struct("<8sIII")
_TYPES: dict[str, type] = {"<i2": np.int16, "<u4": np.uint32, "|u1": np.uint8}
_TYPES |= {"|i1": np.int8, "<i4": np.int32, "<f4": np.float32}


class NewerFormatError(ValueError):
    """The data was saved by a later release."""


def dump(state: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    """Serialize a JSON state and some arrays in the current format."""
    # A transformer is so large that each copy of it counts.
    stored = {
        name: array.astype(array.dtype.newbyteorder("<"), order="C", copy=False)
        for name, array in arrays.items()
    }
    layout = [(name, array.dtype.str, array.shape) for name, array in stored.items()]
    header = srsly.json_dumps({"state": state, "arrays": layout}).encode()
    body: list[Any] = [header, *stored.values()]
    checksum = reduce(lambda so_far, part: crc32(part, so_far), body, 0)
    return b"".join([_PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header), checksum), *body])


def is_dump(data: bytes) -> bool:
    """Return whether some bytes, or a view of them, begin as those of `dump` do."""
    return len(data) >= _PREFIX.size and data[: len(_MAGIC)] == _MAGIC


def load(data: bytes, *, copies: bool = True) -> tuple[dict[str, Any], dict[str, Array]]:
    """Return the state and the arrays that `dump` saved, in this format or an older one.

    Kernels need aligned copies. Without them, the arrays are read-only views of `data`.
    """
    if not is_dump(data):
        raise ValueError("it does not begin as a spacy-mst model does")
    _, version, offset, checksum = _PREFIX.unpack_from(data)
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"is in model format {version}, but this release reads formats up to {FORMAT_VERSION}"
        )
    body = memoryview(data)[_PREFIX.size :]
    if crc32(body) != checksum:
        raise ValueError("its checksum is wrong, so it is truncated or altered")
    header = srsly.json_loads(bytes(body[:offset]))
    arrays = {}
    for name, kind, shape in header["arrays"]:
        native = _TYPES[kind]
        view = np.frombuffer(body, kind, math.prod(shape), offset).reshape(shape)
        arrays[name] = aligned_copy(view, native) if copies else view
        offset += view.nbytes
    return header["state"], arrays


def dump_with_tables(
    state: Mapping[str, Any], arrays: Mapping[str, Array], tables: Mapping[str, Table]
) -> bytes:
    """Serialize as `dump` does, with the tables' weights and scales added."""
    # A float's hex form survives JSON exactly.
    scales = {name: table.scale.hex() for name, table in tables.items()}
    weights = {name: table.weights for name, table in tables.items()}
    return dump({**state, "scales": scales}, {**arrays, **weights})


def checked_tables(
    bits: Mapping[str, int], scales: Mapping[str, str], arrays: Mapping[str, Array]
) -> dict[str, Table]:
    """Return the loaded tables, after checking their sizes and scales.

    Kernels do not check their bounds, so each table must be exactly the size they assume.
    """
    tables = {name: Table(arrays[name], float.fromhex(scales[name])) for name in bits}
    for name, (weights, scale) in tables.items():
        if weights.shape != (table_size(bits[name]),) or weights.dtype != np.int16:
            raise ValueError(f"its table {name!r} has the wrong size or type")
        check_number(f"the scale of its table {name!r}", scale, 0.0, 1e6)
    return tables


@contextmanager
def naming_faults(source: str) -> Iterator[None]:
    """Turn whatever goes wrong in loading into a message about the source."""
    try:
        yield
    except NewerFormatError as error:
        raise ValueError(f"{source} {error}. Upgrade spacy-mst.") from None
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        raise ValueError(f"{source} cannot be loaded: it is damaged ({error!r}).") from None
    except ValueError as error:
        raise ValueError(f"{source} cannot be loaded: {str(error).rstrip('.')}.") from None
