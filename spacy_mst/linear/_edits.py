"""Learned edits of a word's two ends, which give lemmas and the words inside tokens."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property
from itertools import chain
from operator import getitem
from typing import Any, NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.linear._ranking import Candidates, best_candidates, train_ranker
from spacy_mst.linear._tables import Table
from spacy_mst.text._stems import Stems, find_vowels

_MAX_SUFFIX_CHARS = 12
_MAX_EDITED_CHARS = 100
_MIN_INFLECTED_WORDS, _MAX_INFLECTION_CHARS = 5, 4
# The classes below this say how well a result is known, and whether it is the word itself.
_FIRST_EDIT = 6
# The classes for evidence lie above those of edits, and below those of stems.
_FIRST_EVIDENCE = 1 << 15


class Edit(NamedTuple):
    """A replacement of a word's prefix and suffix."""

    old_prefix: str = ""
    new_prefix: str = ""
    old_suffix: str = ""
    new_suffix: str = ""

    def apply(self, word: str) -> str:
        stem = word[len(self.old_prefix) : len(word) - len(self.old_suffix)]
        return self.new_prefix + stem + self.new_suffix


class Evidence(NamedTuple):
    """What another source than the training data says of some words. Its worth is learned."""

    # For each word, the results that it proposes, each with a small number from 1 for its kind.
    proposals: Sequence[Mapping[str, int]]
    # Whether it knows each of some results in each of some groups, for any word.
    knows: Callable[[Sequence[str], Sequence[str]], Bools]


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
    candidate is scored by its edit, by whether its result is a known one, and by its `stems`.
    """

    edits: list[Edit]  # the first changes nothing
    by_ending: dict[str, dict[str, list[int]]]  # by group, and then by ending
    results: dict[str, list[str]]  # the groups of each
    stems: Stems | None  # Formats 1 and 2 have none.

    def edit(
        self,
        table: Table,
        features: Hashes,
        words: Sequence[str],
        groups: Sequence[str],
        evidence: Evidence | None = None,
    ) -> list[str]:
        """Return each word with its best edit applied, or else the best of its proposals."""
        lists, candidates = self.candidates(
            words, groups, lambda _, result: self.results.get(result, ()), evidence, len(self.edits)
        )
        return list(map(getitem, lists, best_candidates(table, features, candidates)))

    def candidates(
        self,
        words: Sequence[str],
        groups: Sequence[str],
        groups_of: Callable[[str, str], Collection[str]],
        evidence: Evidence | None,
        n_trusted: int,
    ) -> tuple[list[list[str]], Candidates]:
        """Return each word's possible results, and their classes for the ranker.

        `groups_of(word, result)` says in which groups the result is known. A proposal that none of
        the first `n_trusted` edits gives is a candidate with no edit of its own.
        """
        fitting = list(map(self._fitting, words, groups))
        for own, proposed in zip(fitting, evidence.proposals if evidence else (), strict=False):
            if proposed:
                self._add_proposals(own, proposed, n_trusted)
        lists = [list(own.values()) for own in fitting]
        starts = np.cumsum([0, *map(len, lists)])
        numbers = np.fromiter(chain.from_iterable(fitting), np.int64).clip(max=len(self.edits))
        each = [
            (groups_of(word, result), group)
            for word, group, results in zip(words, groups, lists, strict=True)
            for result in results
        ]
        how_known = np.array([1 + (group in known) if known else 0 for known, group in each], int)
        classes = np.column_stack((how_known * 2 + (numbers == 0), _FIRST_EDIT + numbers))
        results, own_groups = list(chain.from_iterable(lists)), [group for _, group in each]
        if self.stems and lists:
            by_stem = self.stems.classes(results, own_groups, self._cuts[numbers], starts)
            classes = np.hstack((classes, by_stem))
        if evidence and lists:
            pairs = zip(evidence.proposals, lists, strict=True)
            kinds = [own.get(result, 0) for own, some in pairs for result in some]
            support = 2 * np.array(kinds) + evidence.knows(results, own_groups)
            classes = np.column_stack((classes, _FIRST_EVIDENCE + support))
        return lists, Candidates(starts, classes)

    def _add_proposals(
        self, found: dict[int, str], proposed: Iterable[str], n_trusted: int
    ) -> None:
        """Add the proposals to a word's results, with numbers after those of all edits."""
        numbers = {result: number for number, result in found.items()}
        for extra, result in enumerate(proposed, len(self.edits)):
            if (number := numbers.get(result, n_trusted)) >= n_trusted:
                if result in numbers:
                    del found[number]
                found[extra] = result

    @cached_property
    def _cuts(self) -> Ints:
        """By how many letters each edit shortens the end of a word, and then 0 for a proposal."""
        return np.array([*(len(edit.old_suffix) - len(edit.new_suffix) for edit in self.edits), 0])

    def _fitting(self, word: str, group: str) -> dict[int, str]:
        """Return the result of each edit that can apply to the word, the empty edit first."""
        found, endings, size = {0: word}, self.by_ending.get(group, {}), len(word)
        for start in range(size - 1, max(size - _MAX_SUFFIX_CHARS, 0) - 1, -1):
            for number in endings.get(word[start:], ()):
                edit = self.edits[number]
                if word.startswith(edit.old_prefix):
                    stem_size = size - len(edit.old_prefix) - len(edit.old_suffix)
                    if stem_size > 0 or (stem_size == 0 and edit.new_suffix):
                        found[number] = edit.apply(word)
        return found

    def to_json(self) -> dict[str, Any]:
        state = {"edits": self.edits, "by_ending": self.by_ending, "results": self.results}
        return {**state, "vowels": self.stems and self.stems.vowels}

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> "Editor":
        edits, by_ending = [Edit(*map(str, edit)) for edit in state["edits"]], state["by_ending"]
        numbers = {n for endings in by_ending.values() for some in endings.values() for n in some}
        if edits[:1] != [Edit()] or not numbers.issubset(range(len(edits))):
            raise ValueError("its edits and their endings do not match")
        results, vowels = dict(state["results"]), state["vowels"]
        return cls(edits, by_ending, results, None if vowels is None else Stems(results, vowels))


