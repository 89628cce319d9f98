"""The first cut of the cascade: arcs ruled out by their two tags and their length.

It follows Rush and Petrov (2012) in spending almost nothing on long arcs. One weight, the log odds
that such an arc is real, drops about half of all pairs, and most of those in a long sentence.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Ints, as_index
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.parser._pairs import N_DISTANCE_BINS, POS_CLASSES, distance_bin, pos_class_of


class Arcs(NamedTuple):
    """Arcs sorted by dependent and then head. Those into node d start at `into[d]`."""

    into: Ints
    head: Ints
    dep: Ints


@inline
def vine_index(counts: Array, head: int, dep: int) -> int:
    """Return the index of the one weight for an arc's two tags, direction and length."""
    tags = pos_class_of(counts, dep) * POS_CLASSES + pos_class_of(counts, head)
    return MAX_CLASSES + (2 * tags + (dep > head)) * N_DISTANCE_BINS + distance_bin(head, dep)


@kernel
def vine_arcs(
    bounds: Ints, tag_counts: Array, table: Array, scale: float, floor: float, keep: Ints
) -> tuple[Ints, Ints, Ints]:
    """Return the fields of `Arcs` for the arcs whose log odds reach `floor`.

    Arcs from the root, from the word before and from `keep[dep]` are always among them.
    """
    counts, weights = bare(tag_counts), bare(table)
    capacity = 1
    for sentence in range(len(bounds) - 1):
        capacity += (bounds[sentence + 1] - bounds[sentence] - 1) ** 2
    into = np.empty(len(keep) + 1, np.int32)
    heads, deps = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    size = 0
    for sentence in range(len(bounds) - 1):
        root, end = bounds[sentence], bounds[sentence + 1]
        into[root] = size
        for dep in range(root + 1, end):
            into[dep], spared = size, keep[dep]
            for head in range(root, end):
                heads[as_index(size)], deps[as_index(size)] = head, dep
                likely = weights[vine_index(counts, head, dep)] * scale >= floor
                size += (likely | (head == root) | (head == dep - 1) | (head == spared)) & (
                    head != dep
                )
    into[len(keep)] = size
    return into, heads[:size], deps[:size]
