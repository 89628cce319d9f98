"""Learned edits of a word's two ends, which give lemmas and the words inside tokens."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes
from spacy_mst.features._ranking import Candidates, best_candidates, train_ranker
from spacy_mst.features._tables import Table

_MAX_SUFFIX_CHARS = 12
_MAX_EDITED_CHARS = 100
# The classes below this say how well a result is known, and whether it is the word itself.
_FIRST_EDIT = 6


class Edit(NamedTuple):
    """A replacement of a word's prefix and suffix."""

    old_prefix: str = ""
    new_prefix: str = ""
    old_suffix: str = ""
    new_suffix: str = ""

    def apply(self, word: str) -> str:
        stem = word[len(self.old_prefix) : len(word) - len(self.old_suffix)]
        return self.new_prefix + stem + self.new_suffix


def find_edit(word: str, target: str) -> Edit:
    """Return the edit that keeps the longest common substring."""
    if word == target:
        return Edit()
    start, target_start, size = SequenceMatcher(None, word, target, False).find_longest_match()
    return Edit(
        word[:start], target[:target_start], word[start + size :], target[target_start + size :]
    )


@dataclass(frozen=True)
class Editor:
    """The edits seen in training, and the means to choose one for a word.

    A word's candidates are the edits that training saw in its group, such as its UPOS, on a word
    with the same ending. The ending is the suffix that the edit removes, or else the last letter. A
    candidate is scored by its edit, and by whether its result is a known one.
    """

    edits: list[Edit]  # the first changes nothing
    by_ending: dict[str, dict[str, list[int]]]  # by group, and then by ending
    results: dict[str, list[str]]  # the groups of each

    def edit(
        self, table: Table, features: Hashes, words: Sequence[str], groups: Sequence[str]
    ) -> list[str]:
        """Return each word with its best edit applied."""
        lists, candidates = self.candidates(words, groups, lambda _, r: self.results.get(r, ()))
        return list(map(getitem, lists, best_candidates(table, features, candidates)))

    def candidates(
        self,
        words: Sequence[str],
        groups: Sequence[str],
        groups_of: Callable[[str, str], Collection[str]],
    ) -> tuple[list[list[str]], Candidates]:
        """Return each word's possible results, and their classes for the ranker.

        `groups_of(word, result)` says in which groups the result is known.
        """
        lists: list[list[str]] = []
        classes: list[int] = []
        for word, group in zip(words, groups, strict=True):
            lists.append([])
            for number in self._fitting(word, group):
                lists[-1].append(result := self.edits[number].apply(word))
                known = groups_of(word, result)
                classes += (
                    (bool(known) + (group in known)) * 2 + (number == 0),
                    _FIRST_EDIT + number,
                )
        starts = np.cumsum([0, *map(len, lists)])
        return lists, Candidates(starts, np.array(classes, np.int64).reshape(-1, 2))

    def _fitting(self, word: str, group: str) -> Iterator[int]:
        """Yield the number of each edit that can apply to the word, the empty edit first."""
        yield 0
        endings = self.by_ending.get(group, {})
        for size in range(1, min(len(word), _MAX_SUFFIX_CHARS) + 1):
            for number in endings.get(word[-size:], ()):
                prefix, _, suffix, new_suffix = self.edits[number]
                stem_size = len(word) - len(prefix) - len(suffix)
                if word.startswith(prefix) and (stem_size > 0 or (stem_size == 0 and new_suffix)):
                    yield number

    def to_json(self) -> dict[str, Any]:
        return vars(self)

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> "Editor":
        edits, by_ending = [Edit(*map(str, edit)) for edit in state["edits"]], state["by_ending"]
        numbers = {n for endings in by_ending.values() for some in endings.values() for n in some}
        if edits[:1] != [Edit()] or not numbers.issubset(range(len(edits))):
            raise ValueError("its edits and their endings do not match")
        return cls(edits, by_ending, dict(state["results"]))


def train_editor(
    features: Hashes,
    words: Sequence[str],
    groups: Sequence[str],
    targets: Sequence[str],
    bits: int,
    random: np.random.Generator,
) -> tuple[Editor, Table]:
    """Collect the edits that turn the words into their targets, and learn to choose among them."""
    seen, sources = [], defaultdict(list)
    for word, group, target in zip(words, groups, targets, strict=True):
        sources[target].append((word, group))
        if word != target and max(len(word), len(target)) <= _MAX_EDITED_CHARS:
            edit = find_edit(word, target)
            seen.append((group, edit.old_suffix or word[-1:], edit))
    edits = [Edit(), *(edit for edit, _ in Counter(edit for _, _, edit in seen).most_common())]
    numbers = {edit: number for number, edit in enumerate(edits)}
    results = {target: sorted({group for _, group in found}) for target, found in sources.items()}
    editor = Editor(edits, {}, results)
    for group, ending, edit in sorted(set(seen)):
        editor.by_ending.setdefault(group, {}).setdefault(ending, []).append(numbers[edit])

    def groups_without(word: str, result: str) -> set[str]:
        """Return the groups in which other words gave this result, as for a new word."""
        return {group for other, group in sources.get(result, ()) if other != word}

    lists, candidates = editor.candidates(words, groups, groups_without)
    right = [found == target for some, target in zip(lists, targets, strict=True) for found in some]
    return editor, train_ranker(features, candidates, np.array(right, bool), bits, random)


def lower(form: str) -> str:
    """Lower-case without changing the length, as `str.lower` does for İ."""
    return form.replace("İ", "i").lower()
