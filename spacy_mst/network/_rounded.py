"""Products of matrices that are rounded to 8 bits, for parsing.

Each row of the inputs and each column of the weights has its own scale, and the sums are exact.
So here too no row depends on the others.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints, aligned_empty, as_single
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._tiles import PANEL_WIDTH, SMALL_NUMBER, TILE_ROWS
from spacy_mst.network._products import add_rows, copy_row, to_panels

_MAX_INT8 = 127
_PER_ELEMENT = 4 // np.dtype(SMALL_NUMBER).itemsize
_BITS = 32 // _PER_ELEMENT
_SUM = np.int32 if _PER_ELEMENT > 1 else np.float32
# The instruction for bytes takes its inputs unsigned.
_SHIFT = 128 * (SMALL_NUMBER is np.uint8)
BLOCK_ROWS = 4 * TILE_ROWS


class Rounded(NamedTuple):
    """Weights rounded to 8 bits, with scratch space for BLOCK_ROWS rows of their product."""

    panels: Array
    scales: Floats  # of each column
    starts: Array  # of each column's sum, to undo the shift
    rows: Array
    row_scales: Floats
    sums: Array


def round_weights(weights: Floats) -> Rounded:
    """Round and pack a matrix whose width is a multiple of PANEL_WIDTH.

    It is quick enough to do for each batch, so that there is no copy to go stale in training.
    """
    depth, width = -(-len(weights) // _PER_ELEMENT), weights.shape[1]
    packed = np.zeros((depth, width), np.int32)
    scales, totals = _pack(np.require(weights, np.float32, ["C", "W"]), packed)
    return Rounded(
        to_panels(packed.astype(_SUM, copy=False)),
        scales,
        (-_SHIFT * totals).astype(_SUM),
        np.zeros((BLOCK_ROWS, depth * _PER_ELEMENT), SMALL_NUMBER),
        np.empty(BLOCK_ROWS, np.float32),
        aligned_empty((BLOCK_ROWS, width), _SUM),
    )


def multiply_rounded(inputs: Floats, weights: Floats, bias: Floats) -> Floats:
    """Return nearly `inputs @ weights + bias`."""
    if inputs.shape[1:] != weights.shape[:1] or weights.shape[1] % PANEL_WIDTH:
        raise ValueError(f"A layer of shape {weights.shape} got vectors of shape {inputs.shape}.")
    out = aligned_empty((len(inputs), weights.shape[1]), np.float32)
    inputs, bias = (np.require(array, np.float32, ["C", "W"]) for array in (inputs, bias))
    _fill_product(out, inputs, round_weights(weights), bias)
    return out


@inline
def _size(value: float) -> np.int32:
    """Return the bits of a float's magnitude, which sort as it does and vectorise better."""
    return np.int32(np.float32(value).view(np.int32) & np.int32(0x7FFFFFFF))


@inline
def _scale(size: np.int32) -> float:
    """Return the step that makes the magnitude with these bits 127 steps long."""
    return as_single(np.int32(size).view(np.float32) + as_single(1e-20)) / as_single(_MAX_INT8)


@kernel
def _pack(weights: Floats, packed: Ints) -> tuple[Floats, Ints]:
    """Round the weights into `packed`. Return each column's scale and the sum of its integers."""
    width = weights.shape[1]
    sizes, totals = np.empty(width, np.int32), np.empty(width, np.int32)
    scales, inverses = np.empty(width, np.float32), np.empty(width, np.float32)
    for i in range(width):
        sizes[i] = totals[i] = 0
    for row in range(len(weights)):
        source = weights[row]
        for i in range(width):
            sizes[i] = max(sizes[i], _size(source[i]))
    for i in range(width):
        scales[i] = _scale(sizes[i])
        inverses[i] = as_single(1) / scales[i]
    for row in range(len(weights)):
        source, target = weights[row], packed[row // _PER_ELEMENT]
        shift = row % _PER_ELEMENT * _BITS
        for i in range(width):
            whole = np.int32(np.rint(source[i] * inverses[i]))
            totals[i] += whole
            target[i] |= (whole & (1 << _BITS) - 1) << shift
    return scales, totals


@inline
def round_row(weights: Rounded, row: int, source: Floats) -> None:
    """Round `source` into a row of the input to the next `multiply_rows`."""
    size = np.int32(0)
    for i in range(len(source)):
        size = max(size, _size(source[i]))
    scale = weights.row_scales[row] = _scale(size)
    inverse, target = as_single(1) / scale, weights.rows[row]
    for i in range(len(source)):
        target[i] = np.int32(np.rint(source[i] * inverse)) + _SHIFT
    copy_row(weights.sums[row], weights.starts)


@inline
def multiply_rows(weights: Rounded, count: int) -> None:
    add_rows(weights.sums, weights.rows, weights.panels, 0, count)


@inline
def read_row(weights: Rounded, row: int, added: Floats, target: Floats) -> None:
    """Write a row of the product, plus `added`, to `target`."""
    sums, scales, scale = weights.sums[row], weights.scales, weights.row_scales[row]
    for i in range(len(target)):
        target[i] = as_single(sums[i]) * scales[i] * scale + added[i]


@kernel
def _fill_product(out: Floats, inputs: Floats, weights: Rounded, bias: Floats) -> None:
    for first in range(0, len(inputs), BLOCK_ROWS):
        count = min(BLOCK_ROWS, len(inputs) - first)
        for row in range(count):
            round_row(weights, row, inputs[first + row])
        multiply_rows(weights, count)
        for row in range(count):
            read_row(weights, row, bias, out[first + row])
