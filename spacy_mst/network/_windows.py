"""Which words an encoder reads together."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools


class Window(NamedTuple):
    read: range
    own: range  # the words whose vectors it gives; the others are context


def runs(starts: Bools) -> Iterator[tuple[int, int]]:
    return pairwise([*np.flatnonzero(starts).tolist(), len(starts)])


def hide_some_starts(starts: Bools, sentences: int, share_apart: float) -> Bools:
    """In training, each stretch of about so many sentences is read apart or as running text."""
    stretch = np.cumsum(np.random.random_sample(starts.sum()) < 1 / sentences)
    apart = np.random.random_sample(stretch[-1] + 1) < share_apart
    kept = starts.copy()
    kept[starts] = apart[stretch] | (np.diff(stretch, prepend=-1) > 0)
    return kept
