"""The public functions on the distribution in which a tree's weight is exp(its arcs' scores)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode._checks import as_array, as_scores, check_count, check_memory, count_nodes
from spacy_mst.decode._dense import dense_parts
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.decode._trees import (
    BYTES_PER_ARC,
    arc_decoder,
    chu_liu_edmonds,
    eisner,
    no_tree_error,
)
from spacy_mst.decode.constraints._constraints import Constraints, list_constraints
from spacy_mst.decode.constraints._penalty import Penalty
from spacy_mst.decode.projective._inside_outside import draw_projective
from spacy_mst.decode.spanning._wilson import draw_spanning

# As a score, this makes a penalty outweigh the number of trees as well as their scores.
_OUTNUMBERING = np.array([50.0])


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


def sample(
    arc: ArrayLike,
    n: int,
    projective: bool = False,
    seed: int | np.random.Generator | None = None,
    *,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Ints:
    """Return n independent, exact draws from the distribution, with one tree's heads in each row.

    Labels are summed out. With constraints, the draws are from the trees that obey.
    """
    n, n_nodes = check_count("n", n, 0), count_nodes(arc)
    check_memory(n_nodes, n * (32 * n_nodes + 64), "Draw fewer trees at a time.")
    random, scores = np.random.default_rng(seed), _checked_scores(arc)[1]
    # This raises the right error if there is no tree.
    (eisner if projective else chu_liu_edmonds)(
        scores, single_root=single_root, constraints=constraints
    )
    trees, missing = np.full((n, n_nodes), -1), np.arange(n if n_nodes > 1 else 0)
    parts, draw = dense_parts(scores), draw_projective if projective else draw_spanning
    penalty = Penalty(parts, list_constraints(constraints or Constraints()))
    # A penalty costs all obedient trees the same, so rejecting the others leaves exact draws.
    for attempt in penalty.attempts(parts, _OUTNUMBERING):
        if len(missing):
            chosen = draw(attempt, bool(single_root), len(missing), random)
            trees[missing, 1:] = parts.head[chosen[:, 1:]]
            missing = missing[~penalty.obeyed_by_each(chosen)]
    if len(missing):
        raise ValueError("The scores are too large to draw trees under these constraints.")
    return trees


def _checked_scores(arc: ArrayLike) -> tuple[Floats, Floats]:
    """Return the scores as they are, and with any labels summed out."""
    n_nodes = count_nodes(arc)
    check_memory(n_nodes, BYTES_PER_ARC * n_nodes**2)
    given = as_array("arc", arc)
    is_labelled = given.ndim == 3
    given = as_scores("arc", given, n_nodes, "head, dep, label" if is_labelled else "head, dep")
    given = given.astype(np.float64, copy=False)
    return given, np.logaddexp.reduce(given, axis=2) if is_labelled else given


def distribution(arc: ArrayLike, projective: bool, single_root: bool) -> Distribution:
    """Check dense scores, and return their log partition and marginals."""
    given, scores = _checked_scores(arc)
    parts = dense_parts(scores)
    [total], by_arc = arc_marginals(parts, parts.arc, bool(projective), bool(single_root))
    if total == -np.inf:
        raise no_tree_error(arc_decoder(projective, single_root))
    if given.ndim == 3:
        by_arc = by_arc[:, None] * np.exp(given[parts.head, parts.dep] - parts.arc[:, None])
    probability = np.zeros(given.shape)
    probability[parts.head, parts.dep] = by_arc
    return Distribution(float(total), probability, scores)
