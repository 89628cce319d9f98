"""The distribution over trees in which a tree's log weight is the sum of its arc scores."""

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst.decode._parts import Parts
from spacy_mst.decode.projective._inside_outside import projective_marginals
from spacy_mst.decode.spanning._matrix_tree import spanning_marginals


def arc_marginals(
    parts: Parts, scores: Floats, projective: bool, single_root: bool
) -> tuple[Floats, Floats]:
    """Return each sentence's log partition and each candidate arc's probability.

    `scores` stands in for `parts.arc`, and chains are ignored. A sentence that has no tree gets
    -inf, and its arcs get 0.
    """
    sum_trees = projective_marginals if projective else spanning_marginals
    return sum_trees(parts, np.ascontiguousarray(scores, np.float64), single_root)
