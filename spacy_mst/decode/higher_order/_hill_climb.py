"""Approximate non-projective decoding by changes of head (McDonald and Pereira 2006, figure 4).

Given the rest of the tree, an arc's *contribution* is its own score, what it adds to its head's
chain, and its dependent's two chains in its context. A change of head gains the difference.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import (
    ARCS_ONLY,
    GRANDPARENTS,
    Parts,
    context_of,
    max_nodes,
    no_trees,
    side_of,
    side_size,
    step_index,
)
from spacy_mst.decode._subtrees import is_under, number_subtrees
from spacy_mst.decode.projective._eisner import best_projective
from spacy_mst.decode.spanning._chu_liu_edmonds import fill_with_spanning

MAX_STEPS = 1000
MIN_GAIN = 1e-10  # Anything less may be rounding, and could make the climb go in circles.


class Neighbourhood(NamedTuple):
    """What each arc would contribute if it were put into the present tree."""

    contribution: Floats
    below: Floats  # the share of the contribution that is the dependent's chains
    source: Ints  # of the step that would lead to the arc
    target: Ints  # of the step that would follow it


def best_by_climbing(
    parts: Parts, single_root: bool, projective_start: bool, max_steps: int
) -> Ints:
    """Climb from the best projective tree if asked and there is one, else the spanning tree."""
    chosen = best_projective(parts, single_root) if projective_start else no_trees(parts)
    if np.count_nonzero(chosen < 0) >= len(parts.bounds):  # More than the roots.
        fill_with_spanning(parts, single_root, chosen)
    climb(parts, chosen, single_root, max_steps)
    return chosen


def climb(parts: Parts, chosen: Ints, single_root: bool, max_steps: int) -> None:
    """Improve each tree in place by its best change, until none gains or the steps run out."""
    longest = max_nodes(parts.bounds)
    heads, numbers = np.empty(longest, np.int32), np.empty(4 * longest, np.int32)
    _climb(parts, chosen, single_root, max_steps, _make_neighbourhood(parts), heads, numbers)


def change_gains(parts: Parts, chosen: Ints) -> Floats:
    """Return the gain if each arc replaced its dependent's, ignoring cycles and the root rule.

    Chosen arcs gain 0, and the arcs of a sentence that has no tree gain -inf.
    """
    gains = np.full(len(parts.head), -np.inf)
    _find_gains(parts, chosen, _make_neighbourhood(parts), gains)
    return gains


def _make_neighbourhood(parts: Parts) -> Neighbourhood:
    n_arcs = len(parts.head)
    source, target = np.empty(n_arcs, np.int32), np.empty(n_arcs, np.int32)
    return Neighbourhood(np.empty(n_arcs), np.empty(n_arcs), source, target)


@kernel
def _climb(
    batch: Parts,
    trees: Ints,
    single_root: bool,
    max_steps: int,
    space: Neighbourhood,
    heads: Ints,
    numbering: Ints,
) -> None:
    """Apply each sentence's best change of head, or swap of the root word, until none gains."""
    parts, chosen, moves, numbers = bare(batch), bare(trees), bare(space), bare(numbering)
    for sentence in range(len(batch.bounds) - 1):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        if chosen[end - 1] < 0:
            continue
        for _ in range(max_steps):
            _score_moves(parts, chosen, root, end, moves)
            for word in range(root + 1, end):
                heads[word - root] = parts.head[chosen[word]] - root
            number_subtrees(bare(heads), end - root, numbers)
            gain, arc = _best_change(parts, chosen, root, end, single_root, moves, numbers)
            if single_root:
                swap_gain, to_new, to_old = _best_swap(parts, chosen, root, end, moves, numbers)
                if swap_gain > gain:
                    chosen[parts.dep[to_old]], arc = to_old, to_new
            if arc < 0:
                break
            chosen[parts.dep[arc]] = arc


@kernel
def _find_gains(batch: Parts, chosen: Ints, space: Neighbourhood, gains: Floats) -> None:
    parts, moves = bare(batch), bare(space)
    for sentence in range(len(batch.bounds) - 1):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        if chosen[end - 1] < 0:
            continue
        _score_moves(parts, bare(chosen), root, end, moves)
        for arc in range(parts.into[root], parts.into[end]):
            present = chosen[parts.dep[arc]]
            gains[arc] = (
                0.0 if arc == present else moves.contribution[arc] - moves.contribution[present]
            )


@inline
def _score_moves(parts: Parts, chosen: Ints, root: int, end: int, moves: Neighbourhood) -> None:
    """Fill in each arc's contribution, given the rest of one sentence's tree."""
    for arc in range(parts.into[root], parts.into[end]):
        moves.below[arc] = 0.0
    if parts.order != ARCS_ONLY:
        for side in range(2 * root, 2 * end):
            _score_side(parts, chosen, side, moves)
    for arc in range(parts.into[root], parts.into[end]):
        added = _added_score(parts, moves, arc, chosen[parts.head[arc]])
        moves.contribution[arc] = added + moves.below[arc]


