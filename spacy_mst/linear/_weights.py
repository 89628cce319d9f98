"""Weights under training, and their running average."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Hashes, Ints, aligned_copy
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._settings import MAX_CLASSES, table_size
from spacy_mst.linear._tables import Features, Table, quantize


class Weights(NamedTuple):
    """Weights in training, with what it takes to average them.

    The mean is `values - timed_updates / steps`, so a step touches only its own features.
    """

    values: Floats
    timed_updates: Floats  # the sum of each change times the number of steps before it
    steps: Ints  # one element

    @property
    def table(self) -> Table:
        return Table(self.values, 1.0)


def start_from(table: Table) -> Weights:
    """Return trainable weights that start at a table's values."""
    values = aligned_copy(table.weights * np.float32(table.scale), np.float32)
    timed_updates = aligned_copy(np.zeros_like(values), np.float32)
    return Weights(values, timed_updates, np.zeros(1, np.int64))


def zero_weights(bits: int) -> Weights:
    return start_from(Table(np.zeros(table_size(bits), np.float32), 1.0))


def average(weights: Weights) -> Floats:
    """Return the mean of the weights over all steps so far."""
    mean = weights.timed_updates * np.float32(-1 / max(weights.steps[0], 1))
    mean += weights.values
    return mean


def restart_average(weights: Weights) -> None:
    """Move the weights to their mean, and average only over the steps from here on."""
    weights.values[:] = average(weights)
    weights.timed_updates[:] = weights.steps[0] = 0


def averaged_tables(moving: Mapping[str, Weights]) -> dict[str, Table]:
    """Return the averaged weights of each table, rounded for parsing."""
    return {name: quantize(average(weights)) for name, weights in moving.items()}


def end_step(weights: Weights) -> None:
    weights.steps[0] += 1


def add_features(weights: Weights, features: Features, rate: float) -> None:
    """Add `rate` times a sparse vector to the weights."""
    _add(weights, features.indices, features.values, rate)


@inline
def add_one(weights: Weights, index: int, change: float) -> None:
    weights.values[index] += change
    weights.timed_updates[index] += change * weights.steps[0]


@inline
def add_range(
    weights: Weights, indices: Hashes, values: Floats, start: int, end: int, rate: float
) -> None:
    for i in range(start, end):
        if indices[i] >= MAX_CLASSES:  # Those below are switched off.
            add_one(weights, indices[i], rate * values[i])


@kernel
def _add(weights: Weights, indices: Hashes, values: Floats, rate: float) -> None:
    add_range(weights, indices, values, 0, len(indices), rate)
