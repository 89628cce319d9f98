"""A network's say in the parser's decisions. It learns apart from the linear model."""

from collections.abc import Callable, Sized
from typing import NamedTuple, Protocol

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.features._words import Words

# The network's weight at sentence starts, as a multiple of that on arcs. Chosen on dev sets.
_START_WEIGHT = 2


class LogProbs(Protocol):
    """Those of some sentences, by node."""

    def arcs(self, heads: Ints, deps: Ints) -> Floats: ...

    def best_heads(self) -> Ints: ...

    def labels(self, heads: Ints, n_labels: int) -> Floats: ...


class NetworkScores(NamedTuple):
    """Log probabilities on the scale of the linear model's scores."""

    log_probs: LogProbs
    weight: float

    def arcs(self, heads: Ints, deps: Ints) -> Floats:
        return self.weight * self.log_probs.arcs(heads, deps)

    def labels(self, heads: Ints, n_labels: int) -> Floats:
        return self.weight * self.log_probs.labels(heads, n_labels)

    def for_pruning(self, scores: Floats, heads: Ints, deps: Ints) -> Floats:
        """The pruner's scores are log odds too, so the two are averaged."""
        return (scores + self.log_probs.arcs(heads, deps)) / 2


class TreeNetwork(NamedTuple):
    score_trees: Callable[[Floats, Ints], LogProbs]  # from vectors and `Words.bounds`
    score_starts: Callable[[Floats], Floats]
    weight: float

    def score(self, words: Words, vectors: Floats) -> NetworkScores:
        return NetworkScores(self.score_trees(vectors, words.bounds), self.weight)

    def starts(self, vectors: Floats) -> Floats:
        return self.weight * _START_WEIGHT * self.score_starts(vectors)


def no_vectors(words: Sized) -> Floats:
    return np.empty((len(words), 0), np.float32)
