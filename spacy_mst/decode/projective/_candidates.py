"""The queue from which cube pruning fills a cell."""

from typing import NamedTuple

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline


class CandidateHeap(NamedTuple):
    """A heap of the pairs of hypotheses, from two smaller cells, that could fill one cell."""

    arc: Ints
    first_cell: Ints
    second_cell: Ints
    first: Ints
    second: Ints
    heap: Ints  # places in the other arrays
    settled: Floats
    estimate: Floats


@inline
def set_candidate(
    candidates: CandidateHeap,
    row: int,
    arc: int,
    first_cell: int,
    second_cell: int,
    first: int,
    second: int,
) -> None:
    candidates.arc[row], candidates.first[row], candidates.second[row] = arc, first, second
    candidates.first_cell[row], candidates.second_cell[row] = first_cell, second_cell


@inline
def priority(candidates: CandidateHeap, row: int) -> float:
    return candidates.settled[row] + candidates.estimate[row]


@inline
def push(candidates: CandidateHeap, size: int, row: int) -> int:
    """Add a row to the heap, and return the new size."""
    heap, place, score = candidates.heap, size, priority(candidates, row)
    while place and priority(candidates, heap[(place - 1) >> 1]) < score:
        heap[place], place = heap[(place - 1) >> 1], (place - 1) >> 1
    heap[place] = row
    return size + 1


@inline
def pop(candidates: CandidateHeap, size: int) -> int:
    """Remove the best row from a heap of this size, and return it."""
    heap = candidates.heap
    best, last, place, child = heap[0], heap[size - 1], 0, 1
    while child < size - 1:
        child += priority(candidates, heap[child + 1]) > priority(candidates, heap[child])
        if child == size - 1 or priority(candidates, heap[child]) <= priority(candidates, last):
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = last
    return best
