"""An encoder of BERT's family in 8 bits, which runs on our own kernels.

Its arrays have the names that Hugging Face gives the floats, so that torch can take them back.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst.network._attention import add_and_normalize, apply_gelu, attend
from spacy_mst.network._rounded import (
    MAX_INT8,
    RoundedMatrix,
    multiply_rounded,
    panels_shape,
    restore_matrix,
    round_matrix,
)

_WORDS = "embeddings.word_embeddings"
_POSITIONS = "embeddings.position_embeddings.weight"
_TYPES = "embeddings.token_type_embeddings.weight"
_FIRST_NORM = "embeddings.LayerNorm"
_WIDENING = "embeddings_project"  # for ELECTRA's narrow embeddings
_ROWS_AT_ONCE = 4_096


class _LayerNames(NamedTuple):
    prefix: str
    query: str
    key: str
    value: str
    mixed: str
    mixed_norm: str
    inner: str
    outer: str
    outer_norm: str


_BERT = _LayerNames(
    prefix="encoder.layer",
    query="attention.self.query",
    key="attention.self.key",
    value="attention.self.value",
    mixed="attention.output.dense",
    mixed_norm="attention.output.LayerNorm",
    inner="intermediate.dense",
    outer="output.dense",
    outer_norm="output.LayerNorm",
)
_DISTILBERT = _LayerNames(
    prefix="transformer.layer",
    query="attention.q_lin",
    key="attention.k_lin",
    value="attention.v_lin",
    mixed="attention.out_lin",
    mixed_norm="sa_layer_norm",
    inner="ffn.lin1",
    outer="ffn.lin2",
    outer_norm="output_layer_norm",
)
# Hugging Face's names for the types of model. These three count positions from the padding's id.
ROBERTA_TYPES = "roberta", "xlm-roberta", "camembert"
FAMILY = dict.fromkeys(("bert", *ROBERTA_TYPES, "electra"), _BERT) | {"distilbert": _DISTILBERT}


class BertShape(NamedTuple):
    """What the arrays do not show of an encoder."""

    model_type: str
    n_layers: int
    n_heads: int
    first_position: int
    epsilon: float


class Bert:
    """Gives pieces their states. No sequence's states depend on the others, to the last bit."""

    def __init__(self, shape: BertShape, arrays: Mapping[str, Array]) -> None:
        """Take the arrays of `round_weights`, after checking them, since kernels check nothing."""
        self.shape, self.arrays = shape, dict(arrays)
        self._layers = _name_layers(shape)
        self._depths: dict[str, int] = {}  # of each matrix
        n_pieces, width = arrays[f"{_WORDS}.whole"].shape
        self._check(f"{_WORDS}.whole", (n_pieces, width), np.int8)
        self._check(f"{_WORDS}.scales", (n_pieces,))
        for name in {_POSITIONS, _TYPES} & arrays.keys():
            self._check(name, (len(arrays[name]), width))
        self._check_norm(_FIRST_NORM, width)
        if f"{_WIDENING}.bias" in arrays:
            width = self._check_dense(_WIDENING, width)
        if shape.n_heads < 1 or width % shape.n_heads:
            raise ValueError("its transformer's heads do not divide its width")
        for layer in self._layers:
            for name in layer.query, layer.key, layer.value, layer.mixed:
                self._check_dense(name, width, width)
            self._check_dense(layer.outer, self._check_dense(layer.inner, width), width)
            for name in layer.mixed_norm, layer.outer_norm:
                self._check_norm(name, width)

    def _check(self, name: str, shape: tuple[int, ...], kind: type = np.float32) -> None:
        array = self.arrays[name]
        if array.shape != shape or array.dtype != kind:
            raise ValueError(f"its transformer's {name!r} has the wrong size or type")
        if kind is np.float32 and not np.isfinite(array).all():
            raise ValueError(f"its transformer's {name!r} is not all numbers")

    def _check_norm(self, name: str, width: int) -> None:
        for part in "weight", "bias":
            self._check(f"{name}.{part}", (width,))

    def _check_dense(self, name: str, depth: int, width: int | None = None) -> int:
        """Check a dense layer with inputs of size `depth`, and return the size of its outputs."""
        self._depths[name], width = depth, width or len(self.arrays[f"{name}.bias"])
        self._check(f"{name}.panels", panels_shape(depth, width), np.int8)
        self._check(f"{name}.damping", (depth,))
        self._check(f"{name}.totals", (width,), np.int32)
        for part in "scales", "bias":
            self._check(f"{name}.{part}", (width,))
        return width

    def __call__(self, ids: Ints, lengths: Ints) -> Floats:
        """Return the last layer's state of each piece. The sequences lie end to end."""
        states = self._embed(ids, lengths)
        for layer in self._layers:
            parts = (self._dense(name, states) for name in (layer.query, layer.key, layer.value))
            queries, keys, values = parts
            mixed = attend(queries, keys, values, lengths, self.shape.n_heads)
            self._normalize(layer.mixed_norm, states, self._dense(layer.mixed, mixed))
            apply_gelu(inner := self._dense(layer.inner, states))
            self._normalize(layer.outer_norm, states, self._dense(layer.outer, inner))
        return states

    def _embed(self, ids: Ints, lengths: Ints) -> Floats:
        arrays, firsts = self.arrays, np.cumsum(lengths) - lengths
        states = self._word_vectors(ids)
        if _TYPES in arrays:
            states += arrays[_TYPES][0]
        positions = np.arange(len(ids)) - firsts.repeat(lengths) + self.shape.first_position
        self._normalize(_FIRST_NORM, states, arrays[_POSITIONS][positions])
        return self._dense(_WIDENING, states) if _WIDENING in self._depths else states

    def _word_vectors(self, ids: Ints | slice) -> Floats:
        return self.arrays[f"{_WORDS}.whole"][ids] * self.arrays[f"{_WORDS}.scales"][ids, None]

    def _matrix(self, name: str) -> RoundedMatrix:
        return RoundedMatrix(*(self.arrays[f"{name}.{part}"] for part in RoundedMatrix._fields))

    def _dense(self, name: str, inputs: Floats) -> Floats:
        bias, damping = self.arrays[f"{name}.bias"], self.arrays[f"{name}.damping"]
        return multiply_rounded(inputs, self._matrix(name), bias, damping)

    def _normalize(self, name: str, states: Floats, added: Floats) -> None:
        gain, bias = self.arrays[f"{name}.weight"], self.arrays[f"{name}.bias"]
        add_and_normalize(states, added, gain, bias, self.shape.epsilon)

    def restore_weights(self) -> dict[str, Floats]:
        """Return the floats that the arrays stand for, as torch names and shapes them."""
        weights = {n: a for n, a in self.arrays.items() if n.endswith((".weight", ".bias"))}
        for name, depth in self._depths.items():
            weights[f"{name}.weight"] = (
                restore_matrix(self._matrix(name), depth).T * self.arrays[f"{name}.damping"]
            )
        return weights | {f"{_WORDS}.weight": self._word_vectors(slice(None))}


