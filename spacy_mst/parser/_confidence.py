"""The probability that a head is right: a logistic regression over predictors of error."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.decode._parts import heads_of
from spacy_mst.decode.higher_order._hill_climb import change_gains
from spacy_mst.linear._tables import Table
from spacy_mst.network._softmax import log_softmax_runs
from spacy_mst.parser._arcs import score_arcs
from spacy_mst.parser._scorer import Scored
from spacy_mst.text._words import DOUBT, KIND, POS, PUNCT

_MAX_LOG_ODDS = 12.0


class Calibration(NamedTuple):
    """The fitted parameters of the confidence model."""

    inverse_temperature: float  # turns score differences into log odds
    coefficients: list[float]


def count_predictors(with_network: bool) -> int:
    return 38 if with_network else 29


def uncalibrated(with_network: bool) -> Calibration:
    """Return the prior, which takes the chosen arc's marginal as its probability."""
    return Calibration(4.0, [0.0, 1.0, *[0.0] * (count_predictors(with_network) - 2)])


def error_predictors(
    scored: Scored,
    tree: Ints,
    label_scores: Floats,
    head_selection: Table,
    inverse_temperature: float,
) -> Floats:
    """Return the inputs of the logistic regression, as [word, predictor].

    The main one is the chosen arc's marginal in an arc-factored model whose scores are what each
    single change of head would gain. That stands in for the higher-order model around its tree.
    """
    parts, first, words = scored.parts, scored.first, scored.first.words
    nodes = words.word_nodes
    arcs, starts = tree[nodes], parts.into[nodes]
    heads = parts.head[arcs]

    def in_trees(scores: Floats) -> Floats:
        return arc_marginals(parts, clipped(scores), False, True)[1][arcs]

    odds, selection = rate_candidates(scored, tree, head_selection, inverse_temperature)
    sure, both_sure = in_trees(odds), in_trees((odds + selection) / 2)
    odds[arcs] = -_MAX_LOG_ODDS
    pruner_best = np.maximum.reduceat(
        log_softmax_runs(first.scores, first.arcs.into[nodes]), first.arcs.into[nodes]
    )
    pruner_kept = np.add.reduceat(np.exp(-scored.pruner_deficit), starts)

    doubted = np.append(words.table[:, DOUBT] != words.table[:, POS], False)
    root = words.root[nodes]
    length = np.bincount(root)[root]

    def around(probs: Floats) -> tuple[Array, ...]:
        """How unsure the head, neighbours, dependents, siblings and whole sentence are."""
        unsure = np.zeros(len(tree) + 1)
        unsure[nodes] = 1 - probs
        below = np.bincount(heads, unsure[nodes], len(tree))
        return (
            2 * unsure[heads],
            2 * (unsure[nodes - 1] + unsure[nodes + 1]),
            2 * below[nodes],
            below[heads] - unsure[nodes],
            10 * np.bincount(root, unsure[nodes])[root] / length,
        )

    predictors = [
        np.ones(len(nodes)),
        _log_odds(sure),
        np.maximum(_log_odds(sure) - 2, 0),
        clipped(np.maximum.reduceat(odds, starts)),
        parts.arc[arcs],
        # What other models think.
        _log_odds(both_sure),
        _log_odds(in_trees(selection)),
        _log_odds(np.exp(selection[arcs])),
        _log_odds(np.exp(pruner_best - scored.pruner_deficit[arcs])),
        _log_odds(np.exp(pruner_best) * pruner_kept),
        np.log(np.diff(parts.into)[nodes]),
        label_scores.max(axis=1)[nodes] * inverse_temperature,
        doubted[nodes],
        doubted[heads],
        doubted[nodes - 1] | doubted[nodes + 1],
        # Errors come in groups.
        *around(sure),
        *around(np.exp(selection[arcs])),
        words.table[nodes, KIND] & PUNCT != 0,
        heads == root,
        np.log(np.abs(heads - nodes)),
        np.log(length),
    ]
    if first.network:
        log_probs = first.network.log_probs.arcs(parts.head, parts.dep)
        labels = first.network.log_probs.labels(heads_of(parts, tree), label_scores.shape[1])
        predictors += [
            _log_odds(np.exp(log_probs[arcs])),
            _log_odds(in_trees(log_probs)),
            _log_odds(np.add.reduceat(np.exp(log_probs), starts)),
            _log_odds(np.exp(labels[nodes, label_scores.argmax(axis=1)[nodes]])),
            *around(np.exp(log_probs[arcs])),
        ]
    return np.stack(predictors, axis=1)


def rate_candidates(
    scored: Scored, tree: Ints, head_selection: Table, inverse_temperature: float
) -> tuple[Floats, Floats]:
    """Return each arc's log odds against the tree's own, and its head-selection log probability."""
    parts = scored.parts
    scores = score_arcs(scored.arc_view, *head_selection, parts.head, parts.dep, True)
    selection = log_softmax_runs(scores, parts.into[scored.first.words.word_nodes])
    return change_gains(parts, tree) * inverse_temperature, selection


def clipped(log_odds: Floats) -> Floats:
    return np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS)


def _log_odds(probs: Floats) -> Floats:
    probs = np.clip(probs, 1e-3, 1 - 1e-4)
    return np.log(probs / (1 - probs))


def probabilities(predictors: Floats, coefficients: Floats) -> Floats:
    """Apply the logistic regression to each row of predictors."""
    # A row-wise sum, unlike BLAS, gives the same bits for any batch.
    return 0.5 + 0.5 * np.tanh(0.5 * (predictors * coefficients).sum(axis=1))
