"""Counting the distinct rows of a table that is too large to hold."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst.features._hashing import row_keys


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
