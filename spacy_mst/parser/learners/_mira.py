"""Single-best MIRA (McDonald and Pereira 2006, figure 6)."""

import numpy as np

from spacy_mst.features._hildreth import meet_margins
from spacy_mst.features._weights import Weights
from spacy_mst.parser.learners._instance import Lesson, Rule


def mira(lesson: Lesson, weights: Weights, rule: Rule) -> float:
    tree = rule.decoder(lesson.parts)
    loss = lesson.loss(tree)
    if loss:
        meet_margins(weights, *lesson.difference(tree), np.array([loss]), rule.max_step, 1)
    return loss
