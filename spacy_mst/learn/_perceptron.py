"""The structured perceptron (Collins 2002)."""

from spacy_mst.learn._lesson import Lesson, Rule
from spacy_mst.learn._weights import Weights, add_features

# The rate only matters beside an added loss. This one makes steps about as long as MIRA's.
_RATE = 0.003


def perceptron(lesson: Lesson, weights: Weights, rule: Rule) -> float:
    tree = rule.decoder(lesson.parts)
    loss = lesson.loss(tree)
    if loss:
        add_features(weights, lesson.difference(tree), _RATE)
    return loss
