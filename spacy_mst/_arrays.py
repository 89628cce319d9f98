"""Names for the array types that the layers pass to each other."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
Hashes = NDArray[np.uint32]
Array = NDArray[Any]

# Casts for kernels, where they decide the machine type but mean a plain number to a reader.
# An unsigned index also spares numba's test for a negative one.
as_int = cast(Callable[[Any], int], np.int64)
as_index = cast(Callable[[Any], int], np.uint64)
as_single = cast(Callable[[Any], float], np.float32)

_CACHE_LINE = 64


def aligned_empty(shape: tuple[int, ...], kind: Any) -> Array:
    """Return an empty array that starts on a cache line, so that no short vector straddles two."""
    n_bytes = math.prod(shape) * np.dtype(kind).itemsize
    memory = np.empty(n_bytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + n_bytes].view(kind).reshape(shape)


def aligned_copy(array: Array, kind: Any) -> Array:
    copy = aligned_empty(array.shape, kind)
    np.copyto(copy, array, casting="unsafe")
    return copy
