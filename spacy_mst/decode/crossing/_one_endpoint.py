"""The best 1-endpoint-crossing tree under arc scores (Pitler, Kannan and Marcus 2013), in O(n^4).

In such a tree, all arcs that cross an arc share an endpoint. The arc from the root counts.
"""

from itertools import islice

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, has_tree, heads_of, sentence_parts
from spacy_mst.decode.crossing._chart import best_in_chart
from spacy_mst.decode.projective._eisner import best_projective
from spacy_mst.decode.spanning._camerini import ranked_spanning
from spacy_mst.decode.spanning._chu_liu_edmonds import best_spanning

# The runners-up get about half the time that the chart would take.
_CHART_STEPS_PER_TRY, _MAX_TRIES = 10_000, 500


def best_one_endpoint(parts: Parts, single_root: bool, max_words: int | None) -> tuple[Ints, Bools]:
    """Return `chosen`, and for each sentence whether it is exact.

    The best of all trees is usually in the class, or else one of its runners-up, and then no chart
    is needed. Where one is, a sentence of more than `max_words` gets its best projective tree.
    """
    chosen = best_spanning(parts, single_root)
    exact = are_one_endpoint(parts.bounds, heads_of(parts, chosen))
    for sentence in np.flatnonzero(~exact).tolist():
        alone, root = sentence_parts(parts, sentence), parts.bounds[sentence]
        tree, exact[sentence] = _search(alone, single_root, max_words)
        chosen[root : root + len(tree)] = np.where(tree < 0, tree, tree + parts.into[root])
    return chosen, exact


def _search(parts: Parts, single_root: bool, max_words: int | None) -> tuple[Ints, bool]:
    """Decode a sentence whose best tree is outside the class. Also return if that was exact."""
    n_words = len(parts.into) - 2
    n_tries = min(n_words**4 // _CHART_STEPS_PER_TRY, _MAX_TRIES)
    for tree in islice(ranked_spanning(parts, single_root), n_tries):
        if are_one_endpoint(parts.bounds, heads_of(parts, tree))[0]:
            return tree, True
    projective = best_projective(parts, single_root)
    if max_words is not None and n_words > max_words:
        return projective, False
    pruned = _prune(parts, projective) if has_tree(projective) else parts
    return best_in_chart(pruned, single_root), True


def _prune(parts: Parts, rival: Ints) -> Parts:
    """Forbid each arc that by itself costs more than a whole rival tree does."""
    cost = np.maximum.reduceat(parts.arc, parts.into[1:-1])[parts.dep - 1] - parts.arc
    return parts._replace(arc=np.where(cost <= cost[rival[1:]].sum(), parts.arc, -np.inf))


@kernel
def are_one_endpoint(bounds: Ints, heads: Ints) -> Bools:
    """Tell which sentences' arcs are 1-endpoint-crossing. A head of -1 is no arc."""
    verdicts = np.empty(len(bounds) - 1, np.bool_)
    for sentence in range(len(verdicts)):
        verdicts[sentence] = True
        for dep in range(bounds[sentence] + 1, bounds[sentence + 1]):
            if heads[dep] >= 0:
                verdicts[sentence] &= _crossers_meet(
                    bare(heads), bounds[sentence], bounds[sentence + 1], dep
                )
    return verdicts


@inline
def _crossers_meet(heads: Ints, root: int, end: int, dep: int) -> bool:
    """Return whether all arcs that cross the arc into `dep` share an endpoint."""
    left, right = min(heads[dep], dep), max(heads[dep], dep)
    n_crossers, first, at_dep, at_head = 0, root, 0, 0
    for other in range(root + 1, end):
        start, stop = min(heads[other], other), max(heads[other], other)
        if left < start < right < stop or 0 <= start < left < stop < right:
            first = first if n_crossers else other
            n_crossers += 1
            at_dep += first == other or first == heads[other]
            at_head += heads[first] == other or heads[first] == heads[other]
    return max(at_dep, at_head) == n_crossers
