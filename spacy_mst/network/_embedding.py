"""A word's vector: the sum of those for the word, its shape and affixes, and a pretrained one."""

from functools import partial
from typing import Any

import numpy as np
from thinc.api import Model, NumpyOps

from spacy_mst._arrays import Array, Floats, Hashes, Ints, as_index
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._hash_arrays import RowCounts
from spacy_mst.network._layers import (
    Backprop,
    Sequences,
    Shapes,
    add_gradients,
    checked_params,
    reset_params,
)
from spacy_mst.network._products import multiply
from spacy_mst.text._words import COLUMNS, FORM_ATTRIBUTES

# The lower-cased word comes first. Saved weights depend on this order.
ATTRIBUTES = [COLUMNS[name] for name in FORM_ATTRIBUTES if name != "form"]
_SALTS = np.arange(len(ATTRIBUTES), dtype=np.uint32) * np.uint32(0x9E3779B1)
_MAX_KEYS = 25_000  # for words and shapes, and as many again for the rest


def build_embedding(width: int, dropout: float) -> Model:
    """Build the layer from hashed attributes, [word, attribute], to a vector for each word.

    Row i of its table stands for every unknown value of attribute i.
    """
    return Model(
        "mst_embedding",
        partial(_forward, dropout=dropout),
        init=_initialize,
        dims={"nO": width},
        params={"vectors": None},
        attrs={
            "shapes": _shapes,
            "keys": np.zeros(1, np.uint32),
            "pretrained_width": 0,
            "pretrained_table": [],  # what identifies it, which formats 1 to 3 do not have
        },
        ops=NumpyOps(),
    )


def _shapes(layer: Model) -> Shapes:
    keys = layer.attrs["keys"]
    if keys.dtype != np.uint32 or keys.ndim != 1 or not len(keys) or (keys[1:] <= keys[:-1]).any():
        raise ValueError(f"the keys of {layer.name} are not sorted hashes")
    shapes = {"vectors": (len(ATTRIBUTES) + len(keys), layer.get_dim("nO"))}
    if pretrained_width := layer.attrs["pretrained_width"]:
        shapes["projection"] = pretrained_width, layer.get_dim("nO")
    return shapes


def _initialize(layer: Model, X: RowCounts | None = None, Y: Any = None) -> None:
    """Choose the vocabulary from X, a corpus's words, and draw the first vectors."""
    if X is not None:
        layer.attrs["keys"] = _choose_keys(X)
    reset_params(layer, vectors=0.1, projection=0.3)


def extend_vocabulary(layer: Model, words: RowCounts) -> None:
    """Add a corpus's words to a trained layer. A new value starts as the unknown ones' vector."""
    earlier = layer.attrs["keys"]
    seen, firsts = np.unique((words.rows + _SALTS).ravel(), return_index=True)
    keys = layer.attrs["keys"] = np.union1d(earlier, _choose_keys(words))
    is_new = ~np.isin(keys, earlier)
    rows = earlier.searchsorted(keys) + len(ATTRIBUTES)
    rows[is_new] = firsts[seen.searchsorted(keys[is_new])] % len(ATTRIBUTES)
    layer.set_param("vectors", layer.get_param("vectors")[[*range(len(ATTRIBUTES)), *rows]])


def limit_vocabulary(layer: Model, words: Hashes) -> None:
    """Drop the values that none of these words, [word, attribute], has."""
    keys = layer.attrs["keys"]
    is_kept = np.isin(keys, words + _SALTS) | (keys == 0)
    layer.attrs["keys"] = keys[is_kept]
    rows = [*range(len(ATTRIBUTES)), *np.flatnonzero(is_kept) + len(ATTRIBUTES)]
    layer.set_param("vectors", layer.get_param("vectors")[rows])


def _choose_keys(words: RowCounts) -> Hashes:
    """Return the words and shapes that come twice, and the affixes that two words have."""
    keys = words.rows + _SALTS
    _, examples = np.unique(keys[:, 0].astype(np.uint64) << np.uint64(32) | keys[:, 1], True)
    shared = _repeated(keys[examples, 2:], np.ones(len(examples)))
    return np.union1d(np.append(_repeated(keys[:, :2], words.counts), np.uint32(0)), shared)


def _repeated(keys: Hashes, row_counts: Array) -> Hashes:
    """Return the commonest of the keys that come at least twice, given how often each row does."""
    distinct, which = np.unique(keys.ravel(), return_inverse=True)
    counts = np.bincount(which, row_counts.repeat(keys.shape[1]))
    commonest = np.argsort(-counts, kind="stable")[:_MAX_KEYS]
    return distinct[commonest[counts[commonest] >= 2]]


def _forward(
    layer: Model, words: Sequences, is_train: bool, *, dropout: float
) -> tuple[Sequences, Backprop]:
    """Sum the vectors of each word's attributes, and its projected pretrained vector."""
    params, known, pretrained = checked_params(layer), layer.attrs["keys"], words.pretrained
    vectors = params["vectors"]
    keys = words.data + _SALTS
    places = _find_places(known, keys.ravel()).reshape(keys.shape)
    found = known[places] == keys
    if is_train:
        # Hidden words teach the row for unknown ones, which then rely on shape and affixes.
        rates = [dropout, 0, *[dropout / 3] * (len(ATTRIBUTES) - 2)]
        found &= np.random.random_sample(found.shape) >= rates
    rows = np.where(found, places + len(ATTRIBUTES), np.arange(len(ATTRIBUTES)))
    own = np.arange(len(rows)).repeat(len(ATTRIBUTES))
    sums = np.zeros((len(rows), vectors.shape[1]), np.float32)
    _add_rows(sums, own, vectors, rows.ravel())
    if pretrained is not None:
        if is_train:
            pretrained = pretrained * (np.random.random_sample((len(rows), 1)) >= dropout / 3)
        sums += multiply(pretrained, params["projection"])

    def backprop(d_sums: Floats) -> None:
        d_vectors = np.zeros_like(vectors)
        _add_rows(d_vectors, rows.ravel(), np.ascontiguousarray(d_sums, np.float32), own)
        layer.inc_grad("vectors", d_vectors)
        if pretrained is not None:
            add_gradients(layer, projection=pretrained.T @ d_sums)

    return Sequences(sums, words.lengths, words.rows), backprop


@kernel
def _find_places(known: Hashes, keys: Hashes) -> Ints:
    """Return for each key the index of the last sorted `known` key that is not above it.

    This binary search has no branches, which hashes would make unpredictable.
    """
    places = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        places[i] = 0
    size = len(known)
    while size > 1:
        half = size // 2
        for i in range(len(keys)):
            places[i] += half * (known[as_index(places[i] + half)] <= keys[i])
        size -= half
    return places


@kernel
def _add_rows(targets: Floats, target_rows: Ints, sources: Floats, source_rows: Ints) -> None:
    """Add each of the source rows to its target row."""
    for pair in range(len(target_rows)):
        target, source = targets[target_rows[pair]], sources[source_rows[pair]]
        for i in range(len(target)):
            target[i] += source[i]
