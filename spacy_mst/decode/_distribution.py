"""The public functions on the distribution in which a tree's weight is exp(its arcs' scores)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode._checks import as_array, as_scores, check_memory, count_nodes
from spacy_mst.decode._dense import dense_parts
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.decode._trees import BYTES_PER_ARC, chu_liu_edmonds, eisner, no_tree_error
from spacy_mst.decode.constraints._constraints import Constraints


class Distribution(NamedTuple):
    log_partition: float
    marginals: Floats  # shaped like the scores
    scores: Floats  # [head, dep], with the labels summed out


def log_partition(arc: ArrayLike, projective: bool = False, *, single_root: bool = True) -> float:
    """Return the log of the summed weights of all trees, in O(n^3).

    With `arc[head, dep, label]`, the sum is over labelled trees.
    """
    return distribution(arc, projective, single_root).log_partition


def marginals(arc: ArrayLike, projective: bool = False, *, single_root: bool = True) -> Floats:
    """Return the probability of each arc, or labelled arc, in the shape of `arc`, in O(n^3)."""
    return distribution(arc, projective, single_root).marginals


def minimum_risk(
    arc: ArrayLike,
    projective: bool = False,
    *,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Ints:
    """Return the tree with the most right heads on average (McDonald and Satta 2007, section 4.2).

    Labels are summed out. Constraints limit the choice of tree and leave the marginals as they are.
    """
    _, probability, scores = distribution(arc, projective, single_root)
    if probability.ndim == 3:
        probability = probability.sum(axis=2)
    probability[scores == -np.inf] = -np.inf
    decode = eisner if projective else chu_liu_edmonds
    return decode(probability, single_root=single_root, constraints=constraints)


def distribution(arc: ArrayLike, projective: bool, single_root: bool) -> Distribution:
    n_nodes = count_nodes(arc)
    check_memory(n_nodes, BYTES_PER_ARC * n_nodes**2)
    given = as_array("arc", arc)
    is_labelled = given.ndim == 3
    given = as_scores("arc", given, n_nodes, "head, dep, label" if is_labelled else "head, dep")
    given = given.astype(np.float64, copy=False)
    scores = np.logaddexp.reduce(given, axis=2) if is_labelled else given
    parts = dense_parts(scores)
    [total], by_arc = arc_marginals(parts, parts.arc, bool(projective), bool(single_root))
    if total == -np.inf:
        raise no_tree_error(projective, single_root)
    if is_labelled:
        by_arc = by_arc[:, None] * np.exp(given[parts.head, parts.dep] - parts.arc[:, None])
    probability = np.zeros(given.shape)
    probability[parts.head, parts.dep] = by_arc
    return Distribution(float(total), probability, scores)
