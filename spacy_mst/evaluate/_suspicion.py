"""How likely each annotation is to be a slip, given a model's evidence for its alternatives.

An annotated value is either meant, and then follows a log-linear model of the evidence, or it is a
slip that ignores the evidence. Expectation-maximisation fits the model's weights and the rate of
slips to the annotations themselves, so no errors need to be known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Ints
from spacy_mst.network._softmax import log_softmax_runs

_ROUNDS = 25
# The rate of slips starts out as if this many had been seen in this many words.
_PRIOR_SLIPS, _PRIOR_WORDS = 1, 50
_MAX_LOG_ODDS = 50.0


class Candidates(NamedTuple):
    """The values that some words could have in one column. Each word's own is among them."""

    words: Ints  # of each candidate, in rising order
    values: Array  # as cells of CoNLL-U
    is_annotated: Bools
    # Whether it is a candidate only because it is annotated. The fit leaves out such words, from
    # which it would learn that poor candidates tend to be right.
    is_forced: Bools
    evidence: Floats  # [candidate, kind]; higher is likelier
    slip_probs: Floats  # of each candidate: how often a slip would give it


class Suspicion(NamedTuple):
    """A word whose annotation may be wrong, and the likeliest correction."""

    word: int
    column: str
    proposed: str
    odds_wrong: float  # that any of its columns is wrong
    p_proposed: float


def find_suspicions(columns: dict[str, Candidates], n_words: int) -> list[Suspicion]:
    """Return the words for which the evidence favours another value in some column.

    At most one of a word's columns is taken to be wrong.
    """
    total, best = np.zeros(n_words), np.zeros(n_words)
    corrections: dict[int, tuple[str, str]] = {}
    for column, candidates in columns.items():
        if not len(candidates.words):
            continue
        odds, is_favoured = _rate_corrections(candidates)
        total += np.bincount(candidates.words, odds, n_words)
        np.maximum.at(best, candidates.words[is_favoured], odds[is_favoured])
        for i in np.flatnonzero(is_favoured & (odds == best[candidates.words])):
            corrections[int(candidates.words[i])] = column, candidates.values[i]
    return [
        Suspicion(word, *correction, total[word], best[word] / (1 + total[word]))
        for word, correction in corrections.items()
    ]


def _rate_corrections(candidates: Candidates) -> tuple[Floats, Bools]:
    """Return each other value's odds against the annotated one, and those that evidence favours."""
    words, _, is_annotated, is_forced, evidence, slip_probs = candidates
    is_first = np.diff(words, prepend=-1) != 0
    starts, run = np.flatnonzero(is_first), is_first.cumsum() - 1
    weights, rate = np.ones(evidence.shape[1]), _PRIOR_SLIPS / _PRIOR_WORDS
    for _ in range(_ROUNDS):
        probs = np.exp(log_softmax_runs(evidence @ weights, starts))
        as_slip = rate * slip_probs[is_annotated]
        slipped = as_slip / (as_slip + (1 - rate) * probs[is_annotated])
        rate = (slipped.sum() + _PRIOR_SLIPS) / (len(starts) + _PRIOR_WORDS)
        # One step of Newton's method on the meant values, with a Gaussian prior around 1.
        meant = (1 - slipped) * ~is_forced[is_annotated]
        centred = evidence - np.add.reduceat(evidence * probs[:, None], starts)[run]
        gradient = weights - 1 - meant @ centred[is_annotated]
        curvature = (centred.T * (probs * meant[run])) @ centred + np.eye(len(weights))
        step = np.linalg.solve(curvature, gradient)
        weights -= step / max(1.0, np.abs(step).max())
    scores = evidence @ weights
    by_evidence = np.exp(np.minimum(scores - scores[is_annotated][run], _MAX_LOG_ODDS))
    odds = rate / (1 - rate) * slip_probs[is_annotated][run] * by_evidence
    return odds * ~is_annotated, by_evidence > 1


def class_candidates(
    words: Ints, annotated: Sequence[str], classes: Sequence[str], evidence: Sequence[Floats]
) -> Candidates:
    """Offer every class to each of the words. Each kind of evidence is [word, class].

    A slip is taken to give a class as often as it is annotated, so a rare one is less suspect.
    """
    values = np.array(classes, dtype=object)
    is_annotated = np.array(annotated, dtype=object)[:, None] == values
    shares = is_annotated.sum(axis=0) / max(len(words), 1)
    return Candidates(
        words.repeat(len(classes)),
        np.tile(values, len(words)),
        is_annotated.ravel(),
        np.zeros(is_annotated.size, bool),
        np.column_stack([kind.ravel() for kind in evidence]),
        np.tile(shares, len(words)),
    )
