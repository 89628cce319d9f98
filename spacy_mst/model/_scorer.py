"""Scoring the parts of sentences. Training and parsing both go through here."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, SIBLINGS, Parts, make_parts
from spacy_mst.model._arcs import (
    ARC_GRAMMAR,
    ArcHasher,
    ArcView,
    add_best_labels,
    score_arcs,
    score_labels,
)
from spacy_mst.model._chains import CHAIN_GRAMMARS, ChainHasher, ChainView, score_chains
from spacy_mst.model._pairs import count_tags
from spacy_mst.model._pruner import Arcs, all_arcs, select_arcs
from spacy_mst.model._settings import ParserShape
from spacy_mst.model._tables import Table
from spacy_mst.model._templates import Grammar, Template, parse_templates
from spacy_mst.model._words import Words


class FirstPass(NamedTuple):
    """The pruner's scores for every arc."""

    words: Words
    counts: Array
    view: ArcView
    arcs: Arcs
    scores: Floats


class Scored(NamedTuple):
    parts: Parts
    pruner_deficit: Floats  # how far each arc lay below its word's best in the first pass
    label_scores: Floats  # [arc, label]; no columns where labels are not searched
    arc_view: ArcView
    label_view: ArcView
    chain_views: tuple[ChainView, ...]


class Dropout(NamedTuple):
    rate: float
    random: np.random.Generator


class PartScorer:
    def __init__(self, shape: ParserShape, parts: Collection[str], tags: Collection[str]) -> None:
        def templates(group: str, grammar: Grammar, used: bool = True) -> list[Template]:
            parsed = parse_templates(group, shape.templates[group], grammar, tags)
            return parsed if used else []

        self.shape = shape
        bits = shape.table_bits
        first_pass = templates("pruner", ARC_GRAMMAR, shape.max_heads > 0)
        self._pruner = ArcHasher(first_pass, bits["pruner"])
        self._arcs = ArcHasher(templates("arc", ARC_GRAMMAR), bits["tree"])
        self._labels = ArcHasher(templates("arc_label", ARC_GRAMMAR), bits["tree"])
        self._chains = [
            ChainHasher(templates(part, grammar, part in parts), len(grammar.roles), bits["tree"])
            for part, grammar in CHAIN_GRAMMARS.items()
        ]
        self.order = ARCS_ONLY
        if "grandparent" in parts or "grandsibling" in parts:
            self.order = GRANDPARENTS
        elif "sibling" in parts:
            self.order = SIBLINGS

    def first_pass(self, words: Words, table: Table) -> FirstPass:
        counts = count_tags(words.table)
        view = self._pruner.view(words, counts, self._pruner.masks)
        arcs = Arcs(*all_arcs(words.bounds))
        scores = score_arcs(view, *table, arcs.head, arcs.dep, False)
        return FirstPass(words, counts, view, arcs, scores)

    def score(
        self,
        first: FirstPass,
        keep: Ints,
        table: Table,
        n_labels: int,
        dropout: Dropout | None = None,
        wider: float = 0.0,
    ) -> Scored:
        """Prune, sparing the heads in `keep[:, node]`, and score the parts that are left.

        The arcs' scores do not yet include their labels': see `search_labels`.
        """
        words, counts, shape = first.words, first.counts, self.shape
        into, heads, deficit = select_arcs(
            *first.arcs[:2],
            first.scores,
            keep,
            shape.max_heads or len(words.root),
            float(shape.prune_margin + wider),
        )
        parts = make_parts(words.bounds, into, heads, self.order)
        arc_view = self._arcs.view(words, counts, _thin(self._arcs.masks, dropout))
        parts = parts._replace(arc=score_arcs(arc_view, *table, heads, parts.dep, True))
        label_view = self._labels.view(words, counts, _thin(self._labels.masks, dropout))
        label_scores: Floats = np.empty((len(heads), 0), np.float32)
        if len(label_view.masks):
            label_scores = score_labels(label_view, *table, heads, parts.dep, n_labels)
        chain_views: tuple[ChainView, ...] = ()
        if self.order != ARCS_ONLY:
            chain_views = tuple(c.view(words, _thin(c.masks, dropout)) for c in self._chains)
            sibling, grandparent, grandsibling = chain_views
            score_chains(parts, sibling, grandparent, grandsibling, *table)
        return Scored(parts, deficit, label_scores, arc_view, label_view, chain_views)


def search_labels(scored: Scored) -> Ints:
    """Add the best label's score to each arc's, and return those labels."""
    if not scored.label_scores.shape[1]:
        return np.zeros(len(scored.parts.arc), np.int32)
    return add_best_labels(scored.label_scores, scored.parts.arc)


def chain_heads(words: Words, wanted: Bools | bool = True) -> Ints:
    """Each word on the one before: a projective tree that any sentence can fall back on."""
    return np.where(wanted, np.arange(-1, len(words.root) - 1, dtype=np.int32), np.int32(-1))


def _thin(masks: Hashes, dropout: Dropout | None) -> Hashes:
    if dropout is None or not dropout.rate:
        return masks
    return masks * (dropout.random.random(len(masks)) >= dropout.rate)
