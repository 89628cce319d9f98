"""Factored MIRA (McDonald et al. 2005, section 3.2): each right arc beats each rival by 1."""

import numpy as np

from spacy_mst.features._hildreth import meet_margins
from spacy_mst.features._weights import Weights
from spacy_mst.parser.learners._instance import Instance, UpdateSettings

_SWEEPS = 20


def factored_mira(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Update the weights so that each gold arc leads its rivals by 1. Return the hinge loss."""
    parts = instance.parts
    right = instance.gold[parts.dep]
    rivals = np.flatnonzero(instance.known[parts.dep] & (right != np.arange(len(right))))
    shortfall = np.maximum(1 - parts.arc[right[rivals]] + parts.arc[rivals], 0).sum()
    if shortfall:
        pairs = np.stack((right[rivals], rivals), axis=1).ravel()
        signs = np.tile(np.array([1, -1], np.float32), len(rivals))
        starts, indices, values = instance.arc_features(pairs, signs)
        margins = np.ones(len(rivals))
        meet_margins(
            weights, starts[::2].copy(), indices, values, margins, settings.max_step, _SWEEPS
        )
    return float(shortfall)
