"""A bidirectional LSTM layer. thinc's own is slower, and its input gradient is wrong."""

from functools import partial
from typing import Any

import numpy as np
from thinc.api import Model, NumpyOps

from spacy_mst._arrays import Floats
from spacy_mst.network._layers import (
    Backprop,
    Sequences,
    Shapes,
    add_gradients,
    checked_params,
    dropout_mask,
    first_deviation,
    reset_params,
    sequence_mask,
)
from spacy_mst.network._products import multiply
from spacy_mst.network._recurrence import backprop_lstm, run_lstm
from spacy_mst.network._rounded import multiply_rounded, round_matrix


def build_lstm(n_in: int, n_out: int, dropout: float, residual: bool) -> Model:
    """Build one layer. Each direction gives half of `n_out`, which must be a multiple of 32."""
    return Model(
        "mst_lstm",
        partial(_forward, dropout=dropout, residual=residual),
        init=_initialize,
        dims={"nI": n_in, "nO": n_out},
        params=dict.fromkeys(("input", "recurrent", "bias")),
        attrs={"shapes": _shapes},
        ops=NumpyOps(),
    )


def _shapes(layer: Model) -> Shapes:
    n_in, width = layer.get_dim("nI"), layer.get_dim("nO") // 2
    gates = 4 * width
    return {"input": (2, n_in, gates), "recurrent": (2, width, gates), "bias": (2, gates)}


def _initialize(layer: Model, X: Any = None, Y: Any = None) -> None:
    deviation = first_deviation(layer.get_dim("nO") // 2)
    reset_params(layer, input=deviation, recurrent=deviation)


def _multiply_in_8_bits(inputs: Floats, weights: Floats, bias: Floats) -> Floats:
    return multiply_rounded(inputs, round_matrix(weights), bias)


def _forward(
    layer: Model, sequences: Sequences, is_train: bool, *, dropout: float, residual: bool
) -> tuple[Sequences, Backprop]:
    """Run both directions: with dropout in training, and otherwise with 8-bit products."""
    weights, recurrent, bias = checked_params(layer).values()
    inputs, lengths, rows, _ = sequences
    if is_train:
        mask = sequence_mask(lengths, inputs.shape[1], dropout)
        recurrent_mask = dropout_mask((2, recurrent.shape[1], 1), dropout)
        inputs, recurrent = inputs * mask, recurrent * recurrent_mask
    outputs = np.empty((lengths.sum(), layer.get_dim("nO")), np.float32)
    product = multiply if is_train else _multiply_in_8_bits
    runs = [
        run_lstm(
            Sequences(product(inputs, weights[side], bias[side]), lengths, rows),
            recurrent[side],
            side,
            outputs,
            is_train,
        )
        for side in range(2)
    ]
    if residual:
        # In training, the gradients need the runs' own outputs.
        outputs = np.add(outputs, sequences.data, out=None if is_train else outputs)

    def backprop(d_outputs: Floats) -> Floats:
        found = map(backprop_lstm, runs, recurrent, np.hsplit(d_outputs, 2))
        d_gates, d_recurrent = zip(*found, strict=True)
        transposed = inputs.T.copy()
        add_gradients(
            layer,
            input=np.stack([multiply(transposed, d_side) for d_side in d_gates]),
            recurrent=np.stack(d_recurrent) * recurrent_mask,
            bias=np.stack([d_side.sum(axis=0) for d_side in d_gates]),
        )
        d_inputs = np.add(*map(multiply, d_gates, weights.swapaxes(1, 2))) * mask
        return d_inputs + d_outputs if residual else d_inputs

    return Sequences(outputs, lengths), backprop
