"""The projective chart over candidate arcs (Eisner 1996; Koo and Collins 2010).

Spans end at *fenceposts*: post p lies just before node p. There are three kinds of item.

- A *complete* item is one whole side of a node, stop included, that ends at a given post.
- An *incomplete* item is an arc with all that lies under it: the head's chain as far as the
  dependent, and the dependent's side that faces the head.
- A *sibling span* is the two facing sides of neighbouring dependents of one head.

The first two exist once for each context of their head. Every tree has exactly one derivation.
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
    count_contexts,
    side_of,
    side_size,
    step_index,
)

_NOT_COMPUTED = np.inf


class Chart(NamedTuple):
    """The items of one sentence. Tables are flat so that a short sentence stays compact."""

    root: int
    end: int  # one past the last word
    width: int  # the most contexts that a node has
    complete: Floats  # a row of posts for each node and context: see `first_row`
    incomplete: Floats  # see `first_cell`
    stopped: Floats  # an incomplete item plus the stop after its dependent
    sibling_span: Floats  # a memo, unused with GRANDPARENTS, where no span is needed twice
    reach: Ints  # the farthest post of any complete item, for each side from the root's on
    left_arcs: Ints  # the usable arcs to left dependents so far, by falling dependent


def make_chart(parts: Parts) -> Chart:
    """Allocate a chart with room for any sentence of the batch. Use it through `place_chart`."""
    width, n_complete, n_incomplete, n_nodes = _measure(parts.bounds, parts.into, parts.order)
    return Chart(
        root=0,
        end=n_nodes,
        width=width,
        complete=np.empty(n_complete),
        incomplete=np.empty(n_incomplete),
        stopped=np.empty(n_incomplete),
        sibling_span=np.empty(0 if parts.order == GRANDPARENTS else n_nodes * n_nodes),
        reach=np.empty(2 * n_nodes, np.int32),
        left_arcs=np.empty(n_incomplete, np.int32),
    )


@kernel
def _measure(bounds: Ints, into: Ints, order: int) -> tuple[int, int, int, int]:
    """Return the most contexts, complete items, incomplete items and nodes of any sentence."""
    widest = n_complete = n_incomplete = n_nodes = 0
    for sentence in range(len(bounds) - 1):
        root, end = bounds[sentence], bounds[sentence + 1]
        width, n_rows = _measure_sentence(bare(into), order, root, end)
        widest, n_nodes = max(widest, width), max(n_nodes, end - root)
        n_complete = max(n_complete, n_rows * (end - root + 1))
        n_incomplete = max(n_incomplete, (into[end] - into[root]) * width)
    return widest, n_complete, n_incomplete, n_nodes


@inline
def _measure_sentence(into: Ints, order: int, root: int, end: int) -> tuple[int, int]:
    width = n_rows = 0
    for node in range(root, end):
        contexts = count_contexts(into, order, node)
        width, n_rows = max(width, contexts), n_rows + contexts
    return width, n_rows


@inline
def place_chart(parts: Parts, chart: Chart, root: int, end: int) -> Chart:
    """Return an empty chart for another sentence, in the same memory."""
    width, n_rows = _measure_sentence(parts.into, parts.order, root, end)
    _, _, _, complete, incomplete, stopped, sibling_span, reach, left_arcs = chart
    for item in range(n_rows * (end - root + 1)):
        complete[item] = -np.inf
    if parts.order != GRANDPARENTS:
        for span in range((end - root) * (end - root)):
            sibling_span[span] = _NOT_COMPUTED
    return Chart(root, end, width, complete, incomplete, stopped, sibling_span, reach, left_arcs)


@inline
def row_under(parts: Parts, chart: Chart, arc: int) -> int:
    """Return the row of `complete` for an arc's dependent in that arc's context.

    An item's index is its row plus its post.
    """
    if parts.order == GRANDPARENTS:
        row = arc - parts.into[chart.root] + 1
    else:
        row = parts.dep[arc] - chart.root
    return row * (chart.end - chart.root + 1) - chart.root


@inline
def first_row(parts: Parts, chart: Chart, node: int) -> int:
    """Return a node's row in context 0. The rows of its other contexts follow."""
    return -node if node == chart.root else row_under(parts, chart, parts.into[node])


@inline
def first_cell(parts: Parts, chart: Chart, arc: int) -> int:
    """Return the place of an arc's incomplete item in context 0. Its other contexts follow."""
    return (arc - parts.into[chart.root]) * chart.width


@inline
def step_score(parts: Parts, step: int) -> float:
    return 0.0 if parts.order == ARCS_ONLY else parts.chain[step]


@inline
def join_siblings(parts: Parts, chart: Chart, inner: int, outer: int) -> float:
    """Return the best sibling span between the dependents of two arcs on one side."""
    # Arcs are numbered by dependent, so the lower one is on the left.
    left_arc, right_arc = min(inner, outer), max(inner, outer)
    left, right = parts.dep[left_arc] - chart.root, parts.dep[right_arc] - chart.root
    memo = left * (chart.end - chart.root) + right
    if parts.order != GRANDPARENTS and chart.sibling_span[memo] != _NOT_COMPUTED:
        return chart.sibling_span[memo]
    left_row, right_row = row_under(parts, chart, left_arc), row_under(parts, chart, right_arc)
    first = max(chart.root + left + 1, chart.reach[2 * right])
    last = min(chart.root + right, chart.reach[2 * left + 1])
    best = -np.inf
    for post in range(first, last + 1):
        best = max(best, chart.complete[left_row + post] + chart.complete[right_row + post])
    if parts.order != GRANDPARENTS:
        chart.sibling_span[memo] = best
    return best


