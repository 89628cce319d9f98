"""From words to labelled trees."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._extra_parents import add_parents
from spacy_mst.decode._labelling import best_labels, with_fixed
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.decode._parts import ARCS_ONLY, Parts, heads_of, make_parts, sentence_parts
from spacy_mst.decode.higher_order._ilp import LabelGroups, best_labelled
from spacy_mst.linear._hashing import ItemHasher
from spacy_mst.linear._tables import Table, score_classes, score_items
from spacy_mst.linear._templates import parse_templates
from spacy_mst.parser._confidence import Calibration, error_predictors, probabilities
from spacy_mst.parser._extra_arcs import (
    DEP_ROLE,
    EXTRA_GRAMMAR,
    HEAD_ROLE,
    extra_items,
    label_features,
)
from spacy_mst.parser._labeller import LABEL_GRAMMAR, label_items
from spacy_mst.parser._layout import Layout, read_layout
from spacy_mst.parser._model_settings import HEAD_SELECTION, ParserModelSettings
from spacy_mst.parser._network import TreeNetwork
from spacy_mst.parser._scorer import FirstPass, PartScorer, Scored, keep_none, search_labels
from spacy_mst.parser._segmenter import (
    CONTINUES_SENTENCE,
    SENTENCE_GRAMMAR,
    STARTS_SENTENCE,
    cut_overlong,
    decide_starts,
    overlong,
    start_items,
)
from spacy_mst.text._words import WordTable, hash_text, make_words

# The first two labels of every parser. The second joins what the model does not attach itself.
ROOT_LABEL_ID, JOIN_LABEL_ID = 0, 1
# Sentences go through each stage together, so that one stage's weights stay in the CPU's cache.
_CHUNK_WORDS = 20_000
_CHUNK_PAIRS = 1_200_000


class FeatureSet:
    """A parser's compiled templates."""

    def __init__(
        self,
        model_settings: ParserModelSettings,
        parts: Collection[str],
        tags: Collection[str],
        projective: bool,
        abbreviations: Collection[str] | None,
    ) -> None:
        """`abbreviations` is None for a parser of format 1 or 2, which reads no layout."""
        self._abbreviations = (
            None if abbreviations is None else np.fromiter(map(hash_text, abbreviations), np.uint32)
        )
        self.scorer = PartScorer(model_settings, parts, tags, projective)
        grammars = {
            "label": LABEL_GRAMMAR,
            "sentence": SENTENCE_GRAMMAR,
            "extra_arc": EXTRA_GRAMMAR,
        }
        self._label, self._sentence, self._extra = (
            ItemHasher(
                parse_templates(group, model_settings.templates[group], grammar, tags),
                model_settings.table_bits[group],
            )
            for group, grammar in grammars.items()
        )

    def of_labels(self, words: WordTable, heads: Ints) -> Hashes:
        """Return the features of each node's label, given the tree."""
        return self._label(words, *label_items(words.table, heads))

    def of_starts(self, rows: Hashes, text_starts: Bools) -> tuple[Hashes, Layout | None]:
        """Return the features of a sentence start at each word that the layout leaves, and that."""
        layout = None
        if self._abbreviations is not None:
            layout = read_layout(rows, text_starts, self._abbreviations)
            rows, text_starts = layout.rows, layout.text_starts
        words = make_words(rows, text_starts)
        items = start_items(words.table, words.root, words.word_nodes)
        return self._sentence(words, *items), layout

    def of_extra_arcs(
        self, words: WordTable, heads: Ints, labels: Ints
    ) -> tuple[Ints, Ints, Hashes]:
        """Return the candidates' heads, dependents and features."""
        roles, values = extra_items(words.table, words.root, heads, labels)
        return roles[HEAD_ROLE], roles[DEP_ROLE], self._extra(words, roles, values)


class Analysis(NamedTuple):
    """The labelled arcs of some sentences, by word. A root word is its own head."""

    heads: Ints
    labels: Ints
    head_probs: Floats  # empty without confidence
    extra_arcs: Ints  # [arc, (dependent, parent, extra label)]


def join(analyses: list[Analysis]) -> Analysis:
    """Concatenate analyses. Their words are renumbered in place."""
    if not analyses:
        nothing = np.empty(0, np.int64)
        return Analysis(nothing, nothing, np.empty(0), nothing.reshape(0, 3))
    first = 0
    for analysis in analyses:
        analysis.heads[:] += first
        analysis.extra_arcs[:, :2] += first
        first += len(analysis.heads)
    return Analysis(*map(np.concatenate, zip(*analyses, strict=True)))


