"""The steps of an LSTM in one direction, and their gradients.

A word's gates are four runs of one width: input, forget, output, and the cell's new content.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints, as_single
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._tiles import PANEL_WIDTH
from spacy_mst.network._activations import tanh
from spacy_mst.network._layers import Sequences
from spacy_mst.network._products import add_rows, copy_row, multiply, to_panels
from spacy_mst.network._rounded import (
    BLOCK_ROWS,
    RowProduct,
    multiply_rows,
    prepare_rows,
    read_row,
    round_row,
)

# So many sequences advance together, and share each reading of the weights.
_ABREAST = BLOCK_ROWS


class Run(NamedTuple):
    """One direction's pass over some sequences, with what the backward pass needs."""

    firsts: Ints  # the word that each sequence reads first, from the longest sequence down
    lengths: Ints
    step: int  # 1 or -1
    gates: Floats  # [word, 4 * width]; like the cells, kept only for the gradients
    cells: Floats  # [word, width]
    outputs: Floats  # [word, side, width], which the two directions share


def run_lstm(shares: Sequences, recurrent: Floats, side: int, outputs: Floats, keep: bool) -> Run:
    """Run one direction of an LSTM, and fill its half of `outputs`. Side 0 reads forwards.

    `shares` has what the inputs add to the gates' sums. With `keep`, the gates' values overwrite
    those, for the gradient. Without it, the products are rounded to 8 bits.
    """
    sums, lengths, rows, _ = shares
    order = np.argsort(-lengths, kind="stable")
    ends = np.cumsum(lengths, dtype=np.int64)
    firsts, step = (ends - 1, -1) if side else (ends - lengths, 1)
    n_kept, width = len(outputs) * keep, len(recurrent)
    cells, halves = np.empty((n_kept, width), np.float32), outputs.reshape(-1, 2, width)
    run = Run(firsts[order], lengths[order].astype(np.int64), step, sums[:n_kept], cells, halves)
    weights = (to_panels(recurrent), None) if keep else (None, prepare_rows(recurrent))
    _advance(run, sums, np.arange(len(sums)) if rows is None else rows, *weights)
    return run


def backprop_lstm(run: Run, recurrent: Floats, d_outputs: Floats) -> tuple[Floats, Floats]:
    """Return the gradients of the gates' sums and of the recurrent weights."""
    d_gates = np.empty_like(run.gates)
    _retreat(run, to_panels(recurrent.T), np.ascontiguousarray(d_outputs, np.float32), d_gates)
    before = np.roll(run.outputs[:, int(run.step < 0)], run.step, axis=0)
    before[run.firsts] = 0
    return d_gates, multiply(before.T, d_gates)


@inline
def _count_running(lengths: Ints, first: int, time: int) -> int:
    """Count the sequences from `first` on, up to _ABREAST, that are longer than `time`."""
    count = 0
    while count < _ABREAST and first + count < len(lengths) and lengths[first + count] > time:
        count += 1
    return count


@kernel
def _advance(
    run: Run, shares: Floats, share_rows: Ints, panels: Floats | None, rounded: RowProduct | None
) -> None:
    """Run the forward pass, a step at a time for up to _ABREAST sequences together.

    Training passes the recurrent weights as `panels`, and parsing as `rounded`. numba leaves out
    the branches for the one that is None.
    """
    width, side = run.cells.shape[1], int(run.step < 0)
    sums, gates = np.empty((_ABREAST, 4 * width), np.float32), np.empty(4 * width, np.float32)
    states, cells = np.empty((_ABREAST, width), np.float32), np.empty((_ABREAST, width), np.float32)
    for first in range(0, len(run.lengths), _ABREAST):
        for row in range(_ABREAST):
            for i in range(width):
                states[row, i] = cells[row, i] = 0
        for time in range(run.lengths[first]):
            count = _count_running(run.lengths, first, time)
            for row in range(count):
                if panels is not None:
                    word = run.firsts[first + row] + time * run.step
                    copy_row(sums[row], shares[share_rows[word]])
                if rounded is not None:
                    round_row(rounded, row, states[row])
            if panels is not None:
                add_rows(sums, states, panels, 0, count if time else 0)
            if rounded is not None:
                multiply_rows(rounded, count)
            for row in range(count):
                word = run.firsts[first + row] + time * run.step
                if rounded is not None:
                    read_row(rounded, row, shares[share_rows[word]], sums[row])
                _step(sums[row], gates, cells[row], states[row])
                copy_row(run.outputs[word, side], states[row])
                if panels is not None:
                    copy_row(run.gates[word], gates)
                    copy_row(run.cells[word], cells[row])


@inline
def _step(sums: Floats, gates: Floats, cell: Floats, output: Floats) -> None:
    """Take one LSTM step: from the gates' sums to `gates`, the new `cell` and the `output`."""
    width, half = len(cell), as_single(0.5)
    for i in range(3 * width):
        gates[i] = half + half * tanh(half * sums[i])
    forget, show, content = gates[width:], gates[2 * width :], gates[3 * width :]
    content_sums = sums[3 * width :]
    for i in range(width):
        content[i] = tanh(content_sums[i])
    for i in range(width):
        cell[i] = forget[i] * cell[i] + gates[i] * content[i]
    for i in range(width):
        output[i] = show[i] * tanh(cell[i])


@kernel
def _retreat(run: Run, panels: Floats, d_outputs: Floats, d_gates: Floats) -> None:
    """Backpropagate through time, and fill `d_gates` with the gradients of the gates' sums."""
    width = run.cells.shape[1]
    d_sums, nothing = np.empty((_ABREAST, 4 * width), np.float32), np.zeros(width, np.float32)
    for first in range(0, len(run.lengths), _ABREAST):
        d_states = np.zeros((_ABREAST, len(panels) * PANEL_WIDTH), np.float32)
        d_cells = np.zeros((_ABREAST, width), np.float32)
        for time in range(run.lengths[first] - 1, -1, -1):
            count = _count_running(run.lengths, first, time)
            for row in range(count):
                word = run.firsts[first + row] + time * run.step
                before = run.cells[word - run.step] if time else nothing
                d_state, d_output = d_states[row], d_outputs[word]
                for i in range(width):
                    d_state[i] += d_output[i]
                _step_back(
                    run.gates[word], before, run.cells[word], d_state, d_cells[row], d_sums[row]
                )
                copy_row(d_gates[word], d_sums[row])
                copy_row(d_state[:width], nothing)
            add_rows(d_states, d_sums, panels, 0, count if time else 0)


@inline
def _step_back(
    gates: Floats, before: Floats, cell: Floats, d_output: Floats, d_cell: Floats, d_sums: Floats
) -> None:
    """Backpropagate through one step into `d_sums`. `before` is the previous cell.

    `d_cell` comes from the word after, and is left for the word before.
    """
    width, one = len(cell), as_single(1)
    forget, show, content = gates[width:], gates[2 * width :], gates[3 * width :]
    d_forget, d_show, d_content = d_sums[width:], d_sums[2 * width :], d_sums[3 * width :]
    for i in range(width):
        squashed = tanh(cell[i])
        d_show[i] = d_output[i] * squashed
        d_cell[i] += d_output[i] * show[i] * (one - squashed * squashed)
    for i in range(width):
        d_sums[i] = d_cell[i] * content[i]
    for i in range(width):
        d_content[i] = d_cell[i] * gates[i] * (one - content[i] * content[i])
    for i in range(width):
        d_forget[i] = d_cell[i] * before[i]
        d_cell[i] *= forget[i]
    for i in range(3 * width):
        d_sums[i] *= gates[i] * (one - gates[i])
