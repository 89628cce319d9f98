"""Scores for every head of every word, as products of their vectors, and the gradients."""

import numpy as np

from spacy_mst._arrays import Floats, Ints, as_single
from spacy_mst._kernels._jit import inline, inline_sum, kernel
from spacy_mst.network._products import copy_row

_MAX_DISTANCE = 32
# From the farthest head on the left to that on the right. The place in the middle is the root's.
N_DISTANCES = 2 * _MAX_DISTANCE + 1


@inline
def _distance(root: int, head: int, dep: int) -> int:
    return _MAX_DISTANCE + (head != root) * min(max(head - dep, -_MAX_DISTANCE), _MAX_DISTANCE)


@inline_sum
def _dot(left: Floats, right: Floats) -> float:
    total = as_single(0)
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@inline
def _add_scaled(target: Floats, source: Floats, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def score_pairs(bounds: Ints, deps: Floats, heads: Floats, bias: Floats, scores: Floats) -> None:
    """Fill `scores` with a run for each word: a score for each node of its sentence as head."""
    pair = 0
    for sentence in range(len(bounds) - 1):
        root, end = bounds[sentence], bounds[sentence + 1]
        for dep in range(root + 1, end):
            for head in range(root, end):
                score = _dot(deps[dep], heads[head]) + bias[_distance(root, head, dep)]
                scores[pair] = -np.inf if head == dep else score
                pair += 1


@kernel
def backprop_pairs(
    bounds: Ints, deps: Floats, heads: Floats, d_scores: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the gradients of the `deps`, `heads` and `bias` of `score_pairs`."""
    d_deps, d_heads = np.zeros_like(deps), np.zeros_like(heads)
    d_bias, pair = np.zeros(N_DISTANCES, np.float32), 0
    for sentence in range(len(bounds) - 1):
        root, end = bounds[sentence], bounds[sentence + 1]
        for dep in range(root + 1, end):
            for head in range(root, end):
                _add_scaled(d_deps[dep], heads[head], d_scores[pair])
                _add_scaled(d_heads[head], deps[dep], d_scores[pair])
                d_bias[_distance(root, head, dep)] += d_scores[pair]
                pair += 1
    return d_deps, d_heads, d_bias


@kernel
def pair_terms(roles: Floats, dep_role: int, head_role: int, width: int, heads: Ints) -> Floats:
    """Return the label scorer's input for each node: `[dep * head, dep, head]`.

    `dep` is the node's own vector, from column `dep_role` of `roles` on. `head` is its head's, from
    column `head_role` on.
    """
    terms = np.empty((len(roles), 3, width), np.float32)
    for node in range(len(roles)):
        dep, head, product = terms[node, 1], terms[node, 2], terms[node, 0]
        copy_row(dep, roles[node][dep_role:])
        copy_row(head, roles[heads[node]][head_role:])
        for i in range(width):
            product[i] = dep[i] * head[i]
    return terms.reshape(len(roles), 3 * width)
