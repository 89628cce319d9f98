"""Arranging windows into passes through a transformer. In torch, padding costs as much as text."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

# For each row of the transformer's input, the numbers of the windows in it.
Pass = list[list[int]]

# A pass through the transformer costs about as much as this much padding, whatever it reads.
_MAX_PADDING = 24
_PASS_PIECES = 2_000
# Our own kernels skip the padding, and are as quick on a pass that takes less memory.
_INT8_PASS_PIECES = 500


def group_by_length(sizes: Sequence[int], *, is_int8: bool = False) -> Iterator[Pass]:
    """Give each window a row of its own, and put rows of similar length into one pass."""
    rows: Pass = []
    longest = padding = 0
    max_padding, max_pieces = (
        (np.inf, _INT8_PASS_PIECES) if is_int8 else (_MAX_PADDING, _PASS_PIECES)
    )
    for window in _longest_first(sizes):
        padding += longest - sizes[window]
        if rows and (padding > max_padding or len(rows) * longest >= max_pieces):
            yield rows
            rows = []
        if not rows:
            longest, padding = sizes[window], 0
        rows.append([window])
    if rows:
        yield rows


def pack(sizes: Sequence[int], limit: int) -> Pass:
    """Put all windows into one pass, whose few rows have about equal lengths of at most `limit`.

    Windows in one row see each other, which does no harm in training. No size may be above `limit`.
    """
    for n_rows in count(-(-sum(sizes) // limit)):
        rows: Pass = [[] for _ in range(n_rows)]
        lengths = np.zeros(n_rows, np.int64)
        for window in _longest_first(sizes):
            shortest = lengths.argmin()
            rows[shortest].append(window)
            lengths[shortest] += sizes[window]
        if lengths.max() <= limit or n_rows == len(sizes):
            break
    return rows


def _longest_first(sizes: Sequence[int]) -> list[int]:
    return np.argsort(sizes, kind="stable")[::-1].tolist()
