"""The learners that put the gold tree ahead of its rivals.

- Single-best MIRA: McDonald and Pereira 2006, figure 6.
- MIRA on the k best trees: McDonald, Crammer and Pereira 2005.
- Factored MIRA: McDonald et al. 2005, section 3.2.
- The structured perceptron: Collins 2002.
"""

import numpy as np

from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import stack
from spacy_mst.linear._weights import Weights, add_features
from spacy_mst.parser.learners._instance import Instance, UpdateSettings

_K_BEST_SWEEPS = 100
_FACTORED_SWEEPS = 20
# The rate only matters beside an added loss. This one makes steps about as long as MIRA's.
_PERCEPTRON_RATE = 0.003


def mira(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Put the gold tree ahead of the decoder's by that tree's loss, and return the loss."""
    tree = settings.decoder(instance.parts)
    loss = instance.loss(tree)
    if loss:
        meet_margins(weights, *instance.difference(tree), np.array([loss]), settings.max_step, 1)
    return loss


def kbest_mira(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Put the gold tree ahead of each of the k best by its loss. Return the best one's loss."""
    trees = [tree for _, tree in settings.decoder.k_best(instance.parts, settings.k)]
    losses = np.array([instance.loss(tree) for tree in trees])
    wrong = np.flatnonzero(losses)
    if len(wrong):
        differences = stack([instance.difference(trees[i]) for i in wrong])
        meet_margins(weights, *differences, losses[wrong], settings.max_step, _K_BEST_SWEEPS)
    return float(losses[0])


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
            weights,
            starts[::2].copy(),
            indices,
            values,
            margins,
            settings.max_step,
            _FACTORED_SWEEPS,
        )
    return float(shortfall)


def perceptron(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Take a fixed step from the decoder's tree towards the gold one, and return the loss."""
    tree = settings.decoder(instance.parts)
    loss = instance.loss(tree)
    if loss:
        add_features(weights, instance.difference(tree), _PERCEPTRON_RATE)
    return loss
