"""MIRA for choosing one class per item: labels, tags and sentence starts."""

from functools import cache
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import BEAM_MARGIN, class_score, fetch, sum_rows
from spacy_mst.linear._weights import Weights


class Classes(NamedTuple):
    """Classes that share weights: class c scores the sum of `columns[starts[c]:starts[c + 1]]`.

    The loss between two classes is the cost of the columns that only one of them has, times the
    right class's weight. A column that costs nothing is unknown, and takes no part in training.
    """

    starts: Ints
    columns: Ints
    alike: Ints  # how many classes in a row, from each one on, have its first column
    costs: Floats
    class_weights: Floats


@cache
def plain_classes(count: int) -> Classes:
    """Return classes of one column each, with a loss of 1 between any two."""
    ids, ones = np.arange(count + 1, dtype=np.int32), np.ones(count, np.float32)
    return Classes(ids, ids[:-1], np.ones(count, np.int32), ones / 2, ones)


@kernel
def train_classes(
    weights: Weights,
    features: Hashes,
    gold: Ints,
    classes: Classes,
    max_step: float,
) -> float:
    """Take one loss-augmented MIRA step for each item, and return the total loss.

    `features` is [item, template]. Items whose `gold` is negative are skipped.
    """
    starts, columns, alike, costs, class_weights = classes
    n_features, width = features.shape[1], len(costs)
    sums = np.empty(MAX_CLASSES, np.float32)
    signs = np.empty(width, np.float32)
    indices = np.empty(n_features * width, np.uint32)
    values = np.empty(n_features * width, np.float32)
    span, margin = np.empty(2, np.int64), np.empty(1, np.float64)
    total_loss = 0.0
    for item in range(len(gold)):
        right = gold[item]
        if right < 0:
            continue
        fetch(weights.values, features[min(item + 1, len(gold) - 1)], 0, n_features, width)
        sum_rows(weights.values, features[item], 0, n_features, width, sums)
        for column in range(width):
            sums[column] += costs[column] * class_weights[right]
            sums[column] *= costs[column] > 0
            signs[column] = 0.0
        for i in range(starts[right], starts[right + 1]):
            sums[columns[i]] -= 2 * costs[columns[i]] * class_weights[right]
            signs[columns[i]] = 1.0
        rival, best = right, -np.inf
        floor = sums[columns[starts[right]]] - BEAM_MARGIN
        first = 0
        while first < len(alike):
            end = first + alike[first]
            if sums[as_index(columns[as_index(starts[first])])] >= floor:
                for candidate in range(first, end):
                    score = class_score(sums, starts, columns, candidate)
                    if score > best:
                        rival, best = candidate, score
            first = end
        if rival != right:
            for i in range(starts[rival], starts[rival + 1]):
                signs[columns[i]] -= 1.0
            size, loss = 0, 0.0
            for column in range(width):
                if signs[column] != 0 and costs[column] > 0:
                    loss += costs[column] * class_weights[right]
                    for feature in features[item]:
                        indices[size], values[size] = feature + column, signs[column]
                        size += 1
            span[0], span[1], margin[0] = 0, size, loss
            meet_margins(weights, span, indices, values, margin, max_step, as_int(1))
            total_loss += loss
        weights.steps[0] += 1
    return total_loss
