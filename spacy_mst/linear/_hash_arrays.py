"""Counting the distinct rows of a large table, and finding hashes in a sorted array."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._hashing import row_keys

_LOW_BITS = 16


class RowCounts(NamedTuple):
    """Distinct rows in the order in which they first came, and how often each came."""

    rows: Hashes
    counts: Ints


def count_rows(chunks: Iterable[Hashes]) -> RowCounts:
    """Count the rows of one or more chunks, in memory that follows the distinct rows."""
    parts: list[RowCounts] = []
    for chunk in chunks:
        parts.append(RowCounts(chunk, np.ones(len(chunk), np.int64)))
        # Waiting until the rows have doubled keeps the total time near linear.
        if sum(len(part.rows) for part in parts) >= 2 * len(parts[0].rows):
            parts = [_merge(parts)]
    return _merge(parts)


def _merge(parts: list[RowCounts]) -> RowCounts:
    rows, counts = map(np.concatenate, zip(*parts, strict=True))
    _, firsts, which = np.unique(row_keys(rows), return_index=True, return_inverse=True)
    order = firsts.argsort()
    return RowCounts(rows[firsts[order]], np.bincount(which, counts).astype(np.int64)[order])


def index_hashes(keys: Hashes) -> tuple[Hashes, Ints]:
    """Return sorted hashes, and where those with each value of the top bits begin."""
    sizes = np.bincount(keys >> _LOW_BITS, minlength=1 << 32 - _LOW_BITS)
    return keys, np.append(0, sizes.cumsum()).astype(np.int32)


@kernel
def look_up(
    keys: Hashes, firsts: Ints, values: Hashes, rows: Hashes, column: int, out: Hashes, at: int
) -> None:
    """Copy each word's row of `values` to `out[word, at:]`. The last row is for unknown words."""
    for word in range(len(rows)):
        key, found = rows[word, column], len(keys)
        top = as_int(key) >> _LOW_BITS
        for place in range(firsts[top], firsts[top + 1]):
            if keys[as_index(place)] == key:
                found = place
        for i in range(values.shape[1]):
            out[word, as_index(at + i)] = values[as_index(found), i]


@kernel
def find_spans(keys: Hashes, firsts: Ints, wanted: Hashes) -> Ints:
    """Return where each wanted hash starts and ends among the keys, which may repeat."""
    spans = np.empty((len(wanted), 2), np.int32)
    for i in range(len(wanted)):
        top = as_int(wanted[i]) >> _LOW_BITS
        start = end = firsts[top]
        for place in range(firsts[top], firsts[top + 1]):
            start += keys[as_index(place)] < wanted[i]
            end += keys[as_index(place)] <= wanted[i]
        spans[i, 0], spans[i, 1] = start, end
    return spans
