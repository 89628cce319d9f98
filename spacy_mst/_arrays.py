"""Names for the array types that the layers pass to each other."""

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
