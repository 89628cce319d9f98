"""Matching predicted words with gold words."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from ._metrics import UNALIGNED, Indices


def spans_from_lengths(lengths: Sequence[int] | Indices) -> Indices:
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.column_stack([ends - np.asarray(lengths, dtype=np.int64), ends])


def align_spans(predicted: Indices, gold: Indices) -> Indices:
    """Return for each predicted word the gold word with the same span, or `UNALIGNED`."""
    nearest = np.searchsorted(gold[:, 0], predicted[:, 0]).clip(max=len(gold) - 1)
    return np.where((gold[nearest] == predicted).all(axis=1), nearest, UNALIGNED)


def align_words(
    predicted: Indices,
    gold: Indices,
    multiwords: Iterable[tuple[int, int]],
    forms: Sequence[str],
    gold_forms: Sequence[str],
) -> Indices:
    """Align as CoNLL 2018 does: by span, and by form within the spans of multiword tokens.

    All the words of a multiword token have its span. `multiwords` has those spans, of both sides.
    """
    to_gold = align_spans(predicted, gold)
    for start, end in _merge_overlaps(multiwords):
        words, gold_words = _words_within(predicted, start, end), _words_within(gold, start, end)
        to_gold[words] = UNALIGNED
        pairs = _common_subsequence(
            [forms[word].lower() for word in words],
            [gold_forms[word].lower() for word in gold_words],
        )
        for position, gold_position in pairs:
            to_gold[words[position]] = gold_words[gold_position]
    return to_gold


def _merge_overlaps(spans: Iterable[tuple[int, int]]) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1][1] = max(end, merged[-1][1])
        else:
            merged.append([start, end])
    return merged


def _words_within(spans: Indices, start: int, end: int) -> range:
    return range(bisect_left(spans[:, 0], start), bisect_right(spans[:, 1], end))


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
