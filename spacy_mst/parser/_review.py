"""What a parser thinks of each head and label of annotated trees, given all the others."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.decode.higher_order._hill_climb import change_gains
from spacy_mst.network._softmax import log_softmax
from spacy_mst.parser._parser import Parser
from spacy_mst.parser._scorer import FirstPass, search_labels
from spacy_mst.text._words import WordTable

# These turn a labeller's scores into cautious log probabilities. Chosen on four dev sets.
_LABEL_INVERSE_TEMPERATURE, _MIN_LABEL_LOG_PROB = 3.0, -12.0


class Review(NamedTuple):
    """The heads that each word could take in a single change, its own too, and its labels."""

    deps: Ints  # of each candidate arc: a word, numbered through all sentences
    heads: Ints  # as in CoNLL-U
    is_far_behind: Bools  # in the first pass, so that a parse would have pruned it
    tree_gains: Floats  # in the tree's score, if the arc replaced the annotated one
    label_gains: Floats  # in the log probability of the sentence's annotated labels
    label_scores: Floats  # [word, label], in the annotated tree


def review_trees(
    parser: Parser, words: WordTable, vectors: Floats, word_heads: Ints, word_labels: Ints
) -> Review:
    """Score the alternatives to whole trees with one root. Heads are numbered as in CoNLL-U."""
    nodes, scorer = words.word_nodes, parser.features.scorer
    heads, labels = np.full(len(words.root), -1, np.int32), np.zeros(len(words.root), np.intp)
    heads[nodes], labels[nodes] = words.root[nodes] + word_heads, word_labels
    network = parser.network.score(words, vectors) if parser.network else None
    first = scorer.first_pass(words, parser.tables, heads, network)
    scored = scorer.score(first, parser.tables["tree"], parser.n_labels)
    search_labels(scored)

    parts = scored.parts
    is_annotated = parts.head == heads[parts.dep]
    tree = np.full_like(heads, -1)
    tree[parts.dep[is_annotated]] = np.flatnonzero(is_annotated)
    is_change = ~is_annotated & _leaves_a_tree(heads, parts.head, parts.dep)
    label_gains = np.zeros(len(parts.head))
    label_gains[is_change] = _label_gains(
        parser, first, heads, labels, parts.head[is_change], parts.dep[is_change]
    )
    arcs = np.flatnonzero(is_annotated | is_change)
    return Review(
        nodes.searchsorted(parts.dep[arcs]),
        (parts.head - words.root[parts.dep])[arcs],
        scored.pruner_deficit[arcs] > scorer.model_settings.prune_margin,
        change_gains(parts, tree)[arcs],
        label_gains[arcs],
        parser.label_scores(first, heads)[nodes],
    )


def _leaves_a_tree(heads: Ints, new_heads: Ints, deps: Ints) -> Bools:
    """Return for each arc whether it can replace its word's with no cycle and no second root."""
    allowed, above = heads[new_heads] >= 0, new_heads
    while (above >= 0).any():
        allowed &= above != deps
        above = np.where(above < 0, above, heads[above])
    return allowed


def _label_gains(
    parser: Parser, first: FirstPass, heads: Ints, labels: Ints, new_heads: Ints, deps: Ints
) -> Floats:
    """Return how much likelier each change of head, by itself, makes its sentence's labels."""
    bounds = first.words.bounds

    def log_probs(tree: Ints) -> Floats:
        every = log_softmax(_LABEL_INVERSE_TEMPERATURE * parser.label_scores(first, tree))
        own = np.maximum(every[np.arange(len(tree)), labels], _MIN_LABEL_LOG_PROB)
        return np.add.reduceat(own, bounds[:-1])

    sentences = bounds.searchsorted(deps, side="right") - 1
    # Each round tries one change in every sentence.
    rounds = np.arange(len(deps)) - sentences.searchsorted(sentences)
    before, gains = log_probs(heads), np.empty(len(deps))
    for number in range(rounds.max(initial=-1) + 1):
        tried, changed = np.flatnonzero(rounds == number), heads.copy()
        changed[deps[tried]] = new_heads[tried]
        gains[tried] = (log_probs(changed) - before)[sentences[tried]]
    return gains
