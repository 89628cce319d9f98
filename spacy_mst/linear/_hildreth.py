"""The smallest change of weights that meets some margins: the step of every MIRA learner."""

import numpy as np

from spacy_mst._arrays import Floats, Hashes, Ints, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._weights import Weights, add_range

_TOLERANCE = 1e-4


@kernel
def merge(starts: Ints, indices: Hashes, values: Floats) -> tuple[Ints, Hashes, Floats]:
    """Sum the repeated indices within each sparse vector, so that its norm is right.

    Entries that cancel out or are switched off are dropped.
    """
    longest = 1
    for row in range(len(starts) - 1):
        longest = max(longest, starts[row + 1] - starts[row])
    size = 4
    while size < 2 * longest:
        size *= 2
    places = np.empty(size, np.int32)
    new_starts = np.empty(len(starts), np.int64)
    new_indices, new_values = np.empty(len(indices), np.uint32), np.empty(len(indices), np.float32)
    end = new_starts[0] = 0
    for row in range(len(starts) - 1):
        for slot in range(size):
            places[slot] = -1
        for i in range(starts[row], starts[row + 1]):
            index = indices[i]
            if index < MAX_CLASSES:
                continue
            slot = (as_int(index) * 0x9E3779B1 >> 20) & (size - 1)
            while places[slot] >= 0 and new_indices[places[slot]] != index:
                slot = (slot + 1) & (size - 1)
            if places[slot] < 0:
                places[slot], new_indices[end], new_values[end] = end, index, 0.0
                end += 1
            new_values[places[slot]] += values[i]
        kept = new_starts[row]
        for i in range(new_starts[row], end):
            new_indices[kept], new_values[kept] = new_indices[i], new_values[i]
            kept += new_values[i] != 0
        end = new_starts[row + 1] = kept
    return new_starts, new_indices[:end], new_values[:end]


@kernel
def meet_margins(
    weights: Weights,
    starts: Ints,
    indices: Hashes,
    values: Floats,
    margins: Floats,
    max_step: float,
    max_sweeps: int,
) -> None:
    """Move the weights as little as possible so that each vector scores at least its margin.

    This is Hildreth's method: coordinate ascent on the dual, whose variables `max_step` bounds.
    With one vector, one sweep is exact.
    """
    starts, indices, values = merge(starts, indices, values)
    steps = np.empty(len(margins), np.float64)
    for row in range(len(margins)):
        steps[row] = 0.0
    for _ in range(max_sweeps):
        largest = 0.0
        for row in range(len(margins)):
            score = norm = 0.0
            for i in range(starts[row], starts[row + 1]):
                score += weights.values[indices[i]] * values[i]
                norm += values[i] * values[i]
            if norm > 0:
                step = min(max(steps[row] + (margins[row] - score) / norm, 0.0), max_step)
                change, steps[row] = step - steps[row], step
                if change != 0:
                    add_range(weights, indices, values, starts[row], starts[row + 1], change)
                    largest = max(largest, abs(change) * norm)
        if largest < _TOLERANCE:
            break
