"""MIRA with one margin for each of the k best trees (McDonald, Crammer and Pereira 2005)."""

import numpy as np

from spacy_mst.features._hildreth import meet_margins
from spacy_mst.features._tables import stack
from spacy_mst.features._weights import Weights
from spacy_mst.parser.learners._instance import Instance, UpdateSettings

_SWEEPS = 100


def kbest_mira(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Put the gold tree ahead of each of the k best by its loss. Return the best one's loss."""
    trees = [tree for _, tree in settings.decoder.k_best(instance.parts, settings.k)]
    losses = np.array([instance.loss(tree) for tree in trees])
    wrong = np.flatnonzero(losses)
    if len(wrong):
        differences = stack([instance.difference(trees[i]) for i in wrong])
        meet_margins(weights, *differences, losses[wrong], settings.max_step, _SWEEPS)
    return float(losses[0])
