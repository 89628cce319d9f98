"""Which words an encoder reads together."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools

# In training, stretches of sentences are read either apart or as running text. They are short, so
# that each batch has both kinds.
_STRETCH_SENTENCES, _SHARE_APART = 4, 0.5


class Window(NamedTuple):
    read: range
    own: range  # the words whose vectors it gives; the others are context


def runs(starts: Bools) -> Iterator[tuple[int, int]]:
    return pairwise([*np.flatnonzero(starts).tolist(), len(starts)])


def hide_some_starts(starts: Bools) -> Bools:
    """Training reads past some of the boundaries, to learn running text."""
    stretch = np.cumsum(np.random.random_sample(starts.sum()) < 1 / _STRETCH_SENTENCES)
    apart = np.random.random_sample(stretch[-1] + 1) < _SHARE_APART
    kept = starts.copy()
    kept[starts] = apart[stretch] | (np.diff(stretch, prepend=-1) > 0)
    return kept
