"""The probability that a head is right: a logistic regression over signs of doubt."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode._hill_climb import change_gains
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.model._scorer import Scored
from spacy_mst.model._words import DOUBT, KIND, POS, PUNCT, Words

N_SIGNS = 12
_WIDEST = 12.0


class Calibration(NamedTuple):
    sharpness: float  # turns score differences into log odds
    coefficients: list[float]


UNCALIBRATED = Calibration(4.0, [0.0, 1.0, *[0.0] * (N_SIGNS - 2)])


def doubt_signs(
    words: Words, scored: Scored, tree: Ints, label_scores: Floats, sharpness: float
) -> Floats:
    """Return [word, sign].

    The main sign is the chosen arc's marginal in an arc-factored model whose scores are what each
    single change of head would gain. That stands in for the higher-order model around its tree.
    """
    parts, nodes = scored.parts, words.word_nodes
    odds = np.clip(change_gains(parts, tree) * sharpness, -_WIDEST, _WIDEST)
    _, marginals = arc_marginals(parts, odds, False, True)
    arcs = tree[nodes]
    heads = parts.head[arcs]
    sure = np.ones(len(tree))
    sure[nodes] = np.clip(marginals[arcs], 1e-4, 1 - 1e-4)
    odds[arcs] = -_WIDEST
    sentence_doubt = np.bincount(words.root, 1 - sure) / np.bincount(words.root).clip(1)
    doubted = words.table[:, DOUBT] != words.table[:, POS]
    signs = (
        np.ones(len(nodes)),
        np.log(sure[nodes] / (1 - sure[nodes])),
        np.maximum.reduceat(odds, parts.into[nodes]),
        np.minimum(scored.pruner_deficit[arcs], _WIDEST),
        np.log(np.diff(parts.into)[nodes]),
        label_scores.max(axis=1)[nodes] * sharpness,
        4 * (1 - sure[heads]),
        10 * sentence_doubt[words.root[nodes]],
        doubted[nodes],
        doubted[heads],
        words.table[nodes, KIND] & PUNCT != 0,
        np.log(np.abs(heads - nodes)),
    )
    return np.stack(signs, axis=1)


def probabilities(signs: Floats, coefficients: Floats) -> Floats:
    # A row-wise sum, unlike BLAS, gives the same bits for any batch.
    return 0.5 + 0.5 * np.tanh(0.5 * (signs * coefficients).sum(axis=1))
