"""Which words an encoder reads together."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools


class Window(NamedTuple):
    """A range of words that an encoder reads at once."""

    read: range
    own: range  # the words whose vectors it gives; the others are context


def runs(starts: Bools) -> Iterator[tuple[int, int]]:
    """Yield (start, end) for each run of words from one start to the next."""
    return pairwise([*np.flatnonzero(starts).tolist(), len(starts)])


def hide_some_starts(starts: Bools, sentences: int, share_apart: float) -> Bools:
    """Hide some sentence starts, so that training sees both running text and lone sentences.

    The text is cut into stretches of about so many `sentences`. A stretch keeps its inner starts
    with the probability `share_apart`.
    """
    stretch = np.cumsum(np.random.random_sample(starts.sum()) < 1 / sentences)
    apart = np.random.random_sample(stretch[-1] + 1) < share_apart
    kept = starts.copy()
    kept[starts] = apart[stretch] | (np.diff(stretch, prepend=-1) > 0)
    return kept
