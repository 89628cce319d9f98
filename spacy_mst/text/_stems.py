"""How much the result of an edit looks like the known results, by its last letters.

Saved weights depend on every value that this module computes.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from spacy_mst._arrays import Array, Ints
from spacy_mst.text._words import hash_text

_MAX_LETTERS = 7
_MAX_SHORTFALL = 3
# A pattern is so many last letters as they are, and as many before them as vowels or consonants.
_PATTERN_LETTERS = 2
_MULTIPLIERS = np.cumprod(np.full(_MAX_LETTERS, 0x9E3779B97F4A7C15, np.uint64))
# The ranker's classes for edits are small numbers, and these lie anywhere above them.
_FIRST_CLASS, _CLASS_SHIFT = 1 << 16, np.uint64(44)


class Stems:
    """The endings of the known results, such as lemmas, in each group."""

    def __init__(self, results: Mapping[str, Collection[str]], vowels: str) -> None:
        self.vowels, self._results = vowels, results
        self._vowel_codes = np.array(list(map(ord, vowels)), np.uint32)
        texts = [result for result, groups in results.items() for _ in groups]
        letters = _last_letters(texts)
        endings = _hash_endings(letters, [group for own in results.values() for group in own])
        # The last entry is a sentinel, for endings above all others.
        known = np.append(endings[letters != 0], np.iinfo(np.uint64).max)
        self._endings, self._counts = np.unique(known, return_counts=True)

    def classes(
        self, results: Sequence[str], groups: Sequence[str], cuts: Ints, starts: Ints
    ) -> Ints:
        """Return two classes for each candidate: how well its ending is known, and its pattern.

        A candidate's longest known ending reaches some way back into the word, and the first class
        is how far it falls short of the word's best. So for "flapping", "clap" speaks for "flap".
        A result that is itself known does not count for itself. `cuts` has by how many letters
        each edit shortens the end, and `starts` has each word's first candidate.
        """
        letters = _last_letters(results)
        endings = _hash_endings(letters, groups)
        pairs = zip(results, groups, strict=True)
        known = np.array([group in self._results.get(result, ()) for result, group in pairs])
        places = self._endings.searchsorted(endings)
        is_shared = (self._endings[places] == endings) & (self._counts[places] > known[:, None])
        reach = np.count_nonzero(is_shared & (letters != 0), axis=1) + cuts
        shortfall = np.maximum.reduceat(reach, starts[:-1]).repeat(np.diff(starts)) - reach
        inner = letters[:, _PATTERN_LETTERS : 2 * _PATTERN_LETTERS]
        inner[:] = (inner != 0) * (1 + np.isin(inner, self._vowel_codes))
        patterns = letters[:, : 2 * _PATTERN_LETTERS] @ _MULTIPLIERS[: 2 * _PATTERN_LETTERS]
        classes = np.minimum(shortfall, _MAX_SHORTFALL), (patterns >> _CLASS_SHIFT).astype(np.int64)
        return np.column_stack(classes) + _FIRST_CLASS


def _last_letters(texts: Sequence[str]) -> Array:
    """Return the code points of each text's last letters, backwards, and then zeros."""
    backwards = np.array([text[::-1] for text in texts], f"U{_MAX_LETTERS}")
    return backwards.view(np.uint32).reshape(-1, _MAX_LETTERS)


def _hash_endings(letters: Array, groups: Sequence[str]) -> Array:
    """Hash each text's group with its last letter, with its last two letters, and so on."""
    salts = {group: hash_text(group) for group in set(groups)}
    salted = np.array(list(map(salts.get, groups)), np.uint64)
    return (letters * _MULTIPLIERS).cumsum(axis=1) + salted[:, None]


def find_vowels(words: Iterable[str]) -> str:
    """Tell the vowels of any alphabet by Sukhotin's algorithm: they stand beside the consonants."""
    neighbours: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for (one, other), count in Counter(pair for word in words for pair in pairwise(word)).items():
        if one != other:
            neighbours[one][other] += count
            neighbours[other][one] += count
    # Of each letter that is no vowel so far: its consonant neighbours less its vowel ones.
    balances = {letter: neighbours[letter].total() for letter in sorted(neighbours)}
    vowels = ""
    while balances and balances[vowel := max(balances, key=balances.__getitem__)] > 0:
        vowels += vowel
        del balances[vowel]
        for letter in balances.keys() & neighbours[vowel].keys():
            balances[letter] -= 2 * neighbours[vowel][letter]
    return vowels
