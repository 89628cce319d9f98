"""MIRA for the arcs beyond the tree. The loss is false positives plus false negatives."""

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst.decode._extra_parents import add_parents
from spacy_mst.linear._classes import plain_classes, train_classes
from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import score_items
from spacy_mst.linear._weights import Weights, end_step
from spacy_mst.parser._extra_arcs import label_features


def train_extra_arcs(
    weights: Weights,
    tree: Ints,
    candidates: tuple[Ints, Ints, Hashes],
    gold_arcs: Ints,
    n_labels: int,
    max_step: float,
) -> float:
    """Learn from one sentence. `gold_arcs` is [arc, (dependent, parent, label)], by node."""
    parents, deps, features = candidates
    labels = np.full(len(deps), -1, np.int32)
    for dep, parent, label in gold_arcs.tolist():
        labels[(deps == dep) & (parents == parent)] = label
    gold = labels >= 0
    signs = np.where(gold, np.float32(1), np.float32(-1))
    gains = score_items(*weights.table, features) - signs
    wrong = add_parents(np.array([0, len(tree)], np.int32), tree, parents, deps, gains) != gold
    loss = float(np.count_nonzero(wrong))
    if loss:
        indices, values = features[wrong].ravel(), np.repeat(signs[wrong], features.shape[1])
        span = np.array([0, len(indices)])
        meet_margins(weights, span, indices, values, np.array([loss]), max_step, 1)
    end_step(weights)
    if gold.any():
        rows = label_features(features[gold])
        train_classes(weights, rows, labels[gold], plain_classes(n_labels), max_step)
    return loss
