"""Training all of a parser's tables together, a sentence at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst.decode._parts import heads_of
from spacy_mst.linear._classes import plain_classes, train_classes
from spacy_mst.linear._tables import Table, drop_features
from spacy_mst.linear._weights import (
    Weights,
    averaged_tables,
    end_step,
    restart_average,
    start_from,
)
from spacy_mst.parser._model_settings import HEAD_SELECTION
from spacy_mst.parser._parser import FeatureSet
from spacy_mst.parser._scorer import Dropout
from spacy_mst.parser._segmenter import UNDECIDED
from spacy_mst.parser.learners._calibration import HeldOut
from spacy_mst.parser.learners._crf import crf
from spacy_mst.parser.learners._extra_arcs import train_extra_arcs
from spacy_mst.parser.learners._instance import UNKNOWN, Instance, UpdateSettings
from spacy_mst.parser.learners._margins import factored_mira, kbest_mira, mira, perceptron
from spacy_mst.parser.learners._pruning import train_head_selection, train_pruner, train_vine
from spacy_mst.parser.learners._starts import Typesetter
from spacy_mst.text._words import one_sentence

LEARNERS: dict[str, Callable[[Instance, Weights, UpdateSettings], float]] = {
    "mira": mira,
    "kbest_mira": kbest_mira,
    "factored_mira": factored_mira,
    "perceptron": perceptron,
    "crf": crf,
}
# These have margins or gradients for bare arcs only, and no decoded tree to add a loss to.
ARC_LEARNERS = ("factored_mira", "crf")
# Half of the configs' epochs.
FURTHER_EPOCHS = 4


class GoldSentence(NamedTuple):
    """A training sentence. Heads and labels are by node, and UNKNOWN where not annotated."""

    rows: Hashes
    heads: Ints
    labels: Ints
    extra_arcs: Ints  # [arc, (dependent, parent, extra label)]
    starts_paragraph: bool  # or a Doc
    # A further treebank teaches trees, but no boundaries, extra arcs or probabilities.
    is_main: bool


class ParserTrainer:
    """Holds the weights in training, and updates them from gold sentences."""

    def __init__(
        self,
        features: FeatureSet,
        tables: Mapping[str, Table],
        learner: str,
        settings: UpdateSettings,
        hold_out: bool,
        random: np.random.Generator,
    ) -> None:
        self._features, self._learner, self._settings, self._random = (
            features,
            learner,
            settings,
            random,
        )
        self._weights = {name: start_from(table) for name, table in tables.items()}
        if hold_out and HEAD_SELECTION not in tables:
            self._weights[HEAD_SELECTION] = start_from(
                Table(np.zeros_like(tables["tree"].weights), 1.0)
            )
        self._moving_tables = {name: weights.table for name, weights in self._weights.items()}
        self.held_out = HeldOut() if hold_out else None
        self.typesetter = Typesetter(random)
        self._is_main_alone = False

    def takes_further(self, epoch: int) -> bool:
        """Return whether further treebanks still teach in this epoch.

        The average starts anew once they stop, so that the main treebank has the last word.
        """
        if epoch >= FURTHER_EPOCHS and not self._is_main_alone:
            self._is_main_alone = True
            for weights in self._weights.values():
                restart_average(weights)
        return not self._is_main_alone

    def learn(
        self, sentences: Sequence[GoldSentence], n_labels: int, n_extra_labels: int, dropout: float
    ) -> float:
        """Learn from some sentences, given in the order of their text. Return the trees' loss."""
        if main := [sentence for sentence in sentences if sentence.is_main]:
            self._learn_starts(main, dropout)
        loss = 0.0
        for i in self._random.permutation(len(sentences)):
            gold = sentences[i]
            if gold.heads.max() == UNKNOWN:
                continue
            if not (gold.is_main and self.held_out and self.held_out.takes(gold.rows, gold.heads)):
                loss += self._learn_tree(gold, n_labels, n_extra_labels, dropout)
        return loss

    def tables(self) -> dict[str, Table]:
        """Return the averaged weights."""
        return averaged_tables(self._weights)

    def _learn_tree(
        self, gold: GoldSentence, n_labels: int, n_extra_labels: int, dropout: float
    ) -> float:
        """Update all models but the sentence model on one sentence, and return the loss."""
        features, weights, settings = self._features, self._weights, self._settings
        words = one_sentence(gold.rows)
        first = features.scorer.first_pass(words, self._moving_tables, gold.heads)
        dropped = Dropout(dropout, self._random)
        scored = features.scorer.score(first, weights["tree"].table, n_labels, dropped)
        augmented = settings.loss_augmented and self._learner not in ARC_LEARNERS
        instance = Instance(scored, gold.heads, gold.labels, augmented)
        loss = LEARNERS[self._learner](instance, weights["tree"], settings)
        end_step(weights["tree"])
        if features.scorer.model_settings.max_heads:
            train_pruner(first, gold.heads, weights["pruner"])
            train_vine(weights["vine"], first.counts, gold.heads)

        if self.held_out:
            train_head_selection(scored, gold.heads, weights[HEAD_SELECTION])

        heads = heads_of(scored.parts, instance.gold)
        labels = np.where(instance.known, gold.labels, np.int32(UNKNOWN))
        rows = drop_features(features.of_labels(words, heads), dropout, self._random)
        train_classes(weights["label"], rows, labels, plain_classes(n_labels), settings.max_step)
        # A path through a guessed arc would teach nothing reliable.
        if n_extra_labels and gold.is_main and (labels[1:] != UNKNOWN).all():
            parents, deps, rows = features.of_extra_arcs(words, heads, labels)
            candidates = parents, deps, drop_features(rows, dropout, self._random)
            loss += train_extra_arcs(
                weights["extra_arc"],
                heads,
                candidates,
                gold.extra_arcs,
                n_extra_labels,
                settings.max_step,
            )
        return loss

    def _learn_starts(self, sentences: Sequence[GoldSentence], dropout: float) -> None:
        """Update the sentence model, on the boundaries that no rule decides."""
        rows, starts, text_starts = self.typesetter(
            [sentence.rows for sentence in sentences],
            [sentence.starts_paragraph for sentence in sentences],
        )
        features, layout = self._features.of_starts(rows, text_starts)
        gold = np.where(text_starts, UNKNOWN, starts).astype(np.int32)
        if layout:
            gold[layout.rulings != UNDECIDED] = UNKNOWN
            gold = gold[layout.words]
        order = self._random.permutation(len(gold))
        features = drop_features(features[order], dropout, self._random)
        class_weights = np.array([1, self.typesetter.start_weight], np.float32)
        classes = plain_classes(2)._replace(class_weights=class_weights)
        train_classes(
            self._weights["sentence"], features, gold[order], classes, self._settings.max_step
        )
