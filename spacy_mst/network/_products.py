"""Products of matrices in which no row depends on the others, to the last bit."""

import numpy as np

from spacy_mst._arrays import Array, Floats, aligned_copy
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._tiles import PANEL_WIDTH, TILE_ROWS, add_tile

# These rows stay in the CPU's cache while each panel passes over them.
_CACHED_ROWS = 16 * TILE_ROWS


def multiply(inputs: Floats, weights: Floats, bias: Floats | float = 0.0) -> Floats:
    """Return `inputs @ weights + bias`."""
    if not isinstance(weights, np.ndarray):  # On a GPU.
        return inputs @ weights + bias
    if inputs.shape[1:] != weights.shape[:1]:
        raise ValueError(f"A layer for width {len(weights)} got vectors of shape {inputs.shape}.")
    panels, width = to_panels(weights.astype(np.float32, copy=False)), weights.shape[1]
    out = np.empty((len(inputs), len(panels) * PANEL_WIDTH), np.float32)
    padded_bias = np.zeros(out.shape[1], np.float32)
    padded_bias[:width] = bias
    _fill_product(out, np.require(inputs, np.float32, ["C", "W"]), panels, padded_bias)
    return out[:, :width]


def to_panels(weights: Array) -> Array:
    """Return [panel, row, column], with columns of zeros to fill the last panel."""
    if missing := -weights.shape[1] % PANEL_WIDTH:
        weights = np.hstack((weights, np.zeros((len(weights), missing), weights.dtype)))
    return aligned_copy(
        weights.reshape(len(weights), -1, PANEL_WIDTH).swapaxes(0, 1), weights.dtype
    )


@kernel
def _fill_product(out: Floats, inputs: Floats, panels: Floats, bias: Floats) -> None:
    for first in range(0, len(inputs), _CACHED_ROWS):
        end = min(first + _CACHED_ROWS, len(inputs))
        for row in range(first, end):
            copy_row(out[row], bias)
        add_rows(out, inputs, panels, first, end)


@inline
def copy_row(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inline
def add_rows(out: Array, inputs: Array, panels: Array, first: int, end: int) -> None:
    """Add `inputs[first:end] @ weights` to `out[first:end]`, with the weights given as panels."""
    width, depth = out.shape[1], inputs.shape[1]
    for panel in range(len(panels)):
        for row in range(first, end, TILE_ROWS):
            sizes = min(TILE_ROWS, end - row), width, panels.shape[1]
            place = row * width + panel * PANEL_WIDTH
            add_tile(out, place, inputs, row * depth, panels[panel], sizes)
