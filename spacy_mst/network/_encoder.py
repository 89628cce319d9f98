"""Our encoder: stacked BiLSTMs over running text, which start afresh at each fixed boundary."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from thinc.api import Model

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst._batching import batch_by_size
from spacy_mst.features._hashing import row_keys
from spacy_mst.network._embedding import build_embedding
from spacy_mst.network._layers import Backprop, Sequences
from spacy_mst.network._lstm import build_lstm

# A longer run is read in windows, each with a margin on both sides for context only.
_LONGEST_RUN, _MARGIN = 600, 50
_GROUP_WORDS = 2_500
# In training, stretches of sentences are read either apart or as running text. They are short, so
# that each batch has both kinds.
_STRETCH_SENTENCES, _SHARE_APART = 4, 0.5

# The words that a sequence reads, and those of them whose vectors it gives.
_Window = tuple[range, range]


def build_layers(width: int, depth: int, embed_width: int, dropout: float) -> list[Model]:
    lstms = [build_lstm(width if i else embed_width, width, dropout, i > 0) for i in range(depth)]
    return [build_embedding(embed_width, dropout), *lstms]


def encode(layers: list[Model], words: Hashes, starts: Bools) -> Floats:
    """Return a vector for each word. Beside those, memory does not follow the number of words."""
    vectors = np.empty((len(words), layers[-1].get_dim("nO")), np.float32)
    for windows in batch_by_size(_windows(starts), _GROUP_WORDS, lambda window: len(window[0])):
        found, _ = _read(layers, words, windows, False)
        vectors[windows[0][1].start : windows[-1][1].stop] = found
    return vectors


def begin_encoding(layers: list[Model], words: Hashes, starts: Bools) -> tuple[Floats, Backprop]:
    """Encode for training, which reads past some of the boundaries, to learn running text."""
    stretch = np.cumsum(np.random.random_sample(starts.sum()) < 1 / _STRETCH_SENTENCES)
    apart = np.random.random_sample(stretch[-1] + 1) < _SHARE_APART
    kept = starts.copy()
    kept[starts] = apart[stretch] | (np.diff(stretch, prepend=-1) > 0)
    return _read(layers, words, list(_windows(kept)), True)


def _windows(starts: Bools) -> Iterator[_Window]:
    for start, end in pairwise([*np.flatnonzero(starts).tolist(), len(starts)]):
        stride = _LONGEST_RUN - (0 if end - start <= _LONGEST_RUN else 2 * _MARGIN)
        for first in range(start, end, stride):
            read = range(max(first - _MARGIN, start), min(first + stride + _MARGIN, end))
            yield read, range(first, min(first + stride, end))


def _read(
    layers: list[Model], words: Hashes, windows: list[_Window], is_train: bool
) -> tuple[Floats, Backprop]:
    edges = np.array([(read.start, read.stop, own.start, own.stop) for read, own in windows])
    lengths = edges[:, 1] - edges[:, 0]
    shifts = edges[:, 1] - np.cumsum(lengths)
    places = np.arange(lengths.sum()) + shifts.repeat(lengths)
    given = (places >= edges[:, 2].repeat(lengths)) & (places < edges[:, 3].repeat(lengths))
    sequences, backprops = (Sequences if is_train else _distinct)(words[places], lengths), []
    for layer in layers:
        sequences, backprop = layer(sequences, is_train)
        backprops += [backprop] * is_train

    def backprop_all(d_vectors: Floats) -> None:
        d_read = np.zeros_like(sequences.data)
        d_read[given] = d_vectors
        for backprop in reversed(backprops):
            d_read = backprop(d_read)

    return sequences.data if given.all() else sequences.data[given], backprop_all


def _distinct(words: Hashes, lengths: Ints) -> Sequences:
    """With no dropout, equal words have equal vectors until the first recurrence."""
    _, firsts, rows = np.unique(row_keys(words), return_index=True, return_inverse=True)
    return Sequences(words[firsts], lengths, rows)
