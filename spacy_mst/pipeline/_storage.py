"""The saved form of a component.

    magic (8 bytes) | format version | header size | CRC-32 of the rest | JSON header | arrays

The three numbers are little-endian uint32. The header lists each array's name, type and shape.
"""

import math
import os
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import srsly

from spacy_mst._arrays import Array, aligned_copy

FORMAT_VERSION = 1
_MAGIC = b"spacyMST"
_PREFIX = struct.Struct("<8sIII")
_TYPES = {"<i2": np.int16, "<u4": np.uint32}


class NewerFormatError(ValueError):
    pass


def dump(state: Mapping[str, Any], arrays: Mapping[str, Array]) -> bytes:
    stored = {name: array.astype(array.dtype.newbyteorder("<")) for name, array in arrays.items()}
    layout = [(name, array.dtype.str, array.shape) for name, array in stored.items()]
    header = srsly.json_dumps({"state": state, "arrays": layout}).encode()
    body = b"".join((header, *(array.tobytes() for array in stored.values())))
    return _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(header), crc32(body)) + body


def load(data: bytes) -> tuple[dict[str, Any], dict[str, Array]]:
    if len(data) < _PREFIX.size or not data.startswith(_MAGIC):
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
        flat = np.frombuffer(body, kind, math.prod(shape), offset)
        arrays[name] = aligned_copy(flat.reshape(shape), native)
        offset += flat.nbytes
    return header["state"], arrays


def write_whole(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
