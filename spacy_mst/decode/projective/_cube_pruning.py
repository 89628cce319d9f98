"""Cube pruning (Zhang and McDonald 2012): Eisner's first-order chart with a beam in each cell.

A *hypothesis* is one side of a head as far as some dependent. It is incomplete until it has that
dependent's outer side. It records how it was built, so any part is scored as soon as all its arcs
are there. Hypotheses that no later score can tell apart are merged.

A chain's steps may depend on the arc into its head. They are *settled* when that arc is added, and
until then the beam goes by an estimate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints, as_index
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._checks import check_memory
from spacy_mst.decode._parts import (
    ARCS_ONLY,
    Parts,
    context_of,
    count_contexts,
    max_nodes,
    no_trees,
    side_of,
    side_size,
    step_index,
)
from spacy_mst.decode.projective._callback import (
    CHILDREN_END,
    DEP_SLOT,
    HEAD_SLOT,
    INNER_END,
    LISTS,
    Callback,
    FamilyScore,
    calling_back,
)
from spacy_mst.decode.projective._candidates import (
    CandidateHeap,
    pop,
    priority,
    push,
    set_candidate,
)

BEAM = 8
_COMPLETE_CELL, _INCOMPLETE_CELL = 0, 1
_EMPTY = 0  # The hypothesis of a side with no dependents.
_MIXER = as_index(0x9E3779B97F4A7C15)


class Hypotheses(NamedTuple):
    """The hypotheses of all cells, as one array for each field."""

    arc: Ints  # to the outermost dependent
    earlier: Ints  # the head's side before that arc
    facing: Ints  # the dependent's side towards the head
    outer: Ints  # its other side
    settled: Floats
    estimate: Floats  # of the head's own steps
    signature: Array  # a hash of all that later scores can see


class _BeamSearch(NamedTuple):
    """The chart and its settings, for one sentence at a time."""

    n_nodes: int  # of the longest
    beam: int
    hypotheses: Hypotheses  # each cell's are in one run, best first
    candidates: CandidateHeap
    cell_start: Ints  # see `_cell`
    cell_end: Ints
    single_root: bool
    has_grandparent: bool
    grandparent: Floats  # [grandparent, head, dep], for one sentence
    has_callback: bool
    family: Ints  # what the callback reads: see `calling_back`


def best_by_cube_pruning(
    parts: Parts,
    single_root: bool,
    beam: int,
    grandparent: Floats | None = None,
    family_score: FamilyScore | None = None,
) -> Ints:
    """Return `chosen`, which is all -1 in a sentence for which no projective tree is found.

    `grandparent` and `family_score` add to the scores of a single sentence. Grandparents come as a
    table of their own, since as the contexts of chains they would take O(n^4).
    """
    n_nodes, chosen = max_nodes(parts.bounds), no_trees(parts)
    # A cell has at most one hypothesis for each way to give its inner words to two heads.
    sizes = [min(beam, 3 ** min(width, 40)) for width in range(n_nodes - 1)]
    n_hypotheses = 2 + sum(4 * (n_nodes - 1 - width) * size for width, size in enumerate(sizes))
    n_candidates = 1 + n_nodes * max(sizes, default=0)
    check_memory(n_nodes, 64 * (n_hypotheses + n_candidates), "Narrow the beam.")
    search = _BeamSearch(
        n_nodes=n_nodes,
        beam=min(beam, 2**62),
        hypotheses=Hypotheses._make(
            _columns(n_hypotheses, [np.int64] * 4 + [float, float, np.uint64])
        ),
        candidates=CandidateHeap._make(_columns(n_candidates, [np.int64] * 6 + [float, float])),
        cell_start=np.empty(2 * n_nodes**2, np.int64),
        cell_end=np.empty(2 * n_nodes**2, np.int64),
        single_root=single_root,
        has_grandparent=grandparent is not None,
        grandparent=np.empty(0) if grandparent is None else grandparent.ravel(),
        has_callback=family_score is not None,
        family=np.empty(LISTS + n_nodes, np.int64),
    )
    with calling_back(family_score, search.family) as callback:
        _decode(parts, search, callback, chosen)
    return chosen


def _columns(size: int, kinds: Sequence[type]) -> list[Array]:
    return [np.empty(size, kind) for kind in kinds]


@kernel
def _decode(batch: Parts, space: _BeamSearch, callback: Callback, chosen: Ints) -> None:
    """Fill each sentence's chart, and write its best whole hypothesis to `chosen`."""
    parts, search = bare(batch), bare(space)
    pool = search.hypotheses
    pool.settled[_EMPTY], pool.estimate[_EMPTY], pool.signature[_EMPTY] = 0.0, 0.0, 0
    for sentence in range(len(batch.bounds) - 1):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        _fill_chart(parts, search, callback, root, end)
        whole, best, best_score = _cell(search, _COMPLETE_CELL, 0, end - 1 - root), _EMPTY, -np.inf
        for hypothesis in range(search.cell_start[whole], search.cell_end[whole]):
            score = _settle(parts, search, _EMPTY, 2 * root, -1)
            score += _settle(parts, search, hypothesis, 2 * root + 1, -1)
            if score > best_score:
                best, best_score = hypothesis, score
        _read_tree(parts, search, best, bare(chosen))


