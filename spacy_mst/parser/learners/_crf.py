"""A conditional random field over trees (McDonald and Satta 2007, section 4.3), by SGD."""

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.linear._weights import Weights, add_features
from spacy_mst.parser.learners._instance import Instance, UpdateSettings

_RATE = 0.03
_MIN_GRADIENT = 1e-3


def likelihood(instance: Instance, projective: bool) -> tuple[float, Floats]:
    """Return the log probability of the known arcs, and its gradient for each arc's score."""
    parts = instance.parts
    log_all, expected = arc_marginals(parts, parts.arc, projective, True)
    agrees = ~instance.known[parts.dep] | (instance.gold[parts.dep] == np.arange(len(parts.arc)))
    if instance.known[1:].all():
        return float(parts.arc[agrees].sum() - log_all[0]), agrees - expected
    log_agreeing, observed = arc_marginals(parts, np.where(agrees, parts.arc, -np.inf), False, True)
    return float(log_agreeing[0] - log_all[0]), observed - expected


def crf(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Take a gradient step on the gold tree's log probability, and return the loss."""
    log_probability, gradient = likelihood(instance, settings.decoder.projective)
    arcs = np.flatnonzero(np.abs(gradient) > _MIN_GRADIENT)
    add_features(weights, instance.arc_features(arcs, gradient[arcs].astype(np.float32)), _RATE)
    return -log_probability
