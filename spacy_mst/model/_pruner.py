"""Choosing the few heads of each word that the full model will look at."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._jit import kernel


class Arcs(NamedTuple):
    """Arcs sorted by dependent and then head. Those into node d start at `into[d]`."""

    into: Ints
    head: Ints
    dep: Ints


@kernel
def all_arcs(bounds: Ints) -> tuple[Ints, Ints, Ints]:
    n_arcs = 0
    for sentence in range(len(bounds) - 1):
        n_arcs += (bounds[sentence + 1] - bounds[sentence] - 1) ** 2
    into = np.empty(bounds[-1] + 1, np.int32)
    heads, deps = np.empty(n_arcs, np.int32), np.empty(n_arcs, np.int32)
    arc = 0
    for sentence in range(len(bounds) - 1):
        root, end = bounds[sentence], bounds[sentence + 1]
        into[root] = arc
        for dep in range(root + 1, end):
            into[dep] = arc
            for i in range(end - root - 1):
                heads[np.uint64(arc + i)] = root + i + (root + i >= dep)
                deps[np.uint64(arc + i)] = dep
            arc += end - root - 1
    into[-1] = arc
    return into, heads, deps


@kernel
def select_arcs(
    into: Ints, heads: Ints, scores: Floats, keep: Ints, max_heads: int, margin: float
) -> tuple[Ints, Ints, Floats]:
    """Keep each word's best heads within `margin` of its best one, and those in `keep[:, word]`.

    Returns the new `into` and heads, and how far each arc lies below its word's best.
    """
    n_nodes = len(into) - 1
    new_into = np.empty(n_nodes + 1, np.int32)
    new_heads = np.empty(min(n_nodes * (max_heads + len(keep)), len(heads)) + 1, np.int32)
    deficits = np.empty(len(new_heads), np.float64)
    near = np.empty(n_nodes + 1, np.int64)
    size = 0
    for node in range(n_nodes):
        new_into[node] = size
        first, end = np.uint64(into[node]), np.uint64(into[node + 1])
        best = -np.inf
        for arc in range(first, end):
            best = max(best, scores[arc])
        count = 0
        for arc in range(first, end):
            near[np.uint64(count)] = arc
            wanted = (scores[arc] >= best - margin) & (scores[arc] > -np.inf)
            for i in range(len(keep)):
                wanted |= keep[i, node] == heads[arc]
            count += wanted
        for i in range(count):
            arc = near[i]
            better = 0
            if count > max_heads:
                for j in range(count):
                    rival = scores[np.uint64(near[j])]
                    better += (rival > scores[arc]) | ((rival == scores[arc]) & (j < i))
                    if better == max_heads:
                        break
            wanted = better < max_heads
            for j in range(len(keep)):
                wanted |= keep[j, node] == heads[arc]
            new_heads[size], deficits[size] = heads[arc], best - scores[arc]
            size += wanted
    new_into[n_nodes] = size
    return new_into, new_heads[:size], deficits[:size]