def train_editor(
    features: Hashes,
    words: Sequence[str],
    groups: Sequence[str],
    targets: Sequence[str],
    bits: int,
    random: np.random.Generator,
    evidence: Evidence | None = None,
    may_store: Sequence[bool] | None = None,
) -> tuple[Editor, Table]:
    """Collect the edits that turn the words into their targets, and learn to choose among them.

    Words that it may not store still teach. Their targets are not kept, nor their rare edits.
    """
    seen, sources, storable = [], defaultdict(list), set()
    for word, group, target, is_stored in zip(
        words, groups, targets, may_store or [True] * len(words), strict=True
    ):
        if is_stored:
            sources[target].append((word, group))
        if word != target and max(len(word), len(target)) <= _MAX_EDITED_CHARS:
            edit = find_edit(word, target)
            seen.append((group, edit.old_suffix or word[-1:], edit))
            storable.update([edit] if is_stored else [])
    counts = Counter(edit for _, _, edit in seen)
    counts = Counter({e: n for e, n in counts.items() if e in storable or _is_inflection(e, n)})
    seen = [entry for entry in seen if entry[2] in counts]
    edits = [Edit(), *(edit for edit, _ in counts.most_common())]
    numbers = {edit: number for number, edit in enumerate(edits)}
    results = {
        target: sorted({group for _, group in sources[target]}) for target in sorted(sources)
    }
    editor = Editor(edits, {}, results, Stems(results, find_vowels(results)))
    # An edit of the beginning alone, seen with several endings, suits any.
    last_letters = {(group, word[-1:]) for word, group in zip(words, groups, strict=True)}
    endings = Counter((g, e) for g, _, e in set(seen) if not e.old_suffix + e.new_suffix)
    for group, edit in (pair for pair, count in endings.items() if count > 1):
        seen += [(group, letter, edit) for own, letter in last_letters if own == group]
    for group, ending, edit in sorted(set(seen)):
        editor.by_ending.setdefault(group, {}).setdefault(ending, []).append(numbers[edit])

    def groups_without(word: str, result: str) -> set[str]:
        """Return the groups in which other words gave this result, as for a new word."""
        return {group for other, group in sources.get(result, ()) if other != word}

    # An edit that only its own word has would be unknown if that word were new.
    n_shared = 1 + sum(count > 1 for count in counts.values())
    lists, candidates = editor.candidates(words, groups, groups_without, evidence, n_shared)
    right = [found == target for some, target in zip(lists, targets, strict=True) for found in some]
    return editor, train_ranker(features, candidates, np.array(right, bool), bits, random)


def _is_inflection(edit: Edit, n_words: int) -> bool:
    """Return whether an edit is too short and too common to give any of its words away."""
    return n_words >= _MIN_INFLECTED_WORDS and max(map(len, edit)) <= _MAX_INFLECTION_CHARS


def lower(form: str) -> str:
    """Lower-case without changing the length, as `str.lower` does for İ."""
    return form.replace("İ", "i").lower()
