"""Training the pruner: a softmax over each word's heads, by SGD."""

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._jit import kernel
from spacy_mst.learn._weights import Weights, add_features, end_step
from spacy_mst.model._arcs import arc_features
from spacy_mst.model._scorer import FirstPass
from spacy_mst.model._tables import Features

_RATE = 0.1
_NEGLIGIBLE = 2e-3


def train_pruner(first: FirstPass, heads: Ints, weights: Weights) -> None:
    gradient = _gradient(first.arcs.into, first.arcs.head, first.scores, heads)
    arcs = np.flatnonzero(gradient)
    ends = first.arcs.head[arcs], first.arcs.dep[arcs]
    no_labels = np.zeros(len(arcs), np.int32)
    features = Features(*arc_features(first.view, *ends, no_labels, gradient[arcs], False))
    # A long sentence repeats its features, and a full step for each repeat would overshoot.
    add_features(weights, features, _RATE * min(1, 30 / len(heads)))
    end_step(weights)


@kernel
def _gradient(into: Ints, arc_heads: Ints, scores: Floats, heads: Ints) -> Floats:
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
            gradient[arc] = slope if heads[node] >= 0 and abs(slope) > _NEGLIGIBLE else 0.0
    return gradient
