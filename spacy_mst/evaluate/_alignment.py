"""Matching predicted words with gold words."""

from collections.abc import Sequence

import numpy as np

from ._metrics import UNALIGNED, Indices


def spans_from_lengths(lengths: Sequence[int] | Indices) -> Indices:
    ends = np.cumsum(lengths, dtype=np.int64)
    return np.column_stack([ends - np.asarray(lengths, dtype=np.int64), ends])


def align_spans(predicted: Indices, gold: Indices) -> Indices:
    """Return for each predicted word the gold word with the same span, or `UNALIGNED`."""
    nearest = np.searchsorted(gold[:, 0], predicted[:, 0]).clip(max=len(gold) - 1)
    return np.where((gold[nearest] == predicted).all(axis=1), nearest, UNALIGNED)
