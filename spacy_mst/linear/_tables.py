"""Hashed weight tables, and the scores of items that each own a row of classes."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Hashes, Ints, aligned_copy, as_index, as_int, as_single
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import SCORE_LANES, add, load, prefetch, store, zeros_for
from spacy_mst._kernels._pointers import bare
from spacy_mst._settings import MAX_CLASSES

# A class whose first column trails by this much is pruned. A tag's first column is its UPOS.
BEAM_MARGIN = 1.0


class Table(NamedTuple):
    """A table of hashed weights. A feature's weight for class c is `weights[index + c] * scale`.

    The first MAX_CLASSES weights are always zero, so index 0 switches a feature off. Training
    reads float32; parsing reads int16, which halves the cache that a table needs.
    """

    weights: Array
    scale: float


def quantize(weights: Floats) -> Table:
    """Round weights to int16, with one scale for the table."""
    scale = float(max(weights.max(), -weights.min())) / np.iinfo(np.int16).max or 1.0
    scaled = weights * np.float32(1 / scale)
    return Table(aligned_copy(np.rint(scaled, out=scaled), np.int16), scale)


@inline
def fetch(weights: Array, indices: Hashes, start: int, end: int, width: int) -> None:
    """Start loading the first `width` classes of some features into the cache."""
    for offset in range(0, width, SCORE_LANES):
        for i in range(start, end):
            prefetch(weights, indices[i] + offset)


@inline
def sum_rows(
    weights: Array, indices: Hashes, start: int, end: int, width: int, out: Floats
) -> None:
    """Sum, unscaled, the first `width` classes of some features. `out` holds MAX_CLASSES."""
    for block in range(0, width, SCORE_LANES):
        total = zeros_for(weights)
        for i in range(start, end):
            total = add(total, load(weights, indices[i] + block))
        store(out, block, total)


@inline
def fetch_fours(weights: Array, indices: Hashes, start: int, end: int) -> None:
    """Start loading some features for `sum_variants`."""
    while start < end:
        for i in range(4):
            prefetch(weights, indices[start + i])
        start += 4


@inline
def sum_variants(
    weights: Array, indices: Hashes, start: int, end: int, variants: tuple[int, ...]
) -> float:
    """Sum, unscaled, up to three variants of some features.

    Variant v of a feature is at `index ^ v`, so all of them share a cache line. Features are read
    four at a time, so `indices` must go on with zeros up to a multiple of four.
    """
    first = second = third = weights[0] + weights[0]  # Zero: for int16 an integer, which is faster.
    while start < end:
        first += _sum_four(weights, indices, start, variants[0])
        if len(variants) > 1:
            second += _sum_four(weights, indices, start, variants[min(1, len(variants) - 1)])
        if len(variants) > 2:
            third += _sum_four(weights, indices, start, variants[-1])
        start += 4
    return first + second + third


@inline
def _sum_four(weights: Array, indices: Hashes, i: int, variant: int) -> float:
    return (weights[indices[i] ^ variant] + weights[indices[i + 1] ^ variant]) + (
        weights[indices[i + 2] ^ variant] + weights[indices[i + 3] ^ variant]
    )


@inline
def class_score(sums: Floats, starts: Ints, columns: Ints, which: int) -> float:
    """Score a class that is the sum of `columns[starts[which]:starts[which + 1]]`."""
    score, i = as_single(0), as_index(starts[which])
    while i < as_index(starts[which + 1]):
        score += sums[as_index(columns[i])]
        i += as_index(1)
    return score


def score_classes(weights: Array, scale: float, features: Hashes, width: int) -> Floats:
    """Score `width` classes for each row of features."""
    scores = np.empty((len(features), width), np.float32)
    sums = np.empty(MAX_CLASSES, np.float32)
    _score_classes(weights, scale, features.reshape(-1), features.shape[1], sums, scores)
    return scores


@kernel
def _score_classes(
    weights: Array, scale: float, features: Hashes, count: int, sums: Floats, scores: Floats
) -> None:
    for item in range(len(scores)):
        first, width = item * count, scores.shape[1]
        fetch(
            bare(weights),
            bare(features),
            first + count,
            min(first + 2 * count, len(features)),
            width,
        )
        sum_rows(bare(weights), bare(features), first, first + count, width, bare(sums))
        for i in range(width):
            scores[item, i] = sums[i] * np.float32(scale)


def score_items(weights: Array, scale: float, features: Hashes) -> Floats:
    """Give each row of features one score."""
    return _score_items(weights, scale, features.reshape(-1), *features.shape)


@kernel
def _score_items(table: Array, scale: float, flat: Hashes, n_items: int, count: int) -> Floats:
    weights, features, scores = bare(table), bare(flat), np.empty(n_items, np.float64)
    for item in range(n_items):
        scores[item] = sum_item(weights, features, item * count, (item + 1) * count) * scale
    return scores


@inline
def sum_item(weights: Array, features: Hashes, start: int, end: int) -> float:
    """Sum, unscaled, the weights of `features[start:end]`."""
    total = weights[0] + as_int(0)  # Zero, as a wide number of the weights' kind.
    for i in range(as_index(start), as_index(end)):
        total += weights[features[i]]
    return total


def drop_features(features: Hashes, rate: float, random: np.random.Generator) -> Hashes:
    """Switch off a random share of the features, by setting their indices to 0."""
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
    """Join single vectors into one `Features` with a vector for each."""
    starts = np.cumsum([0, *(len(vector.indices) for vector in vectors)])
    return one_vector(vectors)._replace(starts=starts)
