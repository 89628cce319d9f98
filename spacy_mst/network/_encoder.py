"""Our encoder: stacked BiLSTMs over running text, which start afresh at each fixed boundary."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from thinc.api import Model

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst._batching import batch_by_size
from spacy_mst.linear._hashing import row_keys
from spacy_mst.network._embedding import build_embedding
from spacy_mst.network._layers import Backprop, Sequences
from spacy_mst.network._lstm import build_lstm
from spacy_mst.network._windows import Window, hide_some_starts, runs

# A longer run is read in windows, each with a margin on both sides for context only.
_MAX_WINDOW_WORDS, _MARGIN = 600, 50
_GROUP_WORDS = 2_500
# Short stretches give each batch in training both kinds of text.
_STRETCH_SENTENCES, _SHARE_APART = 4, 0.5


class WordVectors(NamedTuple):
    """The pretrained vectors of some words."""

    vectors: Floats  # of the distinct forms
    rows: Ints  # of each word


def build_bilstm_layers(width: int, depth: int, embed_width: int, dropout: float) -> list[Model]:
    """Build the embedding and the LSTMs. Each LSTM after the first has a residual connection."""
    lstms = [build_lstm(width if i else embed_width, width, dropout, i > 0) for i in range(depth)]
    return [build_embedding(embed_width, dropout), *lstms]


def encode_words(
    layers: list[Model], words: Hashes, starts: Bools, pretrained: WordVectors | None = None
) -> Floats:
    """Return a vector for each word. Words go in groups, which bounds the working memory."""
    vectors = np.empty((len(words), layers[-1].get_dim("nO")), np.float32)
    for windows in batch_by_size(_windows(starts), _GROUP_WORDS, lambda window: len(window.read)):
        found, _ = _read(layers, words, pretrained, windows, False)
        vectors[windows[0].own.start : windows[-1].own.stop] = found
    return vectors


def begin_encoding(
    layers: list[Model], words: Hashes, starts: Bools, pretrained: WordVectors | None = None
) -> tuple[Floats, Backprop]:
    """Return the words' vectors for training, and the callback for their gradient."""
    kept = hide_some_starts(starts, _STRETCH_SENTENCES, _SHARE_APART)
    return _read(layers, words, pretrained, list(_windows(kept)), True)


def _windows(starts: Bools) -> Iterator[Window]:
    """Yield a window for each run between two starts, or overlapping ones for a long run."""
    for start, end in runs(starts):
        stride = _MAX_WINDOW_WORDS - (0 if end - start <= _MAX_WINDOW_WORDS else 2 * _MARGIN)
        for first in range(start, end, stride):
            read = range(max(first - _MARGIN, start), min(first + stride + _MARGIN, end))
            yield Window(read, range(first, min(first + stride, end)))


def _read(
    layers: list[Model],
    words: Hashes,
    pretrained: WordVectors | None,
    windows: list[Window],
    is_train: bool,
) -> tuple[Floats, Backprop]:
    """Run the layers over some windows. Return the vectors of their own words, and a backprop."""
    edges = np.array([(read.start, read.stop, own.start, own.stop) for read, own in windows])
    lengths = edges[:, 1] - edges[:, 0]
    shifts = edges[:, 1] - np.cumsum(lengths)
    places = np.arange(lengths.sum()) + shifts.repeat(lengths)
    given = (places >= edges[:, 2].repeat(lengths)) & (places < edges[:, 3].repeat(lengths))
    rows = None
    if not is_train:
        # With no dropout, equal words have equal vectors until the first recurrence.
        keys = row_keys(words[places])
        if pretrained:
            keys += pretrained.rows[places].astype(np.uint64)
        _, firsts, rows = np.unique(keys, return_index=True, return_inverse=True)
        places = places[firsts]
    vectors = pretrained.vectors[pretrained.rows[places]] if pretrained else None
    sequences, backprops = Sequences(words[places], lengths, rows, vectors), []
    for layer in layers:
        sequences, backprop = layer(sequences, is_train)
        backprops += [backprop] * is_train

    def backprop_all(d_vectors: Floats) -> None:
        d_read = np.zeros_like(sequences.data)
        d_read[given] = d_vectors
        for backprop in reversed(backprops):
            d_read = backprop(d_read)

    return sequences.data if given.all() else sequences.data[given], backprop_all
