"""One sentence's best trees under constraints."""

import heapq
from collections.abc import Callable, Iterator
from itertools import islice, starmap

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode._labelling import ranked_labellings
from spacy_mst.decode._parts import ARCS_ONLY, heads_of, make_parts
from spacy_mst.decode.constraints._constraints import Constraints, allowed_arcs
from spacy_mst.parser._parser import Analysis, Parser
from spacy_mst.parser._scorer import FirstPass, Scored, search_labels
from spacy_mst.text._words import WordTable

# The pruner never learns about arcs that the vine drops, so they come last.
_PRUNED_PENALTY = 50.0


def best_analysis(
    parser: Parser,
    words: WordTable,
    vectors: Floats,
    constraints: Constraints | None,
    name_node: Callable[[int], str],
    fixed: Ints,
) -> Analysis:
    """Return the best labelled tree that obeys the constraints and the `fixed` labels."""
    scored = _score(parser, parser.first_pass(words, vectors), constraints, name_node)
    [(_, tree)] = parser.decoder.k_best(scored.parts, 1, constraints, name_node)
    return parser.analyse(scored, tree, fixed)


def best_analyses(
    parser: Parser,
    words: WordTable,
    vectors: Floats,
    constraints: Constraints | None,
    name_node: Callable[[int], str],
    k: int,
) -> list[tuple[float, Analysis]]:
    """Return up to k labelled trees, best first.

    A labelled tree's score is that of its parts, minus the gap between its labels and the best ones
    for that tree. So the k best labelled trees are among the labellings of the k best trees.
    """
    scored = _score(parser, parser.first_pass(words, vectors), constraints, name_node)

    def labelled(score: float, tree: Ints) -> Iterator[tuple[float, Ints, Ints]]:
        heads = heads_of(scored.parts, tree)
        label_scores = parser.label_scores(scored.first, heads)
        for cost, labels in ranked_labellings(label_scores, heads, parser.label_groups):
            yield score - cost, tree, labels[words.word_nodes]

    trees = parser.decoder.k_best(scored.parts, k, constraints, name_node)
    found = islice(heapq.merge(*starmap(labelled, trees), key=lambda entry: -entry[0]), k)
    return [(score, parser.analyse(scored, tree, labels)) for score, tree, labels in found]


def _score(
    parser: Parser,
    first: FirstPass,
    constraints: Constraints | None,
    name_node: Callable[[int], str],
) -> Scored:
    """Prune and score a sentence's parts, so that some tree obeys the constraints."""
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
        decoder = parser.decoder.first_order
        first = first._replace(
            keep=heads_of(dense, decoder.constrained(dense, constraints, name_node))
        )
        first.scores[~allowed_arcs(constraints, size - 1)[heads, deps]] = -np.inf
    scored = scorer.score(first, parser.tables["tree"], parser.n_labels)
    search_labels(scored)
    return scored
