"""Reading a tree out of a filled chart, from the top down.

The chart keeps no back-pointers. Each item on the way scores its options again, which costs far
less than recording a winner for every item, and shows the k-best search the runners-up too.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline
from spacy_mst.decode._parts import Parts, context_of, side_of, step_index
from spacy_mst.decode.projective._chart import (
    Chart,
    first_cell,
    join_siblings,
    row_under,
    step_score,
)

# An item is its kind and two numbers. Its head's context follows from the arcs chosen above it.
COMPLETE = 0  # node, post; an option is the rank of the last dependent
INCOMPLETE = 1  # arc, unused; an option is 0 for no inner sibling, or that sibling's rank + 1
SIBLING_SPAN = 2  # left arc, right arc; an option is the number of words in the left one's side


class Derivation(NamedTuple):
    """The decisions that make one tree, in the order in which they are taken."""

    option: Ints
    next_option: Ints  # the runner-up to each option
    loss: Floats  # what the tree would lose by that runner-up; inf if there is none
    stack: Ints  # of items still to decide
    scores: Floats  # of one item's options


def make_derivation(n_nodes: int) -> Derivation:
    size = 3 * n_nodes  # An arc takes at most one decision of each kind.
    option, next_option, stack = np.empty(size, int), np.empty(size, int), np.empty(3 * size, int)
    return Derivation(option, next_option, np.empty(size), stack, np.empty(n_nodes))


@inline
def derive(
    parts: Parts,
    chart: Chart,
    single_root: bool,
    derivation: Derivation,
    n_given: int,
    chosen: Ints,
) -> int:
    """Follow the first `n_given` options, then the best ones. Return the number of decisions.

    If any options are given, also find the runners-up.
    """
    stack, scores = derivation.stack, derivation.scores
    size, turn = _push_side(chart.root, chart.end, stack, 0), 0
    while size:
        size -= 3
        item = stack[size], stack[size + 1], stack[size + 2]
        n_options = _score_options(parts, chart, chosen, item, single_root, scores)
        if turn < n_given:
            taken = derivation.option[turn]
        else:
            taken = 0
            for option in range(1, n_options):
                if scores[option] > scores[taken]:
                    taken = option
            derivation.option[turn] = taken
        if n_given:
            derivation.loss[turn], runner_up = np.inf, -np.inf
            for option in range(n_options):
                loss = scores[taken] - scores[option]
                comes_later = loss > 0 or (loss == 0 and option > taken)
                if comes_later and scores[option] > runner_up:
                    runner_up = scores[option]
                    derivation.next_option[turn], derivation.loss[turn] = option, loss
        size = _take_option(parts, chosen, item, taken, stack, size)
        turn += 1
    return turn


@inline
def _push_item(stack: Ints, size: int, kind: int, first: int, second: int) -> int:
    stack[size], stack[size + 1], stack[size + 2] = kind, first, second
    return size + 3


@inline
def _score_options(
    parts: Parts,
    chart: Chart,
    chosen: Ints,
    item: tuple[int, int, int],
    single_root: bool,
    scores: Floats,
) -> int:
    """Write the score of each way to build an item, up to a constant, and return their number."""
    kind, first, second = item
    if kind == SIBLING_SPAN:
        left_row, right_row = row_under(parts, chart, first), row_under(parts, chart, second)
        n_options = parts.dep[second] - parts.dep[first]
        for option in range(n_options):
            post = parts.dep[first] + 1 + option
            scores[option] = chart.complete[left_row + post] + chart.complete[right_row + post]
        return n_options
    if kind == COMPLETE:
        side, context = side_of(first, second), context_of(parts, first, chosen[first])
        n_options = 0
        for place in range(parts.side_start[side], parts.side_start[side + 1]):
            arc = parts.side_arcs[place]
            if (parts.dep[arc] < second) != (side & 1):
                break
            outer_side = chart.complete[row_under(parts, chart, arc) + second]
            scores[n_options] = chart.stopped[first_cell(parts, chart, arc) + context] + outer_side
            n_options += 1
        return n_options
    head, rank = parts.head[first], parts.rank[first]
    side, context = side_of(head, parts.dep[first]), context_of(parts, head, chosen[head])
    n_options = 1 if single_root and head == chart.root else rank + 1
    for option in range(n_options):
        if option == 0:
            score = chart.complete[row_under(parts, chart, first) + head + (side & 1)]
        else:
            inner = parts.side_arcs[parts.side_start[side] + option - 1]
            score = chart.incomplete[first_cell(parts, chart, inner) + context]
            score += join_siblings(parts, chart, inner, first)
        scores[option] = score + step_score(parts, step_index(parts, side, option, rank) + context)
    return n_options


@inline
def _take_option(
    parts: Parts, chosen: Ints, item: tuple[int, int, int], option: int, stack: Ints, size: int
) -> int:
    """Push the items that an option is built from, and return the stack's new size."""
    kind, first, second = item
    if kind == SIBLING_SPAN:
        post = parts.dep[first] + 1 + option
        size = _push_side(parts.dep[first], post, stack, size)
        return _push_side(parts.dep[second], post, stack, size)
    if kind == COMPLETE:
        arc = parts.side_arcs[parts.side_start[side_of(first, second)] + option]
        size = _push_side(parts.dep[arc], second, stack, size)
    else:
        head, dep = parts.head[first], parts.dep[first]
        if option == 0:
            return _push_side(dep, head + (dep > head), stack, size)
        arc = parts.side_arcs[parts.side_start[side_of(head, dep)] + option - 1]
        size = _push_item(stack, size, SIBLING_SPAN, min(arc, first), max(arc, first))
    chosen[parts.dep[arc]] = arc
    return _push_item(stack, size, INCOMPLETE, arc, arc)


@inline
def _push_side(node: int, post: int, stack: Ints, size: int) -> int:
    """Push a complete item unless it is empty."""
    return size if 0 <= post - node <= 1 else _push_item(stack, size, COMPLETE, node, post)