@dataclass(frozen=True)
class Parser:
    """Finds sentences, trees and labels in arrays, with one set of weights."""

    features: FeatureSet
    tables: Mapping[str, Table]
    decoder: Decoder
    label_groups: Ints  # of each label: a head has at most one dependent in each group
    n_extra_labels: int = 0  # none means one parent a word
    calibration: Calibration | None = None
    minimum_risk: bool = False
    unique_labels: list[list[int]] = field(default_factory=list)
    network: TreeNetwork | None = None

    @property
    def n_labels(self) -> int:
        return len(self.label_groups)

    def segment(
        self,
        rows: Hashes,
        vectors: Floats,
        preset: Ints,
        text_starts: Bools,
        roots: Collection[int] = (),
    ) -> tuple[Bools, Bools]:
        """Return the words that start sentences, and those that start pieces.

        A piece is what is decoded at once: a sentence, or a part of one that is too long.
        """
        starts = preset == STARTS_SENTENCE
        if preset.all() and not overlong(starts):
            return starts, starts
        features, layout = self.features.of_starts(rows, text_starts)
        classes = score_classes(*self.tables["sentence"], features, 2)
        scores: Floats = classes[:, 1] - classes[:, 0]
        if self.network:
            by_network = self.network.starts(vectors)
            scores += layout.gather(by_network) if layout else by_network
        if layout:
            scores = layout.overrule(scores)
        pieces = cut_overlong(decide_starts(rows, preset, scores, roots), preset, scores)
        return pieces & (preset != CONTINUES_SENTENCE), pieces

    def parse(
        self, rows: Hashes, vectors: Floats, starts: Bools, pieces: Bools, fixed: Ints | None = None
    ) -> Analysis:
        """Parse the pieces, label them, and join those of one sentence into one tree.

        `vectors` has the encoder's vector for each word. `fixed` has each word's given label, or
        -1.
        """
        analyses = []
        choices_only = self.decoder.compares_only_trees and not self.calibration
        for here in chunks(pieces):
            words = make_words(rows[here], pieces[here])
            scored, tree = self.search(words, vectors[here], choices_only)
            analyses.append(self.analyse(scored, tree, None if fixed is None else fixed[here]))
        analysis = join(analyses)
        roots = np.flatnonzero(analysis.labels == ROOT_LABEL_ID)
        is_first = starts[pieces]
        if not is_first.all():
            # The later pieces of a sentence hang from the root of its first, which is a guess.
            later = roots[~is_first]
            analysis.heads[later] = np.maximum.accumulate(roots * is_first)[~is_first]
            analysis.labels[later] = JOIN_LABEL_ID
            if self.calibration:
                analysis.head_probs[later] = 0.0
        return analysis

    def first_pass(self, words: WordTable, vectors: Floats) -> FirstPass:
        """Run the network and the pruner's scorer. The network's best heads will not be pruned."""
        network = self.network.score(words, vectors) if self.network else None
        keep = network.log_probs.best_heads() if network else keep_none(words)
        return self.features.scorer.first_pass(words, self.tables, keep, network)

    def search(
        self, words: WordTable, vectors: Floats, choices_only: bool = False
    ) -> tuple[Scored, Ints]:
        """Score the parts and decode them. Return them, and the arc into each node."""
        first = self.first_pass(words, vectors)
        scored = self.features.scorer.score(
            first, self.tables["tree"], self.n_labels, choices_only=choices_only
        )
        if self.unique_labels and scored.label_scores.shape[1]:
            tree, _ = self._solve_labelled(scored.parts, scored.label_scores, self.unique_labels)
            search_labels(scored)
            return scored, tree
        search_labels(scored)
        parts = scored.parts
        if self.minimum_risk:
            _, marginals = arc_marginals(parts, parts.arc, self.decoder.projective, True)
            parts = parts._replace(arc=marginals)
        return scored, self.decoder(parts)

    def label_scores(self, first: FirstPass, heads: Ints) -> Floats:
        """Return the scores as [node, label]. Only root words can take the root's label."""
        words = first.words
        features = self.features.of_labels(words, heads)
        scores = score_classes(*self.tables["label"], features, self.n_labels)
        if first.network:
            scores += first.network.labels(heads, self.n_labels)
        scores[:, ROOT_LABEL_ID] = -np.inf
        scores[heads == words.root] = [1.0, *[-np.inf] * (self.n_labels - 1)]
        return scores

    def analyse(self, scored: Scored, tree: Ints, fixed: Ints | None = None) -> Analysis:
        """Label a tree, and add what else is asked for. `fixed` has each word's label, or -1."""
        words = scored.first.words
        nodes, heads = words.word_nodes, heads_of(scored.parts, tree)
        label_scores = self.label_scores(scored.first, heads)
        labels = self._best_labels(words, heads, label_scores, fixed)
        probs: Floats = np.empty(0)
        if self.calibration:
            predictors = error_predictors(
                scored,
                tree,
                label_scores,
                self.tables[HEAD_SELECTION],
                self.calibration.inverse_temperature,
            )
            probs = probabilities(predictors, np.array(self.calibration.coefficients))
        word_of = np.zeros(len(heads), np.int64)
        word_of[nodes] = np.arange(len(nodes))
        extra = self._extra_arcs(words, heads, labels)
        extra[:, :2] = word_of[extra[:, :2]]
        own_or_head = np.where(heads == words.root, word_of, word_of[heads])
        return Analysis(own_or_head[nodes], labels[nodes], probs, extra)

    def _best_labels(
        self, words: WordTable, heads: Ints, scores: Floats, fixed: Ints | None
    ) -> Ints:
        """Return each node's label: the best that obey the rules and the `fixed` labels."""
        nodes, groups = words.word_nodes, self.label_groups
        if fixed is not None:
            given = np.full(len(heads), -1)
            given[nodes] = fixed
            # The root word keeps its label, and no other word can take that.
            given[(heads == words.root) | (given == ROOT_LABEL_ID)] = -1
            labels = best_labels(with_fixed(scores, given), heads, groups)
            return np.where(given < 0, labels, given).astype(np.int32)
        if not self.unique_labels:
            return best_labels(scores, heads, groups)
        # The user's groups may overlap each other and the treebank's, which takes the ILP.
        learned = [np.flatnonzero(groups == group).tolist() for group in range(groups.max() + 1)]
        into = np.cumsum(np.append(0, heads >= 0), dtype=np.int32)
        tree_only = make_parts(words.bounds, into, heads[nodes], ARCS_ONLY)
        return self._solve_labelled(tree_only, scores[nodes], [*self.unique_labels, *learned])[1]

    def _solve_labelled(
        self, parts: Parts, label_scores: Floats, groups: LabelGroups
    ) -> tuple[Ints, Ints]:
        """Find each sentence's best labelled tree with the ILP. Return the arcs and the labels."""
        trees, labels = [], []
        for sentence, root in enumerate(parts.bounds[:-1]):
            own, first = sentence_parts(parts, sentence), parts.into[root]
            scores = label_scores[first : first + len(own.arc)].astype(np.float64)
            tree, best = best_labelled(own, scores, groups, True, self.decoder.time_limit)
            trees.append(np.where(tree < 0, tree, tree + first))
            labels.append(best)
        return np.concatenate(trees, dtype=np.int32), np.concatenate(labels, dtype=np.int32)

    def _extra_arcs(self, words: WordTable, heads: Ints, labels: Ints) -> Ints:
        """Return the arcs beyond the trees, as rows of (dependent, parent, label) by node."""
        if not self.n_extra_labels:
            return np.empty((0, 3), np.int64)
        table = self.tables["extra_arc"]
        parents, deps, features = self.features.of_extra_arcs(words, heads, labels)
        taken = add_parents(words.bounds, heads, parents, deps, score_items(*table, features))
        scores = score_classes(*table, label_features(features[taken]), self.n_extra_labels)
        return np.column_stack((deps[taken], parents[taken], scores.argmax(axis=1)))


def chunks(starts: Bools) -> Iterator[slice]:
    """Cut words into slices of whole sentences, bounded in words and in pairs of words."""
    edges = np.append(np.flatnonzero(starts), len(starts))
    lengths = np.diff(edges)
    load = np.cumsum(np.maximum(lengths / _CHUNK_WORDS, lengths**2 / _CHUNK_PAIRS)).astype(int)
    cuts = [0, *edges[np.flatnonzero(np.diff(load)) + 1].tolist(), len(starts)]
    return starmap(slice, pairwise(cuts if len(starts) else ()))
