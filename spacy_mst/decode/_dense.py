"""Turning dense score arrays into `Parts`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Ints
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, SIBLINGS, Parts, make_parts


class Side(NamedTuple):
    """One side of a head, with all the steps of its chain as arrays. See `step_index`."""

    head: int
    arcs: Ints
    source: Ints
    target: Ints
    place: Ints  # in `parts.chain`, by step and context


def list_sides(parts: Parts) -> Iterator[Side]:
    targets, sources = np.tril_indices(np.diff(parts.side_start).max() + 1)
    for side, (start, end) in enumerate(pairwise(parts.side_start.tolist())):
        n_steps = (end - start + 1) * (end - start + 2) // 2
        place = np.arange(*parts.chain_start[side : side + 2]).reshape(n_steps, -1)
        yield Side(
            side >> 1, parts.side_arcs[start:end], sources[:n_steps], targets[:n_steps], place
        )


def order_of(sibling: object, grandparent: object, grandsibling: object) -> int:
    """Return the `Parts.order` that the given tables need."""
    if grandparent is not None or grandsibling is not None:
        return GRANDPARENTS
    return ARCS_ONLY if sibling is None else SIBLINGS


def dense_parts(
    arc: Array,
    sibling: Array | None = None,
    grandparent: Array | None = None,
    grandsibling: Array | None = None,
) -> Parts:
    """Return one sentence whose candidates are all arcs that are not forbidden."""
    candidate = -np.inf < arc.T
    candidate[0] = False
    np.fill_diagonal(candidate, False)
    into = np.zeros(len(arc) + 1, np.int32)
    np.cumsum(candidate.sum(axis=1), out=into[1:])
    heads = np.nonzero(candidate)[1].astype(np.int32)
    order = order_of(sibling, grandparent, grandsibling)
    parts = make_parts(np.array([0, len(arc)], np.int32), into, heads, order)
    parts.arc[:] = arc.T[candidate]
    if order == ARCS_ONLY:
        return parts
    for side in list_sides(parts):
        head, steps = side.head, side.target < len(side.arcs)  # Stops score nothing.
        nodes = np.append(head, parts.dep[side.arcs])
        inner, dep = nodes[side.source[steps], None], nodes[side.target[steps] + 1, None]
        above, place = heads[into[head] : into[head + 1]], side.place[steps]
        if sibling is not None:
            parts.chain[place] = sibling[head, inner, dep]
        if grandparent is not None and len(above):
            parts.chain[place] += grandparent[above, head, dep]
        if grandsibling is not None and len(above):
            parts.chain[place] += grandsibling[above, head, inner, dep]
    return parts
