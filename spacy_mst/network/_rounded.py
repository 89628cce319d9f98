"""Products of matrices that are rounded to 8 bits, for parsing.

Each row of the inputs and each column of the weights has its own scale, and the sums are exact.
So here too no row depends on the others.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints, aligned_empty, as_single
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._tiles import PANEL_WIDTH, SMALL_NUMBER, TILE_ROWS, add_tile
from spacy_mst.network._products import add_rows, copy_row

MAX_INT8 = 127
# A stored matrix keeps the weights of so many rows side by side, as one instruction reads them.
_STORED_TOGETHER = 4
_PER_ELEMENT = 4 // np.dtype(SMALL_NUMBER).itemsize
_SUM = np.int32 if _PER_ELEMENT > 1 else np.float32
# The instruction for bytes takes its inputs unsigned.
_SHIFT = 128 * (SMALL_NUMBER is np.uint8)
_WEIGHT = np.int8 if _SHIFT else SMALL_NUMBER
BLOCK_ROWS = 4 * TILE_ROWS
# So many rounded inputs stay in the CPU's cache while each panel passes over them.
_CACHED_ROWS = 32 * TILE_ROWS


class RoundedMatrix(NamedTuple):
    """Weights in 8 bits, in a layout that is the same on every CPU."""

    panels: Array  # of `panels_shape`, filled up with zeros
    scales: Floats  # of each column
    totals: Ints  # of each column's whole numbers


class RowProduct(NamedTuple):
    """A matrix in this CPU's own layout, with scratch space for BLOCK_ROWS rows of its product."""

    panels: Array
    scales: Floats  # of each column
    starts: Array  # of each column's sum, to undo the shift
    rows: Array
    row_scales: Floats
    sums: Array


