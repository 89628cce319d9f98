"""One record for each aligned word. Every score, breakdown and test is a sum over these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Array, Bools, Floats, Ints

# These stand where the index of a word would.
ROOT, UNATTACHED, UNALIGNED = -1, -2, -3
# The last axis of an array of counts.
CORRECT, PREDICTED, GOLD = range(3)

# For these scores, precision and recall are reported too.
_WITH_PRECISION = "sents_f", "arc_f", "extra_arc_f"
# These scores mean nothing for a system that writes no DEPS.
_NEED_PREDICTIONS = "dep_elas", "dep_eulas"


@dataclass
class WordRecords:
    """A table with a record for each gold word, and for each predicted word that matches none.

    A token, a sentence or a tree is counted at its first word, and an arc at its dependent.
    """

    # What each record adds to a score, as [record, (CORRECT, PREDICTED, GOLD)], by its name.
    counts: dict[str, Ints] = field(default_factory=dict)
    # What records can be grouped by, such as `gold_label`.
    traits: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def join(cls, runs: Sequence["WordRecords"]) -> "WordRecords":
        if not runs:
            return cls()
        return cls(
            {name: np.concatenate([run.counts[name] for run in runs]) for name in runs[0].counts},
            {name: np.concatenate([run.traits[name] for run in runs]) for name in runs[0].traits},
        )

    def scores(self, where: Bools | None = None) -> dict[str, float | None]:
        """Return the scores of all records, or of some. None means nothing to compare."""
        chosen = slice(None) if where is None else where
        totals = {name: counts[chosen].sum(axis=0) for name, counts in self.counts.items()}
        return {name: or_none(score) for name, score in scores_from(totals).items()}

    def sum_by_sentence(self) -> dict[str, Ints]:
        """Return each score's counts for each gold sentence."""
        sentence = self.traits["gold_sentence"]
        return {
            name: np.column_stack([np.bincount(sentence, own) for own in counts.T]).astype(int)
            for name, counts in self.counts.items()
        }

    def sum_by_class(self, score: str, trait: str) -> dict[str, Ints]:
        """Return a score's counts for each value of a trait that both sides have, like `label`."""
        sums: dict[str, Ints] = {}
        for column, side in (CORRECT, "gold"), (PREDICTED, "predicted"), (GOLD, "gold"):
            counted = self.traits[f"{side}_{trait}"][self.counts[score][:, column] > 0]
            for value, count in zip(*np.unique(counted, return_counts=True), strict=True):
                sums.setdefault(value, np.zeros(3, int))[column] = count
        return dict(sorted(sums.items()))


class Recorder:
    """Fills in the records of one text. Record i is gold word i, and the unaligned words follow."""

    def __init__(self, to_gold: Ints, n_gold: int) -> None:
        """`to_gold` has each predicted word's gold word, or `UNALIGNED`."""
        self.to_gold, self.is_aligned = to_gold, to_gold != UNALIGNED
        unaligned = np.cumsum(~self.is_aligned)
        # The record of each predicted word.
        self.record_of = np.where(self.is_aligned, to_gold, n_gold + unaligned - 1)
        self._n_gold = n_gold
        self._size = n_gold + int(np.count_nonzero(~self.is_aligned))
        self.records = WordRecords()

    def count(self, score: str, correct: ArrayLike, predicted: ArrayLike, gold: ArrayLike) -> None:
        """Count a score's items. Each argument lists the record of each of its items."""
        lists = (np.asarray(records, np.intp) for records in (correct, predicted, gold))
        columns = [np.bincount(records, minlength=self._size) for records in lists]
        self.records.counts[score] = np.column_stack(columns).astype(np.int32)

    def count_words(self, score: str, is_right: Bools) -> None:
        """Count a score to which every word adds, given which predicted words are right."""
        self.count(score, self.record_of[is_right], self.record_of, np.arange(self._n_gold))

    def count_spans(
        self,
        score: str,
        predicted: Mapping[tuple[int, int], int],
        gold: Mapping[tuple[int, int], int],
    ) -> None:
        """Count the spans of text that both sides have. Each maps to its side's first word."""
        correct = [word for span, word in gold.items() if span in predicted]
        self.count(score, correct, self.record_of[list(predicted.values())], list(gold.values()))

    def describe_gold(self, trait: str, values: ArrayLike, missing: int | str) -> None:
        """Store a trait of each gold word. Records with no gold word get `missing`."""
        self._describe(f"gold_{trait}", slice(self._n_gold), values, missing)

    def describe_predicted(self, trait: str, values: ArrayLike, missing: int | str) -> None:
        """Store a trait of each predicted word. Records with no predicted word get `missing`."""
        self._describe(f"predicted_{trait}", self.record_of, values, missing)

    def _describe(
        self, trait: str, records: slice | Ints, values: ArrayLike, missing: int | str
    ) -> None:
        column = np.full(self._size, missing, object if isinstance(missing, str) else np.int32)
        column[records] = values
        self.records.traits[trait] = column


def scores_from(totals: Mapping[str, Array]) -> dict[str, Floats]:
    """Turn sums of counts into scores, which are NaN where there is nothing to compare."""
    scores = {}
    for name, counts in totals.items():
        precision, recall, scores[name] = precision_recall_f(counts)
        if name in _WITH_PRECISION:
            prefix = name.removesuffix("f")
            scores[prefix + "p"], scores[prefix + "r"] = precision, recall
        if name in _NEED_PREDICTIONS:
            scores[name] = np.where(counts[..., PREDICTED] > 0, scores[name], np.nan)
    return scores


def precision_recall_f(counts: Array) -> tuple[Floats, Floats, Floats]:
    """Return the three measures of counts. They are NaN where there is no gold."""
    correct, predicted, gold = np.moveaxis(counts, -1, 0)
    correct = np.where(gold > 0, correct, np.nan)
    return correct / np.maximum(predicted, 1), correct / gold, 2 * correct / (predicted + gold)


def measures_of(counts: Array) -> dict[str, float | None]:
    """Return the precision, recall and F1 of one triple of counts, under spaCy's names."""
    return dict(zip("prf", map(or_none, precision_recall_f(counts)), strict=True))


def or_none(score: Floats | float) -> float | None:
    return None if np.isnan(score) else float(score)
