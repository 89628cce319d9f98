"""Greedy decoding of entities with the moves Begin, In, Last, Unit and Out, on whole arrays.

Outside an entity, a move depends on its own token alone. So all of those moves are chosen at once,
and then every entity that could begin is followed to its end, all in step.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.network._products import multiply

# The tokens that a move reads: its own, and in an entity also the first and the previous one.
N_ENTITY_FEATURES = 3
_OWN, _FIRST, _PREVIOUS = range(N_ENTITY_FEATURES)


class MoveScorer(NamedTuple):
    """The weights of spaCy's transition model: a maxout layer, and an output layer."""

    hidden: Floats  # [feature, unit, piece, input]
    hidden_bias: Floats  # [unit, piece]
    padding: Floats  # [feature, unit, piece]: what a feature adds if it has no token
    output: Floats  # [move, unit]
    output_bias: Floats  # [move]

    def term(self, feature: int, vectors: Floats) -> Floats:
        """Return what these tokens add as one of the features, as [token, piece and unit]."""
        weights = self.hidden[feature].swapaxes(0, 1)
        return multiply(vectors, weights.reshape(-1, weights.shape[2]).T)

    def score(self, terms: Floats, *, is_outside: bool) -> Floats:
        """Return [token, move], given the sum of the features' terms."""
        bias = self.hidden_bias + is_outside * self.padding[_FIRST:].sum(axis=0)
        pieces = np.hsplit(terms + bias.T.ravel(), bias.shape[1])
        return multiply(reduce(np.maximum, pieces), self.output.T, self.output_bias)


class Entity(NamedTuple):
    start: int
    end: int
    label: str


def find_entities(
    scorer: MoveScorer, moves: Sequence[str], vectors: Floats, is_last: Bools
) -> list[Entity]:
    """Return the entities that a left-to-right choice of the best valid moves gives.

    moves: The name of each, such as "B-PERSON" or "O".
    is_last: Whether each token comes before a boundary that no entity crosses.
    """
    kinds, labels = np.array([move[0] for move in moves]), [move[2:] for move in moves]
    has_label = np.array(labels) != ""
    begins, is_out = (kinds == "B") & has_label, kinds == "O"
    own_terms = scorer.term(_OWN, vectors)
    scores = scorer.score(own_terms, is_outside=True)
    scores[:, ~(begins | ((kinds == "U") & has_label) | is_out)] = -np.inf
    scores[np.ix_(is_last, begins)] = -np.inf
    chosen = scores.argmax(axis=1)
    starts = np.flatnonzero(~is_out[chosen])
    chosen, lasts = chosen[starts], starts.copy()

    numbers = {move: number for number, move in enumerate(moves)}
    ins, ends = (np.array([numbers.get(f"{kind}-{x}", 0) for x in labels]) for kind in "IL")
    unfinished: Ints = np.flatnonzero(begins[chosen])
    first_terms = scorer.term(_FIRST, vectors[starts[unfinished]])
    while len(unfinished):
        lasts[unfinished] += 1
        tokens, rows = lasts[unfinished], np.arange(len(unfinished))
        terms = own_terms[tokens] + first_terms + scorer.term(_PREVIOUS, vectors[tokens - 1])
        scores, began = scorer.score(terms, is_outside=False), chosen[unfinished]
        goes_on = (scores[rows, ins[began]] >= scores[rows, ends[began]]) & ~is_last[tokens]
        unfinished, first_terms = unfinished[goes_on], first_terms[goes_on]

    entities: list[Entity] = []
    for start, last, move in zip(starts.tolist(), lasts.tolist(), chosen.tolist(), strict=True):
        if not entities or start >= entities[-1].end:
            entities.append(Entity(start, last + 1, labels[move]))
    return entities