def panels_shape(depth: int, width: int) -> tuple[int, int, int, int]:
    """Return the shape in which a matrix is stored: [panel, group of rows, column, row]."""
    return -(-width // PANEL_WIDTH), -(-depth // _STORED_TOGETHER), PANEL_WIDTH, _STORED_TOGETHER


def round_matrix(weights: Floats) -> RoundedMatrix:
    """Round each column to whole numbers from -127 to 127.

    For a BiLSTM that is quick enough to do for each batch, so no copy can go stale in training.
    """
    shape = panels_shape(*weights.shape)
    packed = np.zeros(shape[:-1], np.int32)
    scales, totals = _pack(np.require(weights, np.float32, ["C", "W"]), packed)
    panels = packed.view(np.int8).reshape(shape)
    panels.flags.writeable = False  # Loaded ones are too, and each kind is compiled apart.
    return RoundedMatrix(panels, scales, totals)


def restore_matrix(matrix: RoundedMatrix, depth: int) -> Floats:
    """Return the floats that a rounded matrix with so many rows stands for."""
    whole = matrix.panels.transpose(1, 3, 0, 2).reshape(-1, len(matrix.panels) * PANEL_WIDTH)
    return whole[:depth, : len(matrix.scales)] * matrix.scales


def find_damping(sample: Floats) -> Floats:
    """Return a factor for each column of such inputs. The weights' rows are to be divided by it.

    A few of a transformer's columns are many times the others, and leave those few of a row's 255
    steps. Moving half of that size into the weights halves the error (Xiao and others, 2023).
    """
    sizes = np.sqrt(np.square(sample, dtype=np.float64).mean(axis=0)) + 1e-20
    # Powers of two lose no bit, and seldom differ for a sample that is nearly the same.
    return np.exp2(-np.rint(np.log2(sizes / np.median(sizes)).clip(0, 16) / 2)).astype(np.float32)


def multiply_rounded(
    inputs: Floats, matrix: RoundedMatrix, bias: Floats, damping: Floats | None = None
) -> Floats:
    """Return nearly `(inputs * damping) @ weights + bias`."""
    width = len(matrix.scales)
    damping = np.ones(inputs.shape[1], np.float32) if damping is None else damping
    fits = matrix.panels.shape == panels_shape(len(damping), width) and len(bias) == width
    if not fits or inputs.shape[1:] != damping.shape:
        raise ValueError(f"A layer with {width} outputs cannot read vectors of {inputs.shape}.")
    out = aligned_empty((len(inputs), width), np.float32)
    inputs, bias = (np.require(array, np.float32, ["C", "W"]) for array in (inputs, bias))
    # One panel at a time gets this CPU's layout, so the weights are held once, and in 8 bits.
    product = _allocate_product(matrix, 1, min(len(inputs), _CACHED_ROWS), TILE_ROWS)
    widened = product.panels.view(_WEIGHT).ravel()
    _fill_product(out, inputs, damping, matrix.panels, widened, product, bias)
    return out


def prepare_rows(weights: Floats) -> RowProduct:
    """Round a matrix whose width is a multiple of PANEL_WIDTH, for `multiply_rows`."""
    matrix = round_matrix(weights)
    product = _allocate_product(matrix, len(matrix.panels), BLOCK_ROWS, BLOCK_ROWS)
    _widen_all(matrix.panels.ravel(), product.panels.view(_WEIGHT).ravel())
    return product


def _allocate_product(matrix: RoundedMatrix, n_panels: int, n_rows: int, n_sums: int) -> RowProduct:
    depth = matrix.panels.shape[1] * _STORED_TOGETHER
    return RowProduct(
        aligned_empty((n_panels, depth // _PER_ELEMENT, PANEL_WIDTH), _SUM),
        matrix.scales,
        (-_SHIFT * matrix.totals).astype(_SUM),
        np.zeros((n_rows, depth), SMALL_NUMBER),
        np.empty(n_rows, np.float32),
        aligned_empty((n_sums, n_panels * PANEL_WIDTH), _SUM),
    )


@inline
def _size(value: float) -> np.int32:
    """Return the bits of a float's magnitude, which sort as it does and vectorise better."""
    return np.int32(np.float32(value).view(np.int32) & np.int32(0x7FFFFFFF))


@inline
def _scale(size: np.int32) -> float:
    """Return the step that makes the magnitude with these bits 127 steps long."""
    return as_single(np.int32(size).view(np.float32) + as_single(1e-20)) / as_single(MAX_INT8)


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
        group, shift = row // _STORED_TOGETHER, row % _STORED_TOGETHER * 8
        for first in range(0, width, PANEL_WIDTH):
            source, target = weights[row, first:], packed[first // PANEL_WIDTH, group]
            own_inverses, own_totals = inverses[first:], totals[first:]
            for i in range(min(PANEL_WIDTH, width - first)):
                whole = np.int32(np.rint(source[i] * own_inverses[i]))
                own_totals[i] += whole
                target[i] |= (whole & 0xFF) << shift
    return scales, totals


@inline
def _widen(stored: Array, widened: Array) -> None:
    """Copy flat panels into the type and the order in which this CPU multiplies them."""
    if _PER_ELEMENT == _STORED_TOGETHER:
        copy_row(widened, stored)
        return
    for first in range(0, len(widened), PANEL_WIDTH * _STORED_TOGETHER):
        source, target = stored[first:], widened[first:]
        for column in range(PANEL_WIDTH):
            for row in range(_STORED_TOGETHER):
                element = row // _PER_ELEMENT * PANEL_WIDTH + column
                place = element * _PER_ELEMENT + row % _PER_ELEMENT
                target[place] = source[column * _STORED_TOGETHER + row]


@kernel
def _widen_all(stored: Array, widened: Array) -> None:
    _widen(stored, widened)


@inline
def round_row(product: RowProduct, row: int, source: Floats) -> None:
    """Round `source` into a row of the product's input."""
    size = np.int32(0)
    for i in range(len(source)):
        size = max(size, _size(source[i]))
    scale = product.row_scales[row] = _scale(size)
    inverse, target = as_single(1) / scale, product.rows[row]
    for i in range(len(source)):
        target[i] = np.int32(np.rint(source[i] * inverse)) + _SHIFT


@inline
def multiply_rows(product: RowProduct, count: int) -> None:
    for row in range(count):
        copy_row(product.sums[row], product.starts)
    add_rows(product.sums, product.rows, product.panels, 0, count)


@inline
def read_row(product: RowProduct, row: int, added: Floats, target: Floats) -> None:
    """Write a row of the product, plus `added`, to `target`."""
    _scale_sums(product.sums[row], product.scales, product.row_scales[row], added, target)


@inline
def _scale_sums(sums: Array, scales: Floats, scale: float, added: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = as_single(sums[i]) * scales[i] * scale + added[i]


@kernel
def _fill_product(
    out: Floats,
    inputs: Floats,
    damping: Floats,
    panels: Array,
    widened: Array,
    product: RowProduct,
    bias: Floats,
) -> None:
    """Multiply the inputs by each panel in turn. `widened` is a flat view of `product.panels`."""
    stored, damped = panels.reshape(len(panels), -1), np.empty(len(damping), np.float32)
    for first in range(0, len(inputs), _CACHED_ROWS):
        count = min(_CACHED_ROWS, len(inputs) - first)
        for row in range(count):
            source = inputs[first + row]
            for i in range(len(damped)):
                damped[i] = source[i] * damping[i]
            round_row(product, row, damped)
        for panel in range(len(panels)):
            _widen(stored[panel], widened)
            _fill_columns(out[first : first + count], panel * PANEL_WIDTH, product, bias)


@inline
def _fill_columns(out: Floats, left: int, product: RowProduct, bias: Floats) -> None:
    """Write the product of the rounded rows and one panel to the columns from `left` on."""
    rows, sums, panel = product.rows, product.sums, product.panels[0]
    right = min(left + PANEL_WIDTH, len(bias))
    starts, scales, added = product.starts[left:right], product.scales[left:], bias[left:]
    for top in range(0, len(out), TILE_ROWS):
        count = min(TILE_ROWS, len(out) - top)
        for row in range(count):
            copy_row(sums[row, : len(starts)], starts)
        add_tile(sums, 0, rows, top * rows.shape[1], panel, (count, PANEL_WIDTH, len(panel)))
        for row in range(count):
            scale = product.row_scales[top + row]
            _scale_sums(sums[row], scales, scale, added, out[top + row, left:right])
