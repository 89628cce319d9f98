"""The score of a given tree."""

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import ARCS_ONLY, Parts, context_of, side_size, step_index


def tree_scores(parts: Parts, chosen: Ints) -> Floats:
    """Return the score of each sentence's tree, and -inf where it has none."""
    scores = np.empty(len(parts.bounds) - 1)
    _score_trees(parts, chosen, scores)
    return scores


@kernel
def _score_trees(batch: Parts, chosen: Ints, scores: Floats) -> None:
    parts = bare(batch)
    for sentence in range(len(scores)):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        scores[sentence] = score_tree(parts, bare(chosen), root, end)


@inline
def score_tree(parts: Parts, chosen: Ints, root: int, end: int) -> float:
    """Return the summed arcs and steps of one sentence's tree, or -inf if a word has no arc."""
    score = 0.0
    for word in range(root + 1, end):
        if chosen[word] < 0:
            return -np.inf
        score += parts.arc[chosen[word]]
    if parts.order == ARCS_ONLY:
        return score
    for side in range(2 * root, 2 * end):
        context = context_of(parts, side >> 1, chosen[side >> 1])
        source, size = 0, side_size(parts.side_start, side)
        for rank in range(size):
            arc = parts.side_arcs[parts.side_start[side] + rank]
            if chosen[parts.dep[arc]] == arc:
                score += parts.chain[step_index(parts, side, source, rank) + context]
                source = rank + 1
        score += parts.chain[step_index(parts, side, source, size) + context]
    return score
