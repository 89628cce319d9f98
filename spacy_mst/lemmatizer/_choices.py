"""Choosing among the lemmas that a word has had, as "be" and "have" for "'s", by its context."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from spacy_mst._arrays import Array, Hashes
from spacy_mst.lemmatizer._lemmatizer import TaggedWord, Uses
from spacy_mst.linear._ranking import Candidates, best_candidates, train_ranker
from spacy_mst.linear._tables import Table
from spacy_mst.text._words import hash_text

# A rarer lemma is most likely a misspelled word's, or a slip in the treebank.
_MIN_COUNT, _MIN_SHARE = 2, 0.02
# Contexts are saved with the model, so one word's are bounded.
_MAX_CONTEXTS = 5_000


def find_choices(
    uses: Uses,
    keys: Collection[tuple[str, str]],
) -> dict[tuple[str, str], list[str]]:
    """Return the lemmas of those pairs of form and UPOS that are ambiguous."""
    seen: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for (word, lemma), count in uses.items():
        if (key := (word.form, word.upos)) in keys:
            seen[key][lemma] += count
    choices = {}
    for key, counts in seen.items():
        if len(counts) > 1:
            least = max(_MIN_COUNT, _MIN_SHARE * counts.total())
            if len(lemmas := [lemma for lemma, n in counts.most_common() if n >= least]) > 1:
                choices[key] = lemmas
    return choices


class Contexts:
    """The ambiguous words with their lemmas, and the features of each time that one was met."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], int] = {}  # by form and UPOS
        self._lemmas: list[list[str]] = []  # by that number
        # Rows of a word's number, its lemma's place among the word's, and its features.
        self._examples: list[Hashes] = []
        self._sizes: Counter[int] = Counter()  # each word's number of those rows

    def add(self, uses: Sequence[tuple[str, str, str]], features: Hashes) -> None:
        """Add words as (form, UPOS, lemma), with the features of their contexts."""
        answers, kept = [], []
        for place, (form, upos, lemma) in enumerate(uses):
            number = self._numbers.setdefault((form, upos), len(self._numbers))
            if self._sizes[number] >= _MAX_CONTEXTS:
                continue
            self._sizes[number] += 1
            kept.append(place)
            if number == len(self._lemmas):
                self._lemmas.append([])
            if lemma not in self._lemmas[number]:
                self._lemmas[number].append(lemma)
            answers.append((number, self._lemmas[number].index(lemma)))
        if kept:
            self._examples.append(np.hstack((np.array(answers, np.uint32), features[kept])))

    def add_missing(self, other: "Contexts", uses: Uses) -> None:
        """Add another's contexts of the words in `uses`, sorted, and so not in the text's order."""
        wanted, keys = {word[:2] for word, _ in uses}, list(other._numbers)
        found = sorted(
            ((*keys[number], other._lemmas[number][place]), features)
            for examples in other._examples
            for number, place, *features in examples.tolist()
            if keys[number] in wanted
        )
        self.add([use for use, _ in found], np.array([row for _, row in found], np.uint32))

    def forget_examples(self) -> None:
        """Keep the words and their lemmas, but not the contexts, which are pieces of the text."""
        self._examples, self._sizes = [examples[:0] for examples in self._examples], Counter()

    def find(self, word: TaggedWord) -> int | None:
        """Return a word's number, if its contexts have shown several lemmas."""
        number = self._numbers.get((word.form, word.upos))
        return number if number is not None and len(self._lemmas[number]) > 1 else None

    def train(self, bits: int, random: np.random.Generator) -> Table:
        """Learn to choose the right lemma in each of the contexts."""
        examples = np.concatenate(self._examples or [np.empty((0, 3), np.uint32)])
        candidates = self._candidates(examples[:, 0].tolist())
        right = np.zeros(candidates.starts[-1], np.bool_)
        right[candidates.starts[:-1] + examples[:, 1]] = True
        return train_ranker(np.ascontiguousarray(examples[:, 2:]), candidates, right, bits, random)

    def choose(self, table: Table, features: Hashes, numbers: Sequence[int]) -> list[str]:
        """Return the best lemma for each of these words, given by their numbers."""
        best = best_candidates(table, features, self._candidates(numbers))
        return [self._lemmas[number][i] for number, i in zip(numbers, best, strict=True)]

    def _candidates(self, numbers: Sequence[int]) -> Candidates:
        """Give each lemma a class of its own, which all of its forms share."""
        lists = [self._lemmas[number] for number in numbers]
        classes = np.array([hash_text(lemma) for some in lists for lemma in some], np.int64)
        return Candidates(np.cumsum([0, *map(len, lists)]), classes.reshape(-1, 1))

    def to_stored(self) -> tuple[list[Any], dict[str, Array]]:
        """Return what is saved: JSON, and arrays."""
        words = [(*key, lemmas) for key, lemmas in zip(self._numbers, self._lemmas, strict=True)]
        return words, {"contexts": np.concatenate(self._examples)} if words else {}

    @classmethod
    def from_stored(cls, words: list[Any], arrays: Mapping[str, Array]) -> "Contexts":
        """Rebuild what was saved, and raise a ValueError if it is not sound."""
        contexts = cls()
        if words:
            contexts._numbers = {(form, upos): i for i, (form, upos, _) in enumerate(words)}
            contexts._lemmas = [list(map(str, lemmas)) for _, _, lemmas in words]
            contexts._examples = [examples := arrays["contexts"]]
            contexts._sizes = Counter(examples[:, 0].tolist())
            sizes = np.array(list(map(len, contexts._lemmas)))
            if not sizes.all() or (examples[:, 1] >= sizes[examples[:, 0]]).any():
                raise ValueError("its ambiguous words and their contexts do not match")
        return contexts