def _name_layers(shape: BertShape) -> list[_LayerNames]:
    """Return the full names of each layer's parts."""
    prefix, *parts = FAMILY[shape.model_type]
    return [
        _LayerNames(prefix, *(f"{prefix}.{number}.{part}" for part in parts))
        for number in range(shape.n_layers)
    ]


def round_weights(
    weights: Mapping[str, Floats], dampings: Mapping[str, Floats]
) -> dict[str, Array]:
    """Return the arrays of a `Bert`, given torch's. Only the small ones stay floats.

    `dampings` has the result of `find_damping` for each dense layer, by its name.
    """
    arrays: dict[str, Array] = {}
    for name, values in weights.items():
        owner = name.removesuffix(".weight")
        if owner == _WORDS:
            arrays[f"{owner}.whole"], arrays[f"{owner}.scales"] = _round_rows(values)
        elif owner in dampings:
            parts = round_matrix((values / dampings[owner]).T)._asdict()
            parts["damping"] = dampings[owner]
            arrays |= {f"{owner}.{part}": array for part, array in parts.items()}
        else:
            arrays[name] = values.astype(np.float32)
    return arrays


def _round_rows(table: Floats) -> tuple[Array, Floats]:
    """Return each row as whole numbers, and its scale."""
    whole, scales = np.empty(table.shape, np.int8), np.empty(len(table), np.float32)
    for first in range(0, len(table), _ROWS_AT_ONCE):  # All at once would take gigabytes.
        own = slice(first, first + _ROWS_AT_ONCE)
        rows = table[own].astype(np.float32)
        scales[own] = (np.abs(rows).max(axis=1) + 1e-20) / MAX_INT8
        whole[own] = np.rint(rows / scales[own, None])
    return whole, scales
