"""Hashed weight tables, and the scores of items that each own a row of classes."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Hashes, Ints
from spacy_mst._jit import inline, kernel
from spacy_mst.model._lanes import SCORE_LANES, add, load, store, zero_scores
from spacy_mst.model._settings import MAX_CLASSES


class Table(NamedTuple):
    """A feature's weight is `weights[index] * scale`. Its classes follow it: `index + class`.

    The first MAX_CLASSES weights are always zero, so index 0 switches a feature off. Training
    reads float32; parsing reads int16, which halves the cache that a table needs.
    """

    weights: Array
    scale: float


def narrow(weights: Floats) -> Table:
    scale = float(max(weights.max(), -weights.min())) / np.iinfo(np.int16).max or 1.0
    scaled = weights * np.float32(1 / scale)
    return Table(np.rint(scaled, out=scaled).astype(np.int16), scale)


@inline
def sum_rows(
    weights: Array, indices: Hashes, start: int, end: int, width: int, out: Floats
) -> None:
    """Sum, unscaled, the first `width` classes of some features. `out` holds MAX_CLASSES."""
    for block in range(0, width, SCORE_LANES):
        total = zero_scores()
        for i in range(start, end):
            total = add(total, load(weights, indices[np.uint64(i)] + block))
        store(out, block, total)


@inline
def sum_weights(weights: Array, indices: Hashes, count: int, variant: int) -> float:
    """Sum, unscaled, one variant of some features. A feature's variants share a cache line."""
    total = weights[0] + weights[0]  # Zero, and an integer for int16, which adds faster.
    for i in range(count):
        total += weights[np.uint32(indices[i] ^ variant)]
    return total


@inline
def best_of(scores: Floats, width: int) -> int:
    best, best_score = 0, scores[0]
    for i in range(1, width):
        if scores[i] > best_score:
            best, best_score = i, scores[i]
    return best


@kernel
def score_classes(weights: Array, scale: float, features: Hashes, width: int) -> Floats:
    """Score `width` classes for each row of features."""
    scores = np.empty((len(features), width), np.float32)
    sums = np.empty(MAX_CLASSES, np.float32)
    for item in range(len(features)):
        sum_rows(weights, features[item], 0, features.shape[1], width, sums)
        for i in range(width):
            scores[item, i] = sums[i] * scale
    return scores


@kernel
def score_items(weights: Array, scale: float, features: Hashes) -> Floats:
    """Give each row of features one score."""
    scores = np.empty(len(features), np.float64)
    for item in range(len(features)):
        scores[item] = sum_weights(weights, features[item], features.shape[1], 0) * scale
    return scores


def drop_features(features: Hashes, rate: float, random: np.random.Generator) -> Hashes:
    return features * (random.random(features.shape, np.float32) >= rate) if rate else features


class Features(NamedTuple):
    """Sparse vectors: number i has `indices[starts[i]:starts[i + 1]]`, and the same of `values`."""

    starts: Ints
    indices: Hashes
    values: Floats


def one_vector(pieces: list[Features]) -> Features:
    """Add up all the vectors of all the pieces."""
    indices = np.concatenate([piece.indices for piece in pieces])
    values = np.concatenate([piece.values for piece in pieces])
    return Features(np.array([0, len(indices)]), indices, values)


def stack(vectors: list[Features]) -> Features:
    """Make one vector of each piece."""
    starts = np.cumsum([0, *(len(vector.indices) for vector in vectors)])
    return one_vector(vectors)._replace(starts=starts)
