"""Choosing the sentences that a report draws, and the words to show of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst.evaluate._comparison import Comparison
from spacy_mst.evaluate._records import CORRECT, PREDICTED
from spacy_mst.formats._sentence import FORM, Sentence

_EXAMPLES_PER_CONFUSION = 2
_EXAMPLES_PER_WINNER = 3
# A sentence of this length shows some context and still fits on a screen.
_IDEAL_WORDS = 8
_MIN_SHOWN_WORDS = 12


class Analysis(NamedTuple):
    """One tree of an example, with the words that the example is about."""

    title: str
    sentence: Sentence
    marked: list[int]


class Example(NamedTuple):
    """A treebank's sentence, and other analyses of its text."""

    reference: Analysis
    others: list[Analysis]

    def shown_words(self, analysis: Analysis) -> range:
        """Return the words of one analysis to draw: at least the marked ones and their heads.

        Analyses with the same words get the same range, so that their drawings line up.
        """
        involved, size = [], len(analysis.sentence)
        for _, sentence, marked in self.reference, *self.others:
            if _forms(sentence) == _forms(analysis.sentence):
                heads = sentence.heads()
                involved += [*marked, *(heads[word] - 1 for word in marked if heads[word] > 0)]
        first, last = min(involved, default=0), max(involved, default=size - 1)
        width = min(max(last - first + 3, _MIN_SHOWN_WORDS), size)
        start = min(max((first + last + 1 - width) // 2, 0), size - width)
        return range(start, start + width)


def confusion_examples(comparison: Comparison, records: Sequence[int]) -> list[Example]:
    """Return examples of one kind of error, from sentences of a readable length."""
    traits = comparison.records.traits
    ranked = sorted(records, key=lambda r: abs(traits["gold_sentence_length"][r] - _IDEAL_WORDS))
    by_sentence: dict[int, int] = {}
    for record in ranked:
        by_sentence.setdefault(traits["gold_sentence"][record], record)
    return [
        Example(
            Analysis("Gold", comparison.gold[number], [traits["gold_word"][record]]),
            list(_predictions("Predicted", comparison, np.array([record]), np.array([record]))),
        )
        for number, record in list(by_sentence.items())[:_EXAMPLES_PER_CONFUSION]
    ]


def winning_examples(systems: Mapping[str, Comparison], winner: str) -> list[tuple[int, Example]]:
    """Return the sentences where one of two systems has the most further arcs right, by lead."""
    right = {
        title: comparison.records.sum_by_sentence()["dep_las"][:, CORRECT]
        for title, comparison in systems.items()
    }
    leads = 2 * right[winner] - sum(right.values())
    best = np.argsort(-leads, kind="stable")[:_EXAMPLES_PER_WINNER]
    return [(leads[number], _all_errors(systems, number)) for number in best if leads[number] > 0]


def _all_errors(systems: Mapping[str, Comparison], number: int) -> Example:
    """Return a gold sentence and two systems' trees, which have their wrong arcs marked.

    The gold tree has those marked that only one system has right.
    """
    others: list[Analysis] = []
    by_one: set[int] = set()
    for title, comparison in systems.items():
        traits, arcs = comparison.records.traits, comparison.records.counts["dep_las"]
        here = np.flatnonzero(traits["gold_sentence"] == number)
        wrong = here[arcs[here, CORRECT] < arcs[here, PREDICTED]]
        others += _predictions(title, comparison, here, wrong)
        by_one ^= set(traits["gold_word"][here[arcs[here, CORRECT] > 0]].tolist())
    return Example(Analysis("Gold", comparison.gold[number], sorted(by_one)), others)


def _predictions(
    title: str, comparison: Comparison, records: Ints, marked: Ints
) -> Iterator[Analysis]:
    """Yield each predicted sentence that has a word among the records."""
    traits = comparison.records.traits
    sentences, words = traits["predicted_sentence"], traits["predicted_word"]
    for number in sorted(set(sentences[records].tolist()) - {-1}):
        own = words[marked[sentences[marked] == number]]
        yield Analysis(title, comparison.predicted[number], own.tolist())


def _forms(sentence: Sentence) -> list[str]:
    return [row[FORM] for row in sentence.words]
