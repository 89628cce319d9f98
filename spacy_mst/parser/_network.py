"""The network's scores, as the parser adds them to the linear model's."""

from collections.abc import Callable, Sized
from typing import NamedTuple, Protocol

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.text._words import WordTable

# The network's weight at sentence starts, as a multiple of that on arcs. Chosen on dev sets.
_START_WEIGHT = 2


class LogProbs(Protocol):
    """A network's log probabilities of arcs and labels in some sentences, by node."""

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
        """Average the pruner's log odds with the network's log probabilities."""
        return (scores + self.log_probs.arcs(heads, deps)) / 2


class TreeNetwork(NamedTuple):
    """A network's heads as functions of arrays, and the weight of their scores."""

    score_trees: Callable[[Floats, Ints], LogProbs]  # from vectors and `WordTable.bounds`
    score_starts: Callable[[Floats], Floats]
    weight: float

    def score(self, words: WordTable, vectors: Floats) -> NetworkScores:
        return NetworkScores(self.score_trees(vectors, words.bounds), self.weight)

    def starts(self, vectors: Floats) -> Floats:
        return self.weight * _START_WEIGHT * self.score_starts(vectors)


def no_vectors(words: Sized) -> Floats:
    """Return vectors of width 0, for a parser with no network."""
    return np.empty((len(words), 0), np.float32)
