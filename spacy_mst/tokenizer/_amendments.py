"""Keeping a rule-based tokenizer from cutting what a treebank leaves whole.

A treebank with a space after every token cannot teach where to cut ordinary text, so rules do
that. It does show where they must not.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

from spacy_mst.linear._edits import lower
from spacy_mst.text._addresses import CharSpan

# A piece that is not a plain word, with whether a letter or digit touches its left and its right.
Mark = tuple[str, bool, bool]

# So many different tokens must have a mark before it stays on new words.
_MIN_TOKENS = 2
# Between two words, a mark stays even if it is this many times as common alone, as a dash is.
_INNER_ODDS = 4
# After a new word, these end a clause, however many abbreviations and numerals have them.
_STOPS = frozenset(".,;:!?")


@dataclass(frozen=True)
class Amendments:
    """The tokens and the marks that a treebank keeps whole, although the rules cut them."""

    tokens: frozenset[str]  # in lower case
    marks: frozenset[Mark]

    @cached_property
    def _beginnings(self) -> set[str]:
        return {start for token in self.tokens for start in accumulate(token)}

    def apply(self, text: str, pieces: Sequence[CharSpan]) -> list[int]:
        """Return where tokens start, given the pieces into which the rules cut a text."""
        lowered = lower(text)
        joined: set[int] = set()  # the pieces that continue a token
        for number, mark in _find_marks(lowered, pieces):
            if mark in self.marks:
                joined.update([number] * mark[1], [number + 1] * mark[2])
        first = 0
        while first < len(pieces):
            last = self._last_piece(lowered, pieces, first)
            joined.update(range(first + 1, last + 1))
            first = last + 1
        return [start for number, (start, _) in enumerate(pieces) if number not in joined]

    def _last_piece(self, text: str, pieces: Sequence[CharSpan], first: int) -> int:
        """Return the last piece of the longest known token that begins with the `first`."""
        longest = first
        for last in range(first, len(pieces)):
            if (spelled := text[pieces[first][0] : pieces[last][1]]) not in self._beginnings:
                break
            if spelled in self.tokens:
                longest = last
        return longest

    def to_json(self) -> dict[str, Any]:
        return {"tokens": sorted(self.tokens), "marks": sorted(self.marks)}

    @classmethod
    def from_json(cls, state: dict[str, Any]) -> "Amendments":
        marks = ((str(mark), bool(left), bool(right)) for mark, left, right in state["marks"])
        return cls(frozenset(map(str, state["tokens"])), frozenset(marks))


def learn_amendments(tokens: Sequence[str], pieces: dict[str, list[CharSpan]]) -> Amendments:
    """Learn from a treebank's tokens in their order. `pieces` has how the rules cut each."""
    lowered = list(map(lower, tokens))
    counts, pairs = Counter(lowered), Counter(pairwise(lowered))
    whole: set[str] = set()
    mark_uses: Counter[Mark] = Counter()
    mark_tokens: Counter[Mark] = Counter()
    for token, own in {lower(t): own for t, own in pieces.items() if len(own) > 1}.items():
        parts = [token[start:end] for start, end in own]
        # If the treebank mostly writes the pieces apart, as in "said .", the token is a slip.
        if counts[token] >= min(pairs[pair] for pair in pairwise(parts)):
            whole.add(token)
        for _, mark in _find_marks(token, own):
            mark_uses[mark] += counts[token]
            mark_tokens[mark] += 1
    marks = {
        (mark, left, right)
        for (mark, left, right), uses in mark_uses.items()
        if mark_tokens[mark, left, right] >= _MIN_TOKENS
        and (right or mark not in _STOPS)
        and uses * (_INNER_ODDS if left and right else 1) > counts[mark]
    }
    return Amendments(frozenset(whole), frozenset(marks))


def _find_marks(text: str, pieces: Iterable[CharSpan]) -> Iterator[tuple[int, Mark]]:
    """Yield the marks that touch a word, each with its number among the pieces."""
    for number, (start, end) in enumerate(pieces):
        left, right = text[start - 1 : start].isalnum(), text[end : end + 1].isalnum()
        if (left or right) and not text[start:end].isalnum():
            yield number, (text[start:end], left, right)
