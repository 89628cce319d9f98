"""Recording what is right in trees, sentences and extra arcs, by the conventions of CoNLL 2018."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spacy_mst._arrays import Bools, Ints
from spacy_mst.evaluate._records import GOLD, UNATTACHED, Recorder, WordRecords, measures_of


@dataclass
class Trees:
    """The analysis of a text, word by word."""

    # Where each word's token starts and ends in the text without its spaces: shape (words, 2).
    spans: Ints
    starts_sentence: Bools
    # A word's index, `ROOT` or `UNATTACHED`.
    heads: Ints
    labels: Sequence[str]
    # (dependent, parent) for each arc beyond the tree.
    extra_arcs: Sequence[tuple[int, int]]

    @property
    def first_words(self) -> Ints:
        """The first word of each sentence."""
        return np.flatnonzero(self.starts_sentence)

    @property
    def sentence_numbers(self) -> Ints:
        """The sentence of each word, from 0."""
        return self.starts_sentence.cumsum() - 1

    def heads_as_gold(self, to_gold: Ints) -> Ints:
        """Return the heads as indices of the gold words that they are aligned with."""
        return np.where(self.heads < 0, self.heads, to_gold[self.heads.clip(0)])

    def sentence_spans(self) -> dict[tuple[int, int], int]:
        """Map each sentence's span of text to its first word."""
        starts = self.spans[self.starts_sentence, 0].tolist()
        ends = self.spans[np.roll(self.starts_sentence, -1), 1].tolist()
        return dict(zip(zip(starts, ends, strict=True), self.first_words.tolist(), strict=True))


def universal_label(label: str) -> str:
    """Return a label without its subtype, and `root` for spaCy's `ROOT`."""
    return "root" if label == "ROOT" else label.partition(":")[0]


def record_arcs(
    recorder: Recorder, predicted: Trees, gold: Trees, counted: Bools, gold_counted: Bools
) -> None:
    """Record the arcs into the counted words. An aligned word counts if its gold word does."""
    record_of, twins = recorder.record_of, recorder.to_gold.clip(0)
    gold_counted = gold_counted & (gold.heads != UNATTACHED)
    counted = np.where(recorder.is_aligned, gold_counted[twins], counted)
    heads = predicted.heads_as_gold(recorder.to_gold)
    attached = counted & recorder.is_aligned & (heads == gold.heads[twins])
    labels, gold_labels = (np.array(side.labels, dtype=object) for side in (predicted, gold))
    labelled = attached & (labels == gold_labels[twins])

    arcs, gold_arcs = record_of[counted], np.flatnonzero(gold_counted)
    recorder.count("dep_uas", record_of[attached], arcs, gold_arcs)
    recorder.count("dep_las", record_of[labelled], arcs, gold_arcs)
    recorder.describe_predicted("label", labels, "")
    recorder.describe_gold("label", gold_labels, "")

    first_word = gold.first_words[gold.sentence_numbers]
    trees = np.unique(first_word[gold_arcs])
    flawed = first_word[np.setdiff1d(gold_arcs, record_of[attached])]
    recorder.count("dep_complete", np.setdiff1d(trees, flawed), trees, trees)

    extra = [(record_of[dep], record_of[p]) for dep, p in predicted.extra_arcs if counted[dep]]
    gold_extra = {(dep, parent) for dep, parent in gold.extra_arcs if gold_counted[dep]}
    extra_deps, gold_extra_deps = [dep for dep, _ in extra], [dep for dep, _ in gold_extra]
    found = [dep for dep, parent in extra if (dep, parent) in gold_extra]
    recorder.count("extra_arc_f", found, extra_deps, gold_extra_deps)
    # One side may have in its tree an arc that the other has as an extra.
    found += [dep for dep, parent in extra if dep < len(gold.heads) and gold.heads[dep] == parent]
    if gold_extra:
        tree = zip(record_of.tolist(), heads.tolist(), strict=True)
        found += [dep for dep, _ in gold_extra.intersection(tree)]
    recorder.count(
        "arc_f",
        np.append(record_of[attached], found),
        np.append(arcs, extra_deps),
        np.append(gold_arcs, gold_extra_deps),
    )


def summarize(records: WordRecords) -> dict[str, Any]:
    """Return all scores, with `dep_las_per_type` for the gold labels as spaCy has it."""
    by_label = records.sum_by_class("dep_las", "label") if records.counts else {}
    per_type = {label: measures_of(counts) for label, counts in by_label.items() if counts[GOLD]}
    return {**records.scores(), "dep_las_per_type": per_type or None}
