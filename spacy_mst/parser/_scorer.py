"""Scoring the parts of sentences. Training and parsing both go through here."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, SIBLINGS, Parts, make_parts
from spacy_mst.decode.projective._eisner import best_projective
from spacy_mst.linear._tables import Table
from spacy_mst.linear._templates import Grammar, Template, parse_templates
from spacy_mst.parser._arcs import (
    ARC_GRAMMAR,
    ArcHasher,
    ArcView,
    score_arcs,
    score_labels,
)
from spacy_mst.parser._chains import CHAIN_GRAMMARS, ChainHasher, ChainView, score_chains
from spacy_mst.parser._model_settings import ParserModelSettings
from spacy_mst.parser._network import NetworkScores
from spacy_mst.parser._pairs import count_tags
from spacy_mst.parser._pruner import select_arcs
from spacy_mst.parser._vine import Arcs, vine_arcs
from spacy_mst.text._words import WordTable

# In log odds. With half the usual margin below it, the vine drops kinds of arc of which about one
# in a thousand is real.
_VINE_FLOOR = -4.5


class FirstPass(NamedTuple):
    """The pruner's scores for every arc that the vine leaves."""

    words: WordTable
    counts: Array
    view: ArcView
    arcs: Arcs
    scores: Floats
    keep: Ints
    network: NetworkScores | None


class Scored(NamedTuple):
    """The scored parts of some sentences, with the hashes that training needs."""

    first: FirstPass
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
    """The compiled templates of the pruner and of the parts."""

    def __init__(
        self,
        model_settings: ParserModelSettings,
        parts: Collection[str],
        tags: Collection[str],
        projective: bool,
    ) -> None:
        def templates(group: str, grammar: Grammar, used: bool = True) -> list[Template]:
            parsed = parse_templates(group, model_settings.templates[group], grammar, tags)
            return parsed if used else []

        self.model_settings = model_settings
        self._projective = projective
        bits = model_settings.table_bits
        first_pass = templates("pruner", ARC_GRAMMAR, model_settings.max_heads > 0)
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

    def first_pass(
        self,
        words: WordTable,
        tables: Mapping[str, Table],
        keep: Ints,
        network: NetworkScores | None = None,
        all_arcs: bool = False,
    ) -> FirstPass:
        """List the arcs that pass the vine, or `all_arcs`, and give them the pruner's scores.

        `keep` has a head for each node that must not be pruned, or -1.
        """
        counts, table = count_tags(words.table), tables["pruner"]
        floor = (
            -np.inf
            if all_arcs or not self.model_settings.max_heads
            else _VINE_FLOOR - self.model_settings.prune_margin / 2
        )
        arcs = Arcs(*vine_arcs(words.bounds, counts, *tables["vine"], floor, keep))
        view = self._pruner.view(words, counts, self._pruner.masks)
        scores = score_arcs(view, *table, arcs.head, arcs.dep, False)
        if network:
            scores = network.for_pruning(scores, arcs.head, arcs.dep)
        return FirstPass(words, counts, view, arcs, scores, keep, network)

    def score(
        self,
        first: FirstPass,
        table: Table,
        n_labels: int,
        dropout: Dropout | None = None,
        choices_only: bool = False,
    ) -> Scored:
        """Prune, and score the parts that are left.

        The arcs' scores do not yet include their labels': see `search_labels`.
        With `choices_only`, the parts that all trees share may score zero.
        """
        words, counts = first.words, first.counts
        parts, deficit = self._prune(first)
        heads = parts.head
        arc_view = self._arcs.view(words, counts, _drop_templates(self._arcs.masks, dropout))
        arcs = np.flatnonzero(np.diff(parts.into)[parts.dep] > 1) if choices_only else slice(None)
        parts.arc[arcs] = score_arcs(arc_view, *table, heads[arcs], parts.dep[arcs], True)
        if first.network:
            parts.arc[:] += first.network.arcs(heads, parts.dep)
        label_view = self._labels.view(words, counts, _drop_templates(self._labels.masks, dropout))
        label_scores: Floats = np.empty((len(heads), 0), np.float32)
        if len(label_view.masks):
            label_scores = score_labels(label_view, *table, heads, parts.dep, n_labels)
        chain_views: tuple[ChainView, ...] = ()
        if self.order != ARCS_ONLY:
            chain_views = tuple(
                c.view(words, _drop_templates(c.masks, dropout)) for c in self._chains
            )
            score_chains(parts, chain_views, *table, choices_only)
        return Scored(first, parts, deficit, label_scores, arc_view, label_view, chain_views)

    def _prune(self, first: FirstPass) -> tuple[Parts, Floats]:
        """Select the arcs. Return their unscored parts, and each one's gap to its word's best."""
        words, model_settings = first.words, self.model_settings

        def select(stuck: Bools) -> tuple[Parts, Floats]:
            limits = model_settings.max_heads or len(words.root), float(model_settings.prune_margin)
            kept = select_arcs(words.bounds, first.arcs, first.scores, first.keep, stuck, *limits)
            return make_parts(words.bounds, kept.into, kept.heads, self.order), kept.deficits

        parts, deficit = select(np.zeros(len(words.bounds) - 1, np.bool_))
        if not self._projective:
            return parts, deficit
        stuck = best_projective(parts._replace(order=ARCS_ONLY), True)[words.bounds[1:] - 1] < 0
        return select(stuck) if stuck.any() else (parts, deficit)


def search_labels(scored: Scored) -> Ints:
    """Add the best label's score to each arc's, and return those labels."""
    if not scored.label_scores.shape[1]:
        return np.zeros(len(scored.parts.arc), np.int32)
    labels = scored.label_scores.argmax(axis=1)
    scored.parts.arc[:] += scored.label_scores[np.arange(len(labels)), labels]
    return labels.astype(np.int32)


def keep_none(words: WordTable) -> Ints:
    """Return a `keep` array that spares no head from pruning."""
    return np.full(len(words.root), -1, np.int32)


def _drop_templates(masks: Hashes, dropout: Dropout | None) -> Hashes:
    if dropout is None or not dropout.rate:
        return masks
    return masks * (dropout.random.random(len(masks)) >= dropout.rate)
