"""The steps of a transformer's layer between its products: attention, GELU and the norm.

Long sums are taken in doubles, so that the order in which a CPU adds them changes no float.
"""

import numpy as np

from spacy_mst._arrays import Floats, Ints, aligned_empty, as_single
from spacy_mst._kernels._jit import inline, inline_sum, kernel
from spacy_mst._kernels._tiles import PANEL_WIDTH
from spacy_mst.network._activations import exp, gelu
from spacy_mst.network._products import add_rows, copy_row


def attend(queries: Floats, keys: Floats, values: Floats, lengths: Ints, n_heads: int) -> Floats:
    """Return each piece's mix of the values in its own sequence. Sequences lie end to end."""
    out, head_width = np.empty_like(queries), queries.shape[1] // n_heads
    size = _whole_panels(int(lengths.max())) * _whole_panels(max(head_width, int(lengths.max())))
    _attend(out, queries, keys, values, lengths, head_width, aligned_empty((4, size), np.float32))
    return out


def _whole_panels(width: int) -> int:
    return -(-width // PANEL_WIDTH) * PANEL_WIDTH


@kernel
def _attend(
    out: Floats,
    queries: Floats,
    keys: Floats,
    values: Floats,
    lengths: Ints,
    width: int,
    scratch: Floats,
) -> None:
    """Fill `out` for one sequence and one head of this `width` at a time."""
    end, value_panels = 0, -(-width // PANEL_WIDTH)
    for length in lengths:
        start, end, key_panels = end, end + length, -(-length // PANEL_WIDTH)
        padded, mixed_width = key_panels * PANEL_WIDTH, value_panels * PANEL_WIDTH
        own_queries = scratch[0][: length * width].reshape(length, width)
        own_keys = scratch[1][: padded * width].reshape(key_panels, width, PANEL_WIDTH)
        weights = scratch[2][: length * padded].reshape(length, padded)
        own_values = scratch[3][: padded * mixed_width].reshape(value_panels, padded, PANEL_WIDTH)
        mixed = scratch[0][: length * mixed_width].reshape(length, mixed_width)
        # The heads write only the places of real pieces.
        _clear(scratch[1][: own_keys.size])
        _clear(scratch[3][: own_values.size])
        for left in range(0, out.shape[1], width):
            for piece in range(length):
                copy_row(own_queries[piece], queries[start + piece, left:])
                _set_column(own_keys, piece, keys[start + piece, left:])
                _set_row(own_values, piece, values[start + piece, left : left + width])
            _clear(scratch[2][: weights.size])
            add_rows(weights, own_queries, own_keys, 0, length)
            for piece in range(length):
                _softmax(weights[piece], length, as_single(1 / np.sqrt(width)))
            _clear(scratch[0][: mixed.size])
            add_rows(mixed, weights, own_values, 0, length)
            for piece in range(length):
                copy_row(out[start + piece, left : left + width], mixed[piece])


@inline
def _clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0


@inline
def _set_column(panels: Floats, column: int, source: Floats) -> None:
    panel, place = panels[column // PANEL_WIDTH], column % PANEL_WIDTH
    for row in range(len(panel)):
        panel[row, place] = source[row]


@inline
def _set_row(panels: Floats, row: int, source: Floats) -> None:
    for panel in range(len(panels)):
        own = source[panel * PANEL_WIDTH : (panel + 1) * PANEL_WIDTH]
        copy_row(panels[panel, row, : len(own)], own)


@inline
def _softmax(scores: Floats, count: int, factor: float) -> None:
    """Turn the first `count` scores, times `factor`, into probabilities, and the rest into zeros.

    Each loop runs over the whole row, whose length is a multiple of any vector's.
    """
    lowest = np.int32(-(2**30))
    top = lowest  # A whole number is near enough to keep `exp` in range, and vectorises.
    for i in range(len(scores)):
        top = max(top, np.int32(scores[i] * factor) if i < count else lowest)
    for i in range(len(scores)):
        scores[i] = exp(scores[i] * factor - as_single(top)) * as_single(i < count)
    inverse = as_single(1 / _sum(scores))
    for i in range(len(scores)):
        scores[i] *= inverse


@inline_sum
def _sum(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@inline_sum
def _sum_of_squares(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i] * values[i]
    return total


@kernel
def apply_gelu(states: Floats) -> None:
    for row in range(len(states)):
        state = states[row]
        for i in range(len(state)):
            state[i] = gelu(state[i])


@kernel
def add_and_normalize(
    states: Floats, added: Floats, gain: Floats, bias: Floats, epsilon: float
) -> None:
    """Add to each state, bring it to mean 0 and variance 1, and then apply `gain` and `bias`."""
    width = states.shape[1]
    for row in range(len(states)):
        state, own = states[row], added[row]
        for i in range(width):
            state[i] += own[i]
        mean = as_single(_sum(state) / width)
        for i in range(width):
            state[i] -= mean
        inverse = as_single(1 / np.sqrt(_sum_of_squares(state) / width + epsilon))
        for i in range(width):
            state[i] = state[i] * inverse * gain[i] + bias[i]