@inline
def fill_chart(parts: Parts, chart: Chart, single_root: bool) -> bool:
    """Score every item, moving the spans' left edge leftwards. Tell whether a tree exists."""
    root, end = chart.root, chart.end
    for word in range(root + 1, end):
        if parts.into[word] == parts.into[word + 1]:
            return False
    n_left_arcs = 0
    for node in range(end - 1, root - 1, -1):
        _start_sides(parts, chart, node)
        # The arcs whose left end is this node: those to its right dependents, nearest first,
        # which finish its right side, and then those from its heads on the right.
        first_right = parts.side_start[2 * node + 1]
        n_right = side_size(parts.side_start, 2 * node + 1)
        for place in range(n_right + parts.into[node + 1] - parts.into[node]):
            if place < n_right:
                arc = parts.side_arcs[first_right + place]
            else:
                arc = parts.into[node] + place - n_right
            if parts.head[arc] >= node:
                usable = _attach(parts, chart, arc, single_root and node == root)
                if usable and place < n_right:
                    _extend_right(parts, chart, arc)
                elif usable:
                    chart.left_arcs[n_left_arcs] = arc
                    n_left_arcs += 1
        _extend_left(parts, chart, node, n_left_arcs)
    return chart.complete[-root + end] + chart.complete[0] > -np.inf


@inline
def _start_sides(parts: Parts, chart: Chart, node: int) -> None:
    """Score the two sides of a node that have no dependents."""
    row, stride = first_row(parts, chart, node), chart.end - chart.root + 1
    for direction in range(2):
        side, post = 2 * node + direction, node + direction
        stop = step_index(parts, side, 0, side_size(parts.side_start, side))
        chart.reach[side - 2 * chart.root] = post
        for context in range(count_contexts(parts.into, parts.order, node)):
            chart.complete[row + context * stride + post] = step_score(parts, stop + context)


@inline
def _attach(parts: Parts, chart: Chart, arc: int, only_child: bool) -> bool:
    """Score an arc's incomplete items, and tell whether any is possible."""
    head, rank = parts.head[arc], parts.rank[arc]
    side = side_of(head, parts.dep[arc])
    contexts = count_contexts(parts.into, parts.order, head)
    cell = first_cell(parts, chart, arc)
    step = step_index(parts, side, 0, rank)
    facing = chart.complete[row_under(parts, chart, arc) + head + (side & 1)]
    for context in range(contexts):
        chart.incomplete[cell + context] = facing + step_score(parts, step + context)
    for inner_rank in range(0 if only_child else rank):
        step += contexts
        inner = parts.side_arcs[parts.side_start[side] + inner_rank]
        between = join_siblings(parts, chart, inner, arc)
        if between > -np.inf:
            inner_cell = first_cell(parts, chart, inner)
            for context in range(contexts):
                score = chart.incomplete[inner_cell + context] + between
                score += step_score(parts, step + context)
                chart.incomplete[cell + context] = max(chart.incomplete[cell + context], score)
    stop = step_index(parts, side, rank + 1, side_size(parts.side_start, side))
    best = -np.inf
    for context in range(contexts):
        score = chart.incomplete[cell + context] + parts.arc[arc]
        chart.incomplete[cell + context] = score
        chart.stopped[cell + context] = score + step_score(parts, stop + context)
        best = max(best, score)
    return best > -np.inf


@inline
def _extend_right(parts: Parts, chart: Chart, arc: int) -> None:
    """Offer the head every right side whose last dependent is this arc's."""
    head, dep, root = parts.head[arc], parts.dep[arc], chart.root
    last = chart.reach[2 * (dep - root) + 1]
    chart.reach[2 * (head - root) + 1] = max(chart.reach[2 * (head - root) + 1], last)
    cell, dep_row = first_cell(parts, chart, arc), row_under(parts, chart, arc)
    row = first_row(parts, chart, head)
    for context in range(count_contexts(parts.into, parts.order, head)):
        stopped = chart.stopped[cell + context]
        for post in range(dep + 1, last + 1):
            score = stopped + chart.complete[dep_row + post]
            chart.complete[row + post] = max(chart.complete[row + post], score)
        row += chart.end - root + 1


@inline
def _extend_left(parts: Parts, chart: Chart, post: int, n_left_arcs: int) -> None:
    """Score the left sides that end at `post`, each word handing its own on to its heads."""
    root, stride = chart.root, chart.end - chart.root + 1
    farthest = post
    for place in range(n_left_arcs - 1, -1, -1):
        arc = chart.left_arcs[place]
        if parts.dep[arc] > farthest:
            break
        outer_side = chart.complete[row_under(parts, chart, arc) + post]
        if outer_side > -np.inf:
            head = parts.head[arc]
            cell, item = first_cell(parts, chart, arc), first_row(parts, chart, head) + post
            for context in range(count_contexts(parts.into, parts.order, head)):
                score = chart.stopped[cell + context] + outer_side
                chart.complete[item] = max(chart.complete[item], score)
                item += stride
            chart.reach[2 * (head - root)] = post
            farthest = max(farthest, head)