@inline
def _score_side(parts: Parts, chosen: Ints, side: int, moves: Neighbourhood) -> None:
    """Note where each arc of a side would enter its chain, and add the chain's score to `below`."""
    node, start, size = side >> 1, parts.side_start[side], side_size(parts.side_start, side)
    target = size
    for rank in range(size - 1, -1, -1):
        arc = parts.side_arcs[start + rank]
        moves.target[arc] = target
        target = rank if chosen[parts.dep[arc]] == arc else target
    source = 0
    for rank in range(size + 1):
        if rank < size:
            arc = parts.side_arcs[start + rank]
            moves.source[arc] = source
            if chosen[parts.dep[arc]] != arc:
                continue
        if parts.order == GRANDPARENTS:
            step = step_index(parts, side, source, rank) - parts.into[node]
            for arc_in in range(parts.into[node], parts.into[node + 1]):
                moves.below[arc_in] += parts.chain[step + arc_in]
        source = rank + 1


@inline
def _added_score(parts: Parts, moves: Neighbourhood, arc: int, arc_into_head: int) -> float:
    """Return an arc's score plus what its head's chain gains by passing through it."""
    if parts.order == ARCS_ONLY:
        return parts.arc[arc]
    head, rank = parts.head[arc], parts.rank[arc]
    side, context = side_of(head, parts.dep[arc]), context_of(parts, head, arc_into_head)
    source, target = moves.source[arc], moves.target[arc]
    return (
        parts.arc[arc]
        + parts.chain[step_index(parts, side, source, rank) + context]
        + parts.chain[step_index(parts, side, rank + 1, target) + context]
        - parts.chain[step_index(parts, side, source, target) + context]
    )


@inline
def _best_change(
    parts: Parts,
    chosen: Ints,
    root: int,
    end: int,
    single_root: bool,
    moves: Neighbourhood,
    numbers: Ints,
) -> tuple[float, int]:
    """Return the best gain from one new arc that leaves a tree, and that arc or -1."""
    best_gain, best_arc = MIN_GAIN, -1
    for arc in range(parts.into[root], parts.into[end]):
        gain = moves.contribution[arc] - moves.contribution[chosen[parts.dep[arc]]]
        if gain > best_gain:
            head, dep = parts.head[arc] - root, parts.dep[arc] - root
            if not (single_root and head == 0) and not is_under(numbers, end - root, head, dep):
                best_gain, best_arc = gain, arc
    return best_gain, best_arc


@inline
def _best_swap(
    parts: Parts, chosen: Ints, root: int, end: int, moves: Neighbourhood, numbers: Ints
) -> tuple[float, int, int]:
    """Find the best way to put a new word under the root, and the old one somewhere under that.

    Return the gain and the new arcs into the two words. No single change can do this.
    """
    first, last = parts.side_start[2 * root + 1], parts.side_start[2 * root + 2]
    old = root
    for place in range(first, last):
        if chosen[parts.dep[parts.side_arcs[place]]] == parts.side_arcs[place]:
            old = parts.dep[parts.side_arcs[place]]
    given_up = _contribution_as_only_root(parts, moves, chosen[old])
    best = -np.inf, -1, -1
    for place in range(first, last):
        to_new = parts.side_arcs[place]
        new = parts.dep[to_new]
        if new == old:
            continue
        cut = chosen[new]
        gain_at_root = (
            _contribution_as_only_root(parts, moves, to_new) - given_up - moves.below[cut]
        )
        for to_old in range(parts.into[old], parts.into[old + 1]):
            head, cut_head = parts.head[to_old], parts.head[cut]
            if not is_under(numbers, end - root, head - root, new - root):
                continue
            # Both words change context, and either may be the other's head.
            into_head = to_new if head == new else chosen[head]
            into_cut_head = to_old if cut_head == old else chosen[cut_head]
            gain = gain_at_root + moves.below[to_old]
            gain += _added_score(parts, moves, to_old, into_head)
            gain -= _added_score(parts, moves, cut, into_cut_head)
            if gain > best[0]:
                best = gain, to_new, to_old
    return best


@inline
def _contribution_as_only_root(parts: Parts, moves: Neighbourhood, arc: int) -> float:
    """Return the contribution of an arc from the root, if the root had no other dependent."""
    contribution = parts.arc[arc] + moves.below[arc]
    if parts.order != ARCS_ONLY:
        side, rank = 2 * parts.head[arc] + 1, parts.rank[arc]
        contribution += parts.chain[step_index(parts, side, 0, rank)]
        contribution += parts.chain[
            step_index(parts, side, rank + 1, side_size(parts.side_start, side))
        ]
    return contribution
