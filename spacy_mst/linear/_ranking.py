"""Choosing among an item's own few candidates, out of any number of classes."""

from collections.abc import Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import Table, drop_features, quantize
from spacy_mst.linear._weights import Weights, average, zero_weights

_EPOCHS = 8
_DROPOUT = 0.2


class Candidates(NamedTuple):
    """Item i's candidates are `classes[starts[i]:starts[i + 1]]`. The first wins a tie."""

    starts: Ints
    classes: Ints  # [candidate, class]: a candidate scores the sum of its classes

    @classmethod
    def numbered(cls, sizes: Sequence[int]) -> "Candidates":
        """Give each item the classes from 0 up to its size."""
        classes = np.fromiter(chain.from_iterable(map(range, sizes)), np.int64)
        return cls(np.array([0, *accumulate(sizes)]), classes.reshape(-1, 1))


def best_candidates(table: Table, features: Hashes, candidates: Candidates) -> list[int]:
    """Return each item's choice, counted from its first candidate."""
    return _choose(table.weights, features, *candidates).tolist()


def train_ranker(
    features: Hashes, candidates: Candidates, right: Bools, bits: int, random: np.random.Generator
) -> Table:
    """Learn to rank candidates, by averaged MIRA. An item may have several `right` ones."""
    weights = zero_weights(bits)
    for _ in range(_EPOCHS):
        order = random.permutation(len(features))
        _train(weights, drop_features(features, _DROPOUT, random), *candidates, right, order)
    return quantize(average(weights))


@inline
def _index(weights: Array, feature: int, which: int) -> int:
    """Return the weight index of a feature with a class. A feature of 0 stays switched off."""
    return (feature + which) & (len(weights) - MAX_CLASSES - 1) if feature else 0


@inline
def _score(weights: Array, features: Hashes, item: int, classes: Ints, candidate: int) -> float:
    total = 0.0
    for j in range(classes.shape[1]):
        for i in range(features.shape[1]):
            total += weights[_index(weights, features[item, i], classes[candidate, j])]
    return total


@kernel
def _choose(weights: Array, features: Hashes, starts: Ints, classes: Ints) -> Ints:
    chosen = np.empty(len(features), np.int64)
    for item in range(len(features)):
        best = -np.inf
        for candidate in range(starts[item], starts[item + 1]):
            score = _score(weights, features, item, classes, candidate)
            if score > best:
                chosen[item], best = candidate - starts[item], score
    return chosen


@kernel
def _train(
    weights: Weights, features: Hashes, starts: Ints, classes: Ints, right: Bools, order: Ints
) -> None:
    """Run one epoch, asking each item's best right candidate to lead its best wrong one by 1."""
    size = 2 * features.shape[1] * classes.shape[1]
    indices, values = np.empty(size, np.uint32), np.empty(size, np.float32)
    span, margin = np.empty(2, np.int64), np.empty(1, np.float64)
    span[0], span[1], margin[0] = 0, size, 1.0
    for item in order:
        gold = rival = -1
        gold_score = rival_score = -np.inf
        for candidate in range(starts[item], starts[item + 1]):
            score = _score(weights.values, features, item, classes, candidate)
            if right[candidate] and score > gold_score:
                gold, gold_score = candidate, score
            elif not right[candidate] and score > rival_score:
                rival, rival_score = candidate, score
        if gold >= 0 and gold_score - rival_score < 1:
            for k in range(size // 2):
                j, i = divmod(k, features.shape[1])
                indices[2 * k] = _index(weights.values, features[item, i], classes[gold, j])
                indices[2 * k + 1] = _index(weights.values, features[item, i], classes[rival, j])
                values[2 * k], values[2 * k + 1] = 1.0, -1.0
            meet_margins(weights, span, indices, values, margin, 1.0, as_int(1))
        weights.steps[0] += 1
