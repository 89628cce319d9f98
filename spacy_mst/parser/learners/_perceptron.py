"""The structured perceptron (Collins 2002)."""

from spacy_mst.features._weights import Weights, add_features
from spacy_mst.parser.learners._instance import Lesson, Rule

# The rate only matters beside an added loss. This one makes steps about as long as MIRA's.
_RATE = 0.003


def perceptron(lesson: Lesson, weights: Weights, rule: Rule) -> float:
    tree = rule.decoder(lesson.parts)
    loss = lesson.loss(tree)
    if loss:
        add_features(weights, lesson.difference(tree), _RATE)
    return loss
