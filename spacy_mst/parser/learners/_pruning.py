"""Training, by SGD, the models that choose each word's head without regard to the tree."""

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._weights import Weights, add_features, add_one, end_step
from spacy_mst.parser._arcs import ArcView, arc_features, score_arcs
from spacy_mst.parser._scorer import FirstPass, Scored
from spacy_mst.parser._vine import Arcs, vine_index

_RATE = 0.1
_HEAD_SELECTION_RATE = 0.015
_VINE_RATE = 0.25
_MIN_GRADIENT = 2e-3


def train_pruner(first: FirstPass, heads: Ints, weights: Weights) -> None:
    _step(first.view, first.arcs, first.scores, heads, weights, _RATE, False)


def train_head_selection(scored: Scored, heads: Ints, weights: Weights) -> None:
    """Train confidence's head-selection model: the same softmax, on the parser's arc features."""
    arcs = Arcs(scored.parts.into, scored.parts.head, scored.parts.dep)
    scores = score_arcs(scored.arc_view, *weights.table, arcs.head, arcs.dep, True)
    _step(scored.arc_view, arcs, scores, heads, weights, _HEAD_SELECTION_RATE, True)


def _step(
    view: ArcView,
    arcs: Arcs,
    scores: Floats,
    heads: Ints,
    weights: Weights,
    rate: float,
    variants: bool,
) -> None:
    """Take a gradient step on the log probability of each word's gold head among its arcs."""
    gradient = _gradient(arcs.into, arcs.head, scores, heads)
    moved = np.flatnonzero(gradient)
    no_labels = np.zeros(len(moved), np.int32)
    features = arc_features(
        view, arcs.head[moved], arcs.dep[moved], no_labels, gradient[moved], variants
    )
    # A long sentence repeats its features, and a full step for each repeat would overshoot.
    add_features(weights, features, rate * min(1, 30 / len(heads)))
    end_step(weights)


@kernel
def train_vine(weights: Weights, counts: Array, heads: Ints) -> None:
    """Take a logistic step on every possible arc of a sentence, towards whether it is gold."""
    for dep in range(1, len(heads)):
        for head in range(1, len(heads) if heads[dep] >= 0 else 0):
            if head != dep:
                index = vine_index(counts, head, dep)
                chance = 1 / (1 + np.exp(-weights.values[index]))
                add_one(weights, index, _VINE_RATE * ((head == heads[dep]) - chance))
    weights.steps[0] += 1


@kernel
def _gradient(into: Ints, arc_heads: Ints, scores: Floats, heads: Ints) -> Floats:
    """Return the gradient of the gold heads' log softmax for each arc, with tiny values as 0."""
    gradient = np.empty(len(scores), np.float32)
    for node in range(len(heads)):
        best, total = -np.inf, 0.0
        for arc in range(into[node], into[node + 1]):
            best = max(best, scores[arc])
        for arc in range(into[node], into[node + 1]):
            gradient[arc] = np.exp(scores[arc] - best)
            total += gradient[arc]
        for arc in range(into[node], into[node + 1]):
            slope = (arc_heads[arc] == heads[node]) - gradient[arc] / total
            gradient[arc] = slope if heads[node] >= 0 and abs(slope) > _MIN_GRADIENT else 0.0
    return gradient