@inline
def _cell(search: _BeamSearch, kind: int, head: int, end: int) -> int:
    """Return a cell's number, by nodes from the root. An incomplete cell ends at its dependent."""
    return (head * search.n_nodes + end) * 2 + kind


@inline
def _fill_chart(parts: Parts, search: _BeamSearch, callback: Callback, root: int, end: int) -> None:
    """Fill one sentence's cells, from narrow ones to wide ones."""
    for node in range(end - root):
        cell = _cell(search, _COMPLETE_CELL, node, node)
        search.cell_start[cell], search.cell_end[cell] = _EMPTY, _EMPTY + 1
    n_used = _EMPTY + 1
    for width in range(1, end - root):
        for side in range(2 * root, 2 * end):
            head = (side >> 1) - root
            reach = head + width if side & 1 else head - width
            if 0 < reach < end - root:
                for kind in range(_INCOMPLETE_CELL, _COMPLETE_CELL - 1, -1):
                    cell = _cell(search, kind, head, reach)
                    n_rows = _list_pairs(parts, search, kind, root, side, width)
                    search.cell_start[cell] = n_used
                    n_used = _fill_cell(parts, search, callback, kind, n_rows, n_used)
                    search.cell_end[cell] = n_used


@inline
def _list_pairs(
    parts: Parts, search: _BeamSearch, kind: int, root: int, side: int, width: int
) -> int:
    """Start a candidate for each two cells that join to form this one, and return their number."""
    candidates, head, outwards = search.candidates, (side >> 1) - root, 2 * (side & 1) - 1
    reach, n_rows = head + outwards * width, 0
    for place in range(parts.side_start[side], parts.side_start[side + 1]):
        arc = parts.side_arcs[place]
        dep = parts.dep[arc] - root
        if abs(dep - head) > width:
            break
        n_splits = 1
        if kind == _INCOMPLETE_CELL:
            n_splits = 0 if dep != reach else 1 if search.single_root and head == 0 else width
        for split in range(n_splits if parts.arc[arc] > -np.inf else 0):
            if kind == _COMPLETE_CELL:
                first = _cell(search, _INCOMPLETE_CELL, head, dep)
                second = _cell(search, _COMPLETE_CELL, dep, reach)
            else:
                first = _cell(search, _COMPLETE_CELL, head, head + outwards * split)
                second = _cell(search, _COMPLETE_CELL, dep, head + outwards * (split + 1))
            start, second_start = search.cell_start[first], search.cell_start[second]
            if start < search.cell_end[first] and second_start < search.cell_end[second]:
                set_candidate(candidates, n_rows, arc, first, second, start, second_start)
                n_rows += 1
    return n_rows


