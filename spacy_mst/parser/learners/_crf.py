"""A conditional random field over trees (McDonald and Satta 2007, section 4.3), by SGD."""

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.features._weights import Weights, add_features
from spacy_mst.parser.learners._instance import Lesson, Rule

_RATE = 0.03
_NEGLIGIBLE = 1e-3


def likelihood(lesson: Lesson, projective: bool) -> tuple[float, Floats]:
    """Return the log probability of the known arcs, and its gradient for each arc's score."""
    parts = lesson.parts
    log_all, expected = arc_marginals(parts, parts.arc, projective, True)
    agrees = ~lesson.known[parts.dep] | (lesson.gold[parts.dep] == np.arange(len(parts.arc)))
    if lesson.known[1:].all():
        return float(parts.arc[agrees].sum() - log_all[0]), agrees - expected
    log_agreeing, observed = arc_marginals(parts, np.where(agrees, parts.arc, -np.inf), False, True)
    return float(log_agreeing[0] - log_all[0]), observed - expected


def crf(lesson: Lesson, weights: Weights, rule: Rule) -> float:
    log_probability, gradient = likelihood(lesson, rule.decoder.name == "eisner")
    arcs = np.flatnonzero(np.abs(gradient) > _NEGLIGIBLE)
    add_features(weights, lesson.arc_features(arcs, gradient[arcs].astype(np.float32)), _RATE)
    return -log_probability
