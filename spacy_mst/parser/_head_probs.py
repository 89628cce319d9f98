"""The probability of every head of every word in one sentence."""

from collections.abc import Mapping

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst.network._softmax import log_softmax_runs
from spacy_mst.parser._confidence import Calibration, clipped, rate_candidates
from spacy_mst.parser._model_settings import HEAD_SELECTION
from spacy_mst.parser._parser import Parser
from spacy_mst.text._words import WordTable

# A log-linear model of the right head, given that the chosen one is wrong. These weights were
# fitted to the errors on four languages' dev sets. A pruned arc has only the pruner's score.
_PRUNED, _PRUNER, _SELECTION, _GAIN = 0.85, 0.2, 0.5, 0.12


def head_probs(
    parser: Parser,
    calibration: Calibration,
    words: WordTable,
    vectors: Floats,
    known: Mapping[int, tuple[int, float]],
) -> Floats:
    """Return [head, dep] by word, where a root is its own head.

    A word's chosen head has its calibrated probability, and the other heads share the rest.
    `known` has the head and its probability for words that were parsed before.
    """
    scored, tree = parser.search(words, vectors)
    analysis, parts, first = parser.analyse(scored, tree), scored.parts, scored.first
    heads, probs = analysis.heads, analysis.head_probs
    for word, (head, prob) in known.items():
        heads[word], probs[word] = head, prob

    scorer = parser.features.scorer
    every = scorer.first_pass(words, parser.tables, first.keep, first.network, all_arcs=True)
    pruner = np.full((len(tree), len(tree)), -np.inf)
    pruner[every.arcs.head, every.arcs.dep] = log_softmax_runs(every.scores, every.arcs.into[1:-1])
    odds, selection = rate_candidates(
        scored, tree, parser.tables[HEAD_SELECTION], calibration.inverse_temperature
    )
    by_node = _PRUNED * pruner
    by_node[parts.head, parts.dep] = (
        _PRUNER * pruner[parts.head, parts.dep] + _SELECTION * selection + _GAIN * clipped(odds)
    )

    scores, deps = by_node[1:, 1:], np.arange(len(heads))
    scores[deps, deps] = by_node[0, 1:]
    scores[heads, deps] = -np.inf
    shares = np.zeros_like(scores)
    if len(heads) > 1:
        shares = np.exp(scores - scores.max(axis=0))
        shares *= (1 - probs) / shares.sum(axis=0)
    shares[heads, deps] = probs
    return shares