@inline
def _fill_cell(
    parts: Parts, search: _BeamSearch, callback: Callback, kind: int, n_rows: int, start: int
) -> int:
    """Move the best candidates into a cell, and return the end of its hypotheses.

    Two cells' hypotheses form a grid. A candidate that is taken moves on along its row, and the
    first of a row also starts the next row. A forbidden candidate takes no place in the beam.
    """
    candidates, end = search.candidates, start
    n_taken, n_scored, n_queued, moved = 0, 0, 0, -1
    while n_taken < search.beam:
        while moved >= 0 or n_scored < n_rows:
            row = moved if moved >= 0 else n_scored
            n_scored, moved = n_scored + (moved < 0), -1
            _score_candidate(parts, search, callback, kind, row)
            n_queued = push(candidates, n_queued, row)
        if not n_queued:
            break
        row, n_queued = pop(candidates, n_queued), n_queued - 1
        if priority(candidates, row) > -np.inf:
            end = _keep(search, kind, row, start, end)
            n_taken += 1
        first_cell, second_cell = candidates.first_cell[row], candidates.second_cell[row]
        first, second = candidates.first[row], candidates.second[row]
        if second == search.cell_start[second_cell] and first + 1 < search.cell_end[first_cell]:
            arc = candidates.arc[row]
            set_candidate(candidates, n_rows, arc, first_cell, second_cell, first + 1, second)
            n_rows += 1
        if second + 1 < search.cell_end[second_cell]:
            candidates.second[row], moved = second + 1, row
    return end


@inline
def _score_candidate(
    parts: Parts, search: _BeamSearch, callback: Callback, kind: int, row: int
) -> None:
    """Score a pair of hypotheses. The second is a whole side of the arc's dependent."""
    candidates, pool = search.candidates, search.hypotheses
    arc, first, second = candidates.arc[row], candidates.first[row], candidates.second[row]
    head, dep = parts.head[arc], parts.dep[arc]
    facing = side_of(dep, head)
    side = facing if kind == _INCOMPLETE_CELL else facing ^ 1
    settled = pool.settled[first] + _settle(parts, search, second, side, arc)
    estimate = pool.estimate[first]
    if kind == _INCOMPLETE_CELL:
        settled += parts.arc[arc]
        estimate += _estimate_step(parts, _source(parts, pool, first), arc)
    elif search.has_callback and settled > -np.inf:
        _describe_family(parts, search, first, second)
        settled += callback()
    candidates.settled[row], candidates.estimate[row] = settled, estimate


@inline
def _source(parts: Parts, pool: Hypotheses, hypothesis: int) -> int:
    """Return where the next step of a side's chain starts. See `step_index`."""
    return 0 if hypothesis == _EMPTY else parts.rank[pool.arc[hypothesis]] + 1


@inline
def _settle(parts: Parts, search: _BeamSearch, hypothesis: int, side: int, arc_in: int) -> float:
    """Return the score of a whole side, given the arc into its head."""
    pool, head = search.hypotheses, side >> 1
    score, target = pool.settled[hypothesis], side_size(parts.side_start, side)
    while True:
        source = _source(parts, pool, hypothesis)
        if parts.order != ARCS_ONLY:
            step = step_index(parts, side, source, target)
            score += parts.chain[step + context_of(parts, head, arc_in)]
        if hypothesis == _EMPTY:
            return score
        if search.has_grandparent and arc_in >= 0:
            pair = parts.head[arc_in] * search.n_nodes + head
            score += search.grandparent[pair * search.n_nodes + parts.dep[pool.arc[hypothesis]]]
        hypothesis, target = pool.earlier[hypothesis], source - 1


@inline
def _estimate_step(parts: Parts, source: int, arc: int) -> float:
    """Return the step's best score in any context, less what that context's arc would cost."""
    if parts.order == ARCS_ONLY:
        return 0.0
    head = parts.head[arc]
    step = step_index(parts, side_of(head, parts.dep[arc]), source, parts.rank[arc])
    n_contexts = count_contexts(parts.into, parts.order, head)
    if n_contexts == 1:
        return parts.chain[step]
    best_arc = best = -np.inf
    for context in range(n_contexts):
        best_arc = max(best_arc, parts.arc[parts.into[head] + context])
    for context in range(n_contexts if best_arc > -np.inf else 0):
        cost = best_arc - parts.arc[parts.into[head] + context]
        best = max(best, parts.chain[step + context] - cost)
    return best


