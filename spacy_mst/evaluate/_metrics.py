"""Attachment, sentence and arc scores on arrays, by the conventions of CoNLL 2018."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# These stand where the index of a word would.
ROOT, UNATTACHED, UNALIGNED = -1, -2, -3


@dataclass
class Tally:
    """The counts behind precision, recall and F1."""

    correct: int = 0
    predicted: int = 0
    gold: int = 0

    def add(self, correct: Any, predicted: Any, gold: Any) -> None:
        self.correct += int(correct)
        self.predicted += int(predicted)
        self.gold += int(gold)

    def add_sets(self, predicted: set[Any], gold: set[Any]) -> None:
        self.add(len(predicted & gold), len(predicted), len(gold))

    @property
    def f(self) -> float | None:
        """F1, or None if there is no gold to compare with."""
        return 2 * self.correct / (self.predicted + self.gold) if self.gold else None

    def prf(self, prefix: str = "") -> dict[str, float | None]:
        if not self.gold:
            return {prefix + name: None for name in "prf"}
        precision = self.correct / self.predicted if self.predicted else 0.0
        return {
            f"{prefix}p": precision,
            f"{prefix}r": self.correct / self.gold,
            f"{prefix}f": self.f,
        }


@dataclass
class Trees:
    """The analysis of a text, word by word."""

    # Where each word's token starts and ends in the text without its spaces: shape (words, 2).
    spans: Indices
    starts_sentence: Mask
    # A word's index, `ROOT` or `UNATTACHED`.
    heads: Indices
    labels: Sequence[str]
    # (dependent, parent) for each arc beyond the tree.
    extra_arcs: Sequence[tuple[int, int]]

    def heads_as_gold(self, to_gold: Indices) -> Indices:
        """Return the heads as indices of the gold words that they are aligned with."""
        return np.where(self.heads < 0, self.heads, to_gold[self.heads.clip(0)])

    def sentence_spans(self) -> set[tuple[int, int]]:
        starts = self.spans[self.starts_sentence, 0].tolist()
        ends = self.spans[np.roll(self.starts_sentence, -1), 1].tolist()
        return set(zip(starts, ends, strict=True))


def universal_label(label: str) -> str:
    """Return a label without its subtype, and `root` for spaCy's `ROOT`."""
    return "root" if label == "ROOT" else label.partition(":")[0]


@dataclass
class TreeTallies:
    """The running counts for all scores of trees, sentences and extra arcs."""

    unlabelled: Tally = field(default_factory=Tally)
    labelled: Tally = field(default_factory=Tally)
    complete: Tally = field(default_factory=Tally)
    sentences: Tally = field(default_factory=Tally)
    arcs: Tally = field(default_factory=Tally)
    extra_arcs: Tally = field(default_factory=Tally)
    correct_labels: Counter[str] = field(default_factory=Counter)
    predicted_labels: Counter[str] = field(default_factory=Counter)
    gold_labels: Counter[str] = field(default_factory=Counter)

    def add_sentences(self, predicted: Trees, gold: Trees) -> None:
        self.sentences.add_sets(predicted.sentence_spans(), gold.sentence_spans())

    def add_arcs(
        self, predicted: Trees, gold: Trees, to_gold: Indices, counted: Mask, gold_counted: Mask
    ) -> None:
        """Score the arcs into the counted words. `to_gold` gives a gold word or `UNALIGNED`."""
        aligned = to_gold != UNALIGNED
        gold_counted = gold_counted & (gold.heads != UNATTACHED)
        counted = np.where(aligned, gold_counted[to_gold.clip(0)], counted)
        heads = predicted.heads_as_gold(to_gold)
        attached = counted & aligned & (heads == gold.heads[to_gold.clip(0)])
        labels = np.array(predicted.labels, dtype=object)
        gold_labels = np.array(gold.labels, dtype=object)
        labelled = attached & (labels == gold_labels[to_gold.clip(0)])

        totals = counted.sum(), gold_counted.sum()
        self.unlabelled.add(attached.sum(), *totals)
        self.labelled.add(labelled.sum(), *totals)
        self.correct_labels.update(labels[labelled])
        self.predicted_labels.update(labels[counted])
        self.gold_labels.update(gold_labels[gold_counted])

        sentence = gold.starts_sentence.cumsum()
        missed = gold_counted.copy()
        missed[to_gold[attached]] = False
        total = len(np.unique(sentence[gold_counted]))
        self.complete.add(total - len(np.unique(sentence[missed])), total, total)

        extra = [(to_gold[d], to_gold[p]) for d, p in predicted.extra_arcs if counted[d]]
        gold_extra = {(dep, parent) for dep, parent in gold.extra_arcs if gold_counted[dep]}
        found_as_extra = sum(arc in gold_extra for arc in extra)
        self.extra_arcs.add(found_as_extra, len(extra), len(gold_extra))
        # One side may have in its tree an arc that the other has as an extra.
        crossed = sum(dep >= 0 and gold.heads[dep] == parent for dep, parent in extra)
        if gold_extra:
            crossed += len(gold_extra & set(zip(to_gold.tolist(), heads.tolist(), strict=True)))
        self.arcs.add(
            attached.sum() + found_as_extra + crossed,
            totals[0] + len(extra),
            totals[1] + len(gold_extra),
        )

    def as_dict(self) -> dict[str, Any]:
        per_type = {
            label: Tally(self.correct_labels[label], self.predicted_labels[label], count).prf()
            for label, count in sorted(self.gold_labels.items())
        }
        return {
            "dep_uas": self.unlabelled.f,
            "dep_las": self.labelled.f,
            "dep_complete": self.complete.f,
            "dep_las_per_type": per_type or None,
            **self.sentences.prf("sents_"),
            **self.arcs.prf("arc_"),
            **self.extra_arcs.prf("extra_arc_"),
        }
