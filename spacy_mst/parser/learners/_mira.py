"""Single-best MIRA (McDonald and Pereira 2006, figure 6)."""

import numpy as np

from spacy_mst.features._hildreth import meet_margins
from spacy_mst.features._weights import Weights
from spacy_mst.parser.learners._instance import Instance, UpdateSettings


def mira(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Put the gold tree ahead of the decoder's by that tree's loss, and return the loss."""
    tree = settings.decoder(instance.parts)
    loss = instance.loss(tree)
    if loss:
        meet_margins(weights, *instance.difference(tree), np.array([loss]), settings.max_step, 1)
    return loss
