"""Matching predicted words with gold words."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst.evaluate._records import UNALIGNED


class WordSpan(NamedTuple):
    """A word with the span of its token, in the text without its spaces."""

    number: int
    form: str
    # The span of its token, which the words of a multiword token share.
    start: int
    end: int
    in_multiword: bool

    def belongs_before(self, offset: int) -> bool:
        return self.start < offset if self.in_multiword else self.end <= offset


def spans_from_lengths(lengths: Sequence[int] | Ints) -> Ints:
    """Return (start, end) for pieces of these lengths, laid end to end."""
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.column_stack([ends - np.asarray(lengths, dtype=np.int64), ends])


def align_spans(predicted: Ints, gold: Ints) -> Ints:
    """Return for each predicted word the gold word with the same span, or `UNALIGNED`."""
    nearest = np.searchsorted(gold[:, 0], predicted[:, 0]).clip(max=len(gold) - 1)
    return np.where((gold[nearest] == predicted).all(axis=1), nearest, UNALIGNED)


def align_words(predicted: Sequence[WordSpan], gold: Sequence[WordSpan]) -> Ints:
    """Align as CoNLL 2018 does: by span, and by form around multiword tokens."""
    to_gold = np.full(len(predicted), UNALIGNED)
    ours, theirs = deque(predicted), deque(gold)
    while ours and theirs:
        if ours[0].in_multiword or theirs[0].in_multiword:
            gold_words, words = _take_multiword_stretch(theirs, ours)
            forms = ([word.form.lower() for word in side] for side in (words, gold_words))
            for position, gold_position in _common_subsequence(*forms):
                to_gold[words[position].number] = gold_words[gold_position].number
        elif (ours[0].start, ours[0].end) == (theirs[0].start, theirs[0].end):
            to_gold[ours.popleft().number] = theirs.popleft().number
        else:
            min(theirs, ours, key=_next_start).popleft()
    return to_gold


def _next_start(queue: deque[WordSpan]) -> float:
    return queue[0].start if queue else inf


def _take_multiword_stretch(*queues: deque[WordSpan]) -> list[list[WordSpan]]:
    """Take from each queue the words up to where a chain of overlapping multiword tokens ends."""
    opening = next(queue[0] for queue in queues if queue[0].in_multiword)
    for queue in queues:
        # The shared task drops one word that began earlier, and no more.
        if not queue[0].in_multiword and queue[0].start < opening.start:
            queue.popleft()
    taken: list[list[WordSpan]] = [[] for _ in queues]
    end = opening.end
    while any(queue[0].belongs_before(end) for queue in queues if queue):
        side = min(range(len(queues)), key=lambda side: _next_start(queues[side]))
        word = queues[side].popleft()
        taken[side].append(word)
        if word.in_multiword:
            end = max(end, word.end)
    return taken


def _common_subsequence(first: Sequence[str], second: Sequence[str]) -> Iterator[tuple[int, int]]:
    """Yield the pairs of positions of a longest common subsequence."""
    # longest[i, j] is its length in first[i:] and second[j:].
    longest = np.zeros((len(first) + 1, len(second) + 1), dtype=int)
    for i, j in product(reversed(range(len(first))), reversed(range(len(second)))):
        matched = longest[i + 1, j + 1] + (first[i] == second[j])
        longest[i, j] = max(matched, longest[i + 1, j], longest[i, j + 1])
    i = j = 0
    while longest[i, j]:
        if first[i] == second[j]:
            yield i, j
            i, j = i + 1, j + 1
        elif longest[i, j + 1] == longest[i, j]:
            j += 1
        else:
            i += 1
