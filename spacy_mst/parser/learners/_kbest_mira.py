"""MIRA with one margin for each of the k best trees (McDonald, Crammer and Pereira 2005)."""

import numpy as np

from spacy_mst.features._hildreth import meet_margins
from spacy_mst.features._tables import stack
from spacy_mst.features._weights import Weights
from spacy_mst.parser.learners._instance import Lesson, Rule

_SWEEPS = 100


def kbest_mira(lesson: Lesson, weights: Weights, rule: Rule) -> float:
    trees = [tree for _, tree in rule.decoder.k_best(lesson.parts, rule.k)]
    losses = np.array([lesson.loss(tree) for tree in trees])
    wrong = np.flatnonzero(losses)
    if len(wrong):
        differences = stack([lesson.difference(trees[i]) for i in wrong])
        meet_margins(weights, *differences, losses[wrong], rule.max_step, _SWEEPS)
    return float(losses[0])
