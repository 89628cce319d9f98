"""The structured perceptron (Collins 2002)."""

from spacy_mst.features._weights import Weights, add_features
from spacy_mst.parser.learners._instance import Instance, UpdateSettings

# The rate only matters beside an added loss. This one makes steps about as long as MIRA's.
_RATE = 0.003


def perceptron(instance: Instance, weights: Weights, settings: UpdateSettings) -> float:
    """Take a fixed step from the decoder's tree towards the gold one, and return the loss."""
    tree = settings.decoder(instance.parts)
    loss = instance.loss(tree)
    if loss:
        add_features(weights, instance.difference(tree), _RATE)
    return loss
