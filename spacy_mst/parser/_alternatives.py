"""One sentence's best trees under constraints."""

import heapq
from collections.abc import Callable

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import ARCS_ONLY, heads_of, make_parts
from spacy_mst.decode.constraints._constraints import Constraints, allowed_arcs
from spacy_mst.features._words import Words
from spacy_mst.parser._parser import Analysis, Parser
from spacy_mst.parser._scorer import FirstPass, Scored, search_labels

# The pruner never learns about arcs that the vine drops, so they come last.
_PRUNED_PENALTY = 50.0


def best_analyses(
    parser: Parser,
    words: Words,
    vectors: Floats,
    k: int,
    constraints: Constraints | None,
    name_node: Callable[[int], str],
) -> list[tuple[float, Analysis]]:
    """Return up to k labelled trees, best first.

    A labelled tree scores its parts, less what each label falls short of its word's best label.
    So the k best labelled trees are among the labellings of the k best trees.
    """
    scored = _score(parser, parser.first_pass(words, vectors), constraints, name_node)
    found = []
    for score, tree in parser.decoder.k_best(scored.parts, k, constraints, name_node):
        label_scores = parser.label_scores(scored.first, heads_of(scored.parts, tree))
        found += [(score - cost, tree, labels) for cost, labels in _labellings(label_scores, k)]
    found.sort(key=lambda entry: -entry[0])
    return [(score, parser.analyse(scored, tree, labels)) for score, tree, labels in found[:k]]


def _score(
    parser: Parser,
    first: FirstPass,
    constraints: Constraints | None,
    name_node: Callable[[int], str],
) -> Scored:
    scorer, words = parser.features.scorer, first.words
    if constraints:
        # The pruner chooses among the allowed arcs, and spares one whole tree that obeys.
        size, survivors = len(words.root), first.arcs
        first = scorer.first_pass(words, parser.tables, first.keep, first.network, all_arcs=True)
        into, heads, deps = first.arcs
        first.scores[~np.isin(heads * size + deps, survivors.head * size + survivors.dep)] -= (
            _PRUNED_PENALTY
        )
        dense = make_parts(words.bounds, into, heads, ARCS_ONLY)._replace(arc=first.scores)
        decoder = Decoder("eisner" if parser.decoder.name == "eisner" else "chu_liu_edmonds")
        first = first._replace(
            keep=heads_of(dense, decoder.constrained(dense, constraints, name_node))
        )
        first.scores[~allowed_arcs(constraints, size - 1)[heads, deps]] = -np.inf
    scored = scorer.score(first, parser.tables["tree"], parser.n_labels)
    search_labels(scored)
    return scored


def _labellings(scores: Floats, k: int) -> list[tuple[float, Ints]]:
    """Return the k cheapest ways to give each node after the root one label, with their costs."""
    ranked = np.argsort(-scores, axis=1, kind="stable").astype(np.int32)
    falling = np.take_along_axis(scores, ranked, axis=1).astype(np.float64)
    costs = falling[:, :1] - falling
    nodes = np.arange(len(scores))
    # A choice only moves nodes from its last moved one onwards, so each is reached once.
    queue = [(0.0, (0,) * len(scores), 1)]
    found: list[tuple[float, Ints]] = []
    while queue:
        cost, ranks, first = heapq.heappop(queue)
        found.append((cost, ranked[nodes, ranks]))
        if len(found) == k:
            break
        for node in range(first, len(scores)):
            rank = ranks[node] + 1
            if rank < scores.shape[1] and costs[node, rank] < np.inf:
                extra = float(costs[node, rank] - costs[node, rank - 1])
                heapq.heappush(
                    queue, (cost + extra, (*ranks[:node], rank, *ranks[node + 1 :]), node)
                )
    return found
