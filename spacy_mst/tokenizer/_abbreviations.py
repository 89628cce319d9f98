"""Abbreviations that the treebank lacks, whose full stop its classifier would cut off."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from spacy_mst.text._spelling import Plain
from spacy_mst.tokenizer._patterns import is_upheld

_MAX_CHARS = 12
# Of a word that is taken for an abbreviation by what follows: a lower-case word, or a number.
_MAX_BEFORE_WORD, _MAX_BEFORE_NUMBER = 6, 4
# A listed letter or title is dropped after so many cuts. Any other may be a plain word too.
_MAX_TITLE_CUTS = 3
_MAX_CONTEXT_CHARS = 1000

_WORD = re.compile(r"""(?<![^\s(\["])[^\W\d_]+(?:\.[^\W\d_]+)*\Z""")
# A mark, a second stop, or the next word of the paragraph.
_FOLLOWING = re.compile(r"([,;:]|\.(?!\S))|(?=\s)[^\S\n]*(?:\n[^\S\n]*)?\(?(\S)")
_CONSONANT = "[b-df-hj-np-tv-xz]"
_WITHOUT_VOWEL = re.compile(f"{_CONSONANT.upper()}{_CONSONANT}{{1,3}}")  # as "Sgt" and "Drs"
# In a reversed text, a pattern can begin at the stop and still take the word before it.
_STOP_BACKWARDS = re.compile(
    rf"""\.(?<=[\s.,;:]\.) (?P<capital>(?<=[A-Z]\ \.))?
    (?P<word>(?P<no_vowel>{_CONSONANT}{{1,3}}[A-Z])?(?:\w+(?:\.\w+)*)?)""",
    re.VERBOSE,
)
# As in "Oslo. 200 people came", where "Fig. 2 shows" has a smaller number.
_AMOUNT = re.compile(r"\.\s+\d[\d,]{2,12}\s+[^\W\d]")
_FIRST_LETTER = re.compile(r"(?:\A|\n\n|[.!?]\s)[^\w.!?]{0,8}(\w)")


class _Stop(NamedTuple):
    """A full stop and the word before it, by offsets in a plain text."""

    start: int
    stop: int
    word: str
    following: str  # the next character but a space, or "" if that says nothing

    @property
    def goes_on(self) -> bool:
        """Whether what follows is unlike the start of a sentence."""
        following = self.following
        return following in (",", ";", ":") or following.islower() or following.isdigit()


@dataclass(frozen=True)
class Abbreviations:
    """Finds the words that keep their stop: those that spaCy lists, and short ones in context."""

    listed: frozenset[str]
    guesses: bool  # whether short words count
    # The lower-cased words that the treebank cuts a stop off, and whether each still keeps it
    # where the sentence goes on, as in "No. 3".
    also_words: dict[str, bool]

    def find(self, original: str, plain: Plain) -> list[int]:
        """Return the start and the end of each abbreviation in turn, with its stop."""
        text, edges = plain.text, []
        for found in _read_stops(text, self._likely_stops(text)):
            if found.word in self.listed:
                keeps = found.following != ""
            elif found.word.lower() in self.also_words:
                keeps = self.also_words[found.word.lower()] and found.goes_on
            else:
                keeps = self.guesses and _looks_abbreviated(text, found)
            if keeps:
                edges += [found.start, found.stop + 1]
        return plain.listed_in_original(edges)

    def _likely_stops(self, text: str) -> list[int]:
        """Return the stops that may be an abbreviation's. Most, before a capital, cannot."""
        return [
            len(text) - 1 - match.start()
            for match in _STOP_BACKWARDS.finditer(text[::-1])
            if match["capital"] is None or match["no_vowel"] or match["word"][::-1] in self.listed
        ]

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "listed": sorted(self.listed)}

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> "Abbreviations":
        also_words = {word: bool(keeps) for word, keeps in state["also_words"].items()}
        return cls(frozenset(state["listed"]), bool(state["guesses"]), also_words)


def learn_abbreviations(
    texts: Iterable[tuple[str, Collection[int]]], listed: Collection[str]
) -> Abbreviations:
    """Learn how far a treebank agrees, from plain texts with the offsets where tokens start."""
    stops = [
        (found, found.stop in starts, _looks_abbreviated(text, found))
        for text, starts in texts
        for found in _read_stops(text, (stop.start() for stop in re.finditer(r"\.", text)))
    ]
    cuts = Counter(found.word for found, is_cut, _ in stops if is_cut)
    votes: Counter[str] = Counter()
    for found, is_cut, _ in stops:
        votes[found.word.lower()] += (-1 if is_cut else 1) * found.goes_on
    listed = frozenset(listed)
    if not is_upheld([is_cut for found, is_cut, _ in stops if found.word in listed]):
        listed = frozenset()
    listed = frozenset(
        word
        for word in listed
        if cuts[word] < (_MAX_TITLE_CUTS if len(word) == 1 or word.istitle() else 1)
    )
    guesses = is_upheld([is_cut for _, is_cut, is_short in stops if is_short])
    short = sorted(word.lower() for word in cuts if len(word) <= _MAX_BEFORE_WORD)
    also_words = {word: votes[word] > 0 for word in short}
    return Abbreviations(listed, guesses, also_words)


def _read_stops(text: str, stops: Iterable[int]) -> Iterator[_Stop]:
    """Describe those of the stops that come after a word."""
    for stop in stops:
        if word := _WORD.search(text, max(stop - _MAX_CHARS, 0), stop):
            match = _FOLLOWING.match(text, stop + 1)
            yield _Stop(word.start(), stop, word[0], (match[1] or match[2]) if match else "")


def _looks_abbreviated(text: str, found: _Stop) -> bool:
    """Return whether a word is short, and either has no vowel or its sentence goes on.

    A lower-case word shows that only where the writer begins sentences with capitals.
    """
    word = found.word
    if found.following == ".":  # The sentence has a stop of its own, unless these are an ellipsis.
        return "." in word
    if found.following and _WITHOUT_VOWEL.fullmatch(word):
        return True
    if found.following.isdigit():
        is_short = len(word) <= (_MAX_BEFORE_NUMBER if word[0].isupper() else 2)
        is_short &= len(word) <= 2 or not _AMOUNT.match(text, found.stop)
    else:
        is_short = found.goes_on and len(word) <= _MAX_BEFORE_WORD
    if not is_short:
        return False
    firsts = _FIRST_LETTER.finditer(text, max(found.start - _MAX_CONTEXT_CHARS, 0), found.stop)
    return any(first[1].isupper() for first in firsts)
