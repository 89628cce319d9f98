"""The score tables that a model fills and a decoder reads.

One `Parts` covers any number of sentences. Their nodes are numbered in one run: each sentence's
root, then its words. A tree is an int32 array `chosen` with the index of the arc into each node,
and -1 at the roots.

Every score above first order lives in a *chain*. On each side of a head, the chain walks from the
head through its dependents, nearest first, and stops. Each step has a score, which may depend on
the arc into the head (its *context*). A sibling part is a step; a grandparent part is the same for
all steps to one dependent; a grandsibling part is a step in one context. A tree's score is the
sum of its arcs and of the steps of both chains of every node.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel

ARCS_ONLY, SIBLINGS, GRANDPARENTS = 0, 1, 2
LEFT, RIGHT = 0, 1
MAX_SCORE = 1e250  # Sums of such scores stay finite.


class Parts(NamedTuple):
    """Candidate arcs with their scores. All index arrays except `chain_start` are int32."""

    bounds: Ints  # sentence s has the nodes bounds[s] (its root) to bounds[s + 1] - 1
    into: Ints  # the arcs into node d are into[d] to into[d + 1] - 1, by rising head
    head: Ints  # of each arc
    dep: Ints  # of each arc
    side_start: Ints  # where side 2 * head + LEFT or RIGHT begins in `side_arcs`
    side_arcs: Ints  # the arcs out of each side, nearest first
    rank: Ints  # each arc's place on its side, from 0
    order: int  # ARCS_ONLY (no chains), SIBLINGS (one context) or GRANDPARENTS
    chain_start: Ints  # where each side begins in `chain`
    arc: Floats  # float64 score of each arc; -inf forbids it
    chain: Floats  # float64 score of each step: see `step_index`


def make_parts(bounds: Ints, into: Ints, head: Ints, order: int) -> Parts:
    """Index the given candidate arcs. All scores start at zero."""
    dep, side_start, side_arcs, rank, chain_start = _index_arcs(into, head, order)
    arc, chain = np.zeros(len(head)), np.zeros(chain_start[-1])
    return Parts(
        bounds, into, head, dep, side_start, side_arcs, rank, order, chain_start, arc, chain
    )


def heads_of(parts: Parts, chosen: Ints) -> Ints:
    """Return the head node of each node, and -1 for the roots."""
    if not len(parts.head):
        return np.full_like(chosen, -1)
    return np.where(chosen < 0, np.int32(-1), parts.head[chosen])


def sentence_parts(parts: Parts, sentence: int) -> Parts:
    """Return one sentence of a batch, renumbered from 0. Its scores are views, not copies."""
    root, end = parts.bounds[sentence : sentence + 2]
    first_arc, end_arc = parts.into[root], parts.into[end]
    arcs, sides = slice(first_arc, end_arc), slice(2 * root, 2 * end + 1)
    chain_start = parts.chain_start[sides]
    return Parts(
        bounds=np.array([0, end - root], np.int32),
        into=parts.into[root : end + 1] - first_arc,
        head=parts.head[arcs] - root,
        dep=parts.dep[arcs] - root,
        side_start=parts.side_start[sides] - first_arc,
        side_arcs=parts.side_arcs[arcs] - first_arc,
        rank=parts.rank[arcs],
        order=parts.order,
        chain_start=chain_start - chain_start[0],
        arc=parts.arc[arcs],
        chain=parts.chain[chain_start[0] : chain_start[-1]],
    )


def no_trees(parts: Parts) -> Ints:
    """Return a `chosen` in which no node has an arc yet."""
    return np.full(len(parts.into) - 1, -1, np.int32)


def check_scores(parts: Parts) -> None:
    """Raise a ValueError for NaN or +inf, which would lead the kernels out of bounds."""
    for scores in (parts.arc, parts.chain):
        if len(scores) and not scores.max() <= MAX_SCORE:
            raise ValueError("The part scores hold NaN or +inf. Are the model's weights damaged?")


def has_tree(chosen: Ints) -> bool:
    """Tell whether a decoder found a tree for a single sentence."""
    return len(chosen) == 1 or chosen[-1] >= 0


@kernel
def max_nodes(bounds: Ints) -> int:
    """Return the size of the largest sentence, for which scratch arrays are allocated."""
    most = 0
    for sentence in range(len(bounds) - 1):
        most = max(most, bounds[sentence + 1] - bounds[sentence])
    return most


@inline
def side_size(side_start: Ints, side: int) -> int:
    return side_start[side + 1] - side_start[side]


@inline
def side_of(head: int, dep: int) -> int:
    return 2 * head + (dep > head)


@inline
def count_contexts(into: Ints, order: int, node: int) -> int:
    """Count the contexts of a node's chains.

    With grandparents, each arc into the node gives one. Otherwise, and for the root, there is one.
    """
    return max(into[node + 1] - into[node], 1) if order == GRANDPARENTS else 1


@inline
def context_of(parts: Parts, node: int, arc_into_node: int) -> int:
    """Return the context that an arc gives to the chains of its dependent."""
    if parts.order != GRANDPARENTS or arc_into_node < 0:
        return 0
    return arc_into_node - parts.into[node]


@inline
def step_index(parts: Parts, side: int, source: int, target: int) -> int:
    """Return the place in `parts.chain` of a step in context 0; its other contexts follow.

    `source` is 0 for the head itself and otherwise the inner sibling's rank + 1. `target` is the
    dependent's rank, or the number of arcs on this side for the stop. So source <= target.
    """
    contexts = count_contexts(parts.into, parts.order, side >> 1)
    return parts.chain_start[side] + (target * (target + 1) // 2 + source) * contexts


@kernel
def _index_arcs(into: Ints, head: Ints, order: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Return the fields `dep`, `side_start`, `side_arcs`, `rank` and `chain_start` of `Parts`."""
    n_sides = 2 * (len(into) - 1)
    dep = np.empty(len(head), np.int32)
    rank = np.empty(len(head), np.int32)
    side_arcs = np.empty(len(head), np.int32)
    side_start = np.empty(n_sides + 1, np.int32)
    chain_start = np.empty(n_sides + 1, np.int64)
    for side in range(n_sides + 1):
        side_start[side] = 0
    for node in range(len(into) - 1):
        for arc in range(into[node], into[node + 1]):
            side = side_of(head[arc], node)
            dep[arc] = node
            rank[arc] = side_start[side + 1]
            side_start[side + 1] += 1
    chain_start[0] = 0
    for side in range(n_sides):
        size = side_start[side + 1]
        steps = 0 if order == ARCS_ONLY else (size + 1) * (size + 2) // 2
        chain_start[side + 1] = chain_start[side] + steps * count_contexts(into, order, side >> 1)
        side_start[side + 1] += side_start[side]
    for arc in range(len(head)):
        side = side_of(head[arc], dep[arc])
        if side & 1 == LEFT:
            rank[arc] = side_start[side + 1] - side_start[side] - 1 - rank[arc]
        side_arcs[side_start[side] + rank[arc]] = arc
    return dep, side_start, side_arcs, rank, chain_start
