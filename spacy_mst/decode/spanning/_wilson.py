"""Exact draws of spanning trees, by loop-erased random walks (Wilson 1996).

A strong cycle can hold a walk for ever. But the tree is independent of the time that it took, so
giving up biases nothing. The word that held the walk then draws its head from the marginals, and
the walks go on under that condition. A single root is drawn from the marginals too.
"""

from collections.abc import Iterator

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst.decode._lawler import Cell
from spacy_mst.decode._parts import Parts
from spacy_mst.decode.spanning._matrix_tree import spanning_marginals

# A walk gets about the time that the marginals would take.
_MAX_WALK, _MAX_WALK_PER_ARC = 1000, 4


def draw_spanning(parts: Parts, single_root: bool, n: int, random: np.random.Generator) -> Ints:
    """Return `chosen` for each of n trees. The one sentence must have a word and a tree."""
    trees = np.full((n, len(parts.into) - 1), -1, np.int32)
    patience = _MAX_WALK + _MAX_WALK_PER_ARC * len(parts.arc)
    pending: list[tuple[Cell, Ints]] = [(Cell(), np.arange(n))]
    if single_root:
        from_root = np.flatnonzero(parts.head == 0)
        pending = [
            (Cell((arc,), tuple(from_root[from_root != arc].tolist())), draws)
            for arc, draws in _share_out(parts, True, from_root, np.arange(n), random)
        ]
    while pending:
        cell, draws = pending.pop()
        given, visits = cell.restrict(parts), np.empty(trees.shape[1], np.int64)
        n_done = _walk(given, _thresholds(given), random, patience, draws, trees, visits)
        if n_done < len(draws):
            visits[parts.dep[list(cell.required)]] = -1
            word = 1 + visits[1:].argmax()
            arcs = np.arange(parts.into[word], parts.into[word + 1])
            shares = _share_out(given, False, arcs, draws[n_done:], random)
            pending += [(cell.requiring(arc), own) for arc, own in shares]
    return trees


def _share_out(
    parts: Parts, single_root: bool, arcs: Ints, draws: Ints, random: np.random.Generator
) -> Iterator[tuple[int, Ints]]:
    """Assign each draw one of `arcs`, by the marginals, and yield each arc with its draws.

    Every tree must have exactly one of the arcs.
    """
    probs = spanning_marginals(parts, parts.arc, single_root)[1][arcs]
    taken = random.choice(arcs, len(draws), p=probs / probs.sum())
    for arc in np.unique(taken).tolist():
        yield arc, draws[taken == arc]


def _thresholds(parts: Parts) -> Floats:
    """Return each word's cumulative distribution over its arcs."""
    scores = np.full((len(parts.into) - 2, len(parts.into) - 1), -np.inf)
    scores[parts.dep - 1, parts.head] = parts.arc
    sums = np.exp(scores - scores.max(axis=1, keepdims=True)).cumsum(axis=1)
    return (sums / sums[:, -1:])[parts.dep - 1, parts.head]


@kernel
def _walk(
    parts: Parts,
    thresholds: Floats,
    random: np.random.Generator,
    patience: int,
    draws: Ints,
    trees: Ints,
    visits: Ints,
) -> int:
    """Fill in some rows of `trees`, until one takes too many steps. Return how many are done."""
    n_nodes = len(visits)
    joined_in = np.empty(n_nodes, np.int64)  # the latest draw whose tree has each word
    for word in range(n_nodes):
        joined_in[word] = -1
    for done in range(len(draws)):
        chosen, n_steps = trees[draws[done]], 0
        joined_in[0] = done
        for word in range(n_nodes):
            visits[word] = 0
        for start in range(1, n_nodes):
            word = start
            while joined_in[word] != done:
                if n_steps == patience:
                    return done
                low, high, point = parts.into[word], parts.into[word + 1] - 1, random.random()
                while low < high:
                    middle = (low + high) >> 1
                    low, high = (low, middle) if point < thresholds[middle] else (middle + 1, high)
                # Only a word's last exit counts, which erases the loops.
                chosen[word], n_steps = low, n_steps + 1
                visits[word] += 1
                word = parts.head[low]
            word = start
            while joined_in[word] != done:
                joined_in[word], word = done, parts.head[chosen[word]]
    return len(draws)
