"""Choosing the few heads of each word that the full model will look at."""

import numpy as np

from spacy_mst._arrays import Floats, Ints, as_index
from spacy_mst._kernels._jit import kernel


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
        first, end = as_index(into[node]), as_index(into[node + 1])
        best = -np.inf
        for arc in range(first, end):
            best = max(best, scores[arc])
        count = 0
        for arc in range(first, end):
            near[as_index(count)] = arc
            wanted = (scores[arc] >= best - margin) & (scores[arc] > -np.inf)
            for i in range(len(keep)):
                wanted |= keep[i, node] == heads[arc]
            count += wanted
        for i in range(count):
            arc = near[i]
            better = 0
            if count > max_heads:
                for j in range(count):
                    rival = scores[as_index(near[j])]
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
