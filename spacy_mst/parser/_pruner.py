"""Choosing the few heads of each word that the full model will look at."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.parser._vine import Arcs


class Selection(NamedTuple):
    """The arcs that the pruner keeps. Those into node d start at `into[d]`."""

    into: Ints
    heads: Ints
    deficits: Floats  # how far each arc lies below its word's best


def select_arcs(
    bounds: Ints,
    arcs: Arcs,
    scores: Floats,
    keep: Ints,
    stuck: Bools,
    max_heads: int,
    margin: float,
) -> Selection:
    """Keep each word's `max_heads` best heads within `margin` of its best, and `keep[word]`.

    In a sentence that is `stuck`, or that would be left no tree, each word may also hang from the
    one before it.
    """
    capacity = min(len(keep) * (max_heads + 2), len(scores)) + 1
    kept = Selection(np.zeros_like(arcs.into), np.empty(capacity, np.int32), np.empty(capacity))
    scratch = np.empty(len(keep) + 1, np.int64)
    _select(bounds, arcs, scores, keep, stuck, max_heads, margin, kept, scratch)
    size = kept.into[-1]
    return Selection(kept.into, kept.heads[:size], kept.deficits[:size])


@kernel
def _select(
    bounds: Ints,
    candidates: Arcs,
    scores: Floats,
    keep: Ints,
    stuck: Bools,
    max_heads: int,
    margin: float,
    selection: Selection,
    space: Ints,
) -> None:
    """Fill `selection`. A sentence with no tree left is selected again, with the previous words."""
    arcs, kept, scratch = bare(candidates), bare(selection), bare(space)
    for sentence in range(len(stuck)):
        root, end = bounds[sentence], bounds[sentence + 1]
        for with_previous in range(as_int(stuck[sentence]), 2):
            for node in range(root, end):
                spared = as_int(keep[node]), as_int(node - 1 if with_previous else -1)
                _select_heads(arcs, bare(scores), node, spared, max_heads, margin, kept, scratch)
            if _has_tree(kept, root, end, scratch):
                break


@inline
def _select_heads(
    arcs: Arcs,
    scores: Floats,
    node: int,
    spared: tuple[int, int],
    max_heads: int,
    margin: float,
    kept: Selection,
    near: Ints,
) -> None:
    """Append one node's best heads to `kept`, and its `spared` heads whatever they score."""
    first, end = as_index(arcs.into[node]), as_index(arcs.into[node + 1])
    best, count, size = -np.inf, 0, as_int(kept.into[node])
    for arc in range(first, end):
        best = max(best, scores[arc])
    for arc in range(first, end):
        near[count] = arc
        is_near = (scores[arc] >= best - margin) & (scores[arc] > -np.inf)
        count += is_near | (arcs.head[arc] == spared[0]) | (arcs.head[arc] == spared[1])
    for i in range(count):
        score, head, better = scores[near[i]], arcs.head[near[i]], 0
        if count > max_heads:
            for j in range(count):
                better += (scores[near[j]] > score) | ((scores[near[j]] == score) & (j < i))
                if better == max_heads:
                    break
        kept.heads[size], kept.deficits[size] = head, best - score
        size += (better < max_heads) | (head == spared[0]) | (head == spared[1])
    kept.into[node + 1] = size


@inline
def _has_tree(kept: Selection, root: int, end: int, reached_from: Ints) -> bool:
    """Return whether the kept arcs of a sentence contain a tree with one root word."""
    for node in range(root, end):
        reached_from[node] = -1
    for top in range(root + 1, end):
        has_heads = kept.into[top] < kept.into[top + 1]
        # A word that another could reach will reach no more than that one did.
        if not has_heads or kept.heads[kept.into[top]] != root or reached_from[top] >= 0:
            continue
        reached_from[top], count, before = top, 1, 0
        while before < count < end - root - 1:
            before = count
            for step in range(2 * (end - root - 1)):  # Rightwards, and back.
                node = root + 1 + min(step, 2 * (end - root) - 3 - step)
                if reached_from[node] != top:
                    is_reached = False
                    for arc in range(kept.into[node], kept.into[node + 1]):
                        is_reached |= reached_from[kept.heads[arc]] == top
                    reached_from[node] = top if is_reached else reached_from[node]
                    count += is_reached
        if count == end - root - 1:
            return True
    return False