@inline
def _describe_family(parts: Parts, search: _BeamSearch, incomplete: int, outer: int) -> None:
    """Write the callback's arguments for an arc to `search.family`."""
    pool, family = search.hypotheses, search.family
    head, dep = parts.head[pool.arc[incomplete]], parts.dep[pool.arc[incomplete]]
    left, right = (
        (pool.facing[incomplete], outer) if head < dep else (outer, pool.facing[incomplete])
    )
    family[HEAD_SLOT], family[DEP_SLOT] = head, dep
    family[INNER_END] = _list_dependents(parts, search, pool.earlier[incomplete], LISTS, True)
    middle = _list_dependents(parts, search, left, family[INNER_END], False)
    family[CHILDREN_END] = _list_dependents(parts, search, right, middle, True)


@inline
def _list_dependents(
    parts: Parts, search: _BeamSearch, hypothesis: int, start: int, outwards: bool
) -> int:
    """Write a side's dependents in `search.family`, and return their end."""
    family, end = search.family, start
    while hypothesis != _EMPTY:
        family[end] = parts.dep[search.hypotheses.arc[hypothesis]]
        hypothesis, end = search.hypotheses.earlier[hypothesis], end + 1
    for step in range((end - start) // 2 if outwards else 0):
        family[start + step], family[end - 1 - step] = family[end - 1 - step], family[start + step]
    return end


@inline
def _keep(search: _BeamSearch, kind: int, row: int, start: int, end: int) -> int:
    """Put a candidate in its place among a cell's hypotheses, and return their new end."""
    candidates, pool = search.candidates, search.hypotheses
    arc, first, second = candidates.arc[row], candidates.first[row], candidates.second[row]
    earlier, facing, outer = first, second, _EMPTY
    if kind == _COMPLETE_CELL:
        earlier, facing, outer = pool.earlier[first], pool.facing[first], second
    signature = _mix(pool.signature[earlier], as_index(arc + 1))
    if kind == _INCOMPLETE_CELL and search.has_callback:
        signature = _mix(signature, pool.signature[facing])
    score, place = priority(candidates, row), start
    while place < end and pool.signature[place] != signature:
        place += 1
    if place < end and pool.settled[place] >= candidates.settled[row]:
        return end
    end = max(end, place + 1)
    while place > start and pool.settled[place - 1] + pool.estimate[place - 1] < score:
        _move_down(pool, place)
        place -= 1
    pool.arc[place], pool.earlier[place], pool.signature[place] = arc, earlier, signature
    pool.facing[place], pool.outer[place] = facing, outer
    pool.settled[place], pool.estimate[place] = candidates.settled[row], candidates.estimate[row]
    return end


@inline
def _move_down(pool: Hypotheses, to: int) -> None:
    pool.arc[to], pool.earlier[to] = pool.arc[to - 1], pool.earlier[to - 1]
    pool.facing[to], pool.outer[to] = pool.facing[to - 1], pool.outer[to - 1]
    pool.settled[to], pool.estimate[to] = pool.settled[to - 1], pool.estimate[to - 1]
    pool.signature[to] = pool.signature[to - 1]


@inline
def _mix(signature: int, value: int) -> int:
    mixed = (signature * _MIXER + value) * _MIXER
    return mixed ^ (mixed >> as_index(32))


@inline
def _read_tree(parts: Parts, search: _BeamSearch, best: int, chosen: Ints) -> None:
    """Write the arcs of a hypothesis, and of all that it was built from, to `chosen`."""
    pool, stack, size = search.hypotheses, search.family, 1
    stack[0] = best
    while size:
        size -= 1
        hypothesis = stack[size]
        if hypothesis != _EMPTY:
            chosen[parts.dep[pool.arc[hypothesis]]] = pool.arc[hypothesis]
            for part in (pool.earlier[hypothesis], pool.facing[hypothesis], pool.outer[hypothesis]):
                stack[size] = part
                size += part != _EMPTY
