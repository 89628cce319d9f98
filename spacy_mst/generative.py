"""A generative model of sentences and their trees (McDonald and Satta 2007, section 4.4).

Given the length, a tree is drawn uniformly from all trees, crossing arcs included. Then, from the
root down, each word and its label are drawn given the head's word and the side it lies on.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst.decode import chu_liu_edmonds
from spacy_mst.decode._distribution import distribution

__all__ = ["ArcModel"]

Words = Sequence[Hashable]
Event = tuple[int, bool, int]  # the head's word, whether the dependent is to its right, its word

_ROOT, _UNKNOWN = -1, -2


class ArcModel:
    """p(word, label | head word, side), which starts uniform.

    Words outside `vocabulary` all count as one more, unknown word. A share `smoothing` of every
    distribution stays uniform. Labels are numbered from 0.
    """

    def __init__(
        self,
        vocabulary: Iterable[Hashable],
        *,
        n_labels: int = 1,
        smoothing: float = 0.01,
        single_root: bool = True,
    ) -> None:
        if not 0 < smoothing < 1:
            raise ValueError(f"`smoothing` must lie strictly between 0 and 1, not {smoothing!r}.")
        if n_labels < 1:
            raise ValueError(f"`n_labels` must be 1 or more, not {n_labels!r}.")
        self._ids = {word: index for index, word in enumerate(dict.fromkeys(vocabulary))}
        self._n_labels, self._smoothing, self._single_root = n_labels, smoothing, single_root
        self._uniform = np.full(n_labels, 1 / ((len(self._ids) + 1) * n_labels))
        self._state: dict[Event, Floats] = {}
        self._seen_sides: set[tuple[int, bool]] = set()

    def fit_counts(
        self,
        sentences: Iterable[Words],
        heads: Iterable[Sequence[int]],
        labels: Iterable[Sequence[int]] | None = None,
    ) -> None:
        """Estimate from trees. A sentence's heads and labels have n + 1 entries, with -1 first."""
        sentences = list(sentences)
        if labels is None:
            labels = ([0] * (len(words) + 1) for words in sentences)
        counts = self._no_counts()
        for words, tree, tree_labels in zip(sentences, heads, labels, strict=True):
            ids = self._encode(words)
            _check_numbers("heads", tree, len(ids), len(ids))
            _check_numbers("labels", tree_labels, len(ids), self._n_labels)
            for dep, head in enumerate(tree[1:], start=1):
                counts[ids[head], dep > head, ids[dep]][tree_labels[dep]] += 1
        self._normalise(counts)

    def fit_em(self, sentences: Iterable[Words], iterations: int = 10) -> list[float]:
        """Improve the model on unparsed sentences. Return the log likelihood before each step."""
        sentences = list(sentences)
        history = []
        for _ in range(iterations):
            counts, likelihood = self._no_counts(), 0.0
            for words in sentences:
                learned = self._learned_table(words)
                smoothed = self._smooth(learned)
                total, expected, _ = distribution(np.log(smoothed), False, self._single_root)
                likelihood += total - self._log_tree_count(len(words))
                # Leaving out what the uniform share explains makes this exact EM for the mixture.
                expected *= (1 - self._smoothing) * learned / smoothed
                for arc, event in self._events(words):
                    counts[event] += expected[arc]
            self._normalise(counts)
            history.append(likelihood)
        return history

    def log_probability(self, words: Words) -> float:
        """Return log p(words | their number), summed over all trees and labels."""
        total = distribution(self.arc_scores(words), False, self._single_root).log_partition
        return total - self._log_tree_count(len(words))

    def parse(self, words: Words) -> tuple[Ints, Ints]:
        """Return the heads and labels of the likeliest labelled tree, each with -1 first."""
        scores = self.arc_scores(words)
        heads = chu_liu_edmonds(scores.max(axis=2), single_root=self._single_root)
        labels = scores[heads, np.arange(len(heads))].argmax(axis=1)
        labels[0] = -1
        return heads, labels

    def arc_scores(self, words: Words) -> Floats:
        """Return log probabilities as `arc[head, dep, label]`, for `spacy_mst.decode`."""
        return np.log(self._smooth(self._learned_table(words)))

    def _encode(self, words: Words) -> list[int]:
        return [_ROOT, *(self._ids.get(word, _UNKNOWN) for word in words)]

    def _events(self, words: Words) -> Iterator[tuple[tuple[int, int], Event]]:
        ids = self._encode(words)
        for head, dep in product(range(len(ids)), range(1, len(ids))):
            if head != dep:
                yield (head, dep), (ids[head], dep > head, ids[dep])

    def _learned_table(self, words: Words) -> Floats:
        """Return the unsmoothed probabilities as `[head, dep, label]`."""
        table = np.zeros((len(words) + 1, len(words) + 1, self._n_labels))
        for arc, event in self._events(words):
            seen = event[:2] in self._seen_sides
            table[arc] = self._state.get(event, 0.0) if seen else self._uniform
        return table

    def _smooth(self, learned: Floats) -> Floats:
        return (1 - self._smoothing) * learned + self._smoothing * self._uniform

    def _no_counts(self) -> defaultdict[Event, Floats]:
        return defaultdict(lambda: np.zeros(self._n_labels))

    def _normalise(self, counts: dict[Event, Floats]) -> None:
        totals: defaultdict[tuple[int, bool], float] = defaultdict(float)
        for event, count in counts.items():
            totals[event[:2]] += count.sum()
        self._state = {e: count / totals[e[:2]] for e, count in counts.items() if count.any()}
        self._seen_sides = {event[:2] for event in self._state}

    def _log_tree_count(self, n_words: int) -> float:
        """Return the log of the number of trees over so many words, by Cayley's formula."""
        return (n_words - 1) * math.log(n_words + (not self._single_root)) if n_words else 0.0


def _check_numbers(name: str, numbers: Sequence[int], length: int, limit: int) -> None:
    if len(numbers) != length or not all(0 <= number < limit for number in numbers[1:]):
        raise ValueError(
            f"For {length - 1} words, `{name}` must be -1 and then {length - 1} numbers from 0 to "
            f"{limit - 1}, not {list(numbers)}."
        )
