"""A pretrained transformer as an encoder: from words' pieces, through windows, to words' vectors.

The transformer itself is a layer that is handed in, so nothing here needs torch.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from thinc.api import HashEmbed, Linear, Model, zero_init

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.network._layers import Backprop
from spacy_mst.network._windows import Window, runs

_SHAPE_ROWS = 500
# A pass through the transformer costs about as much as this much padding, whatever it reads.
_MAX_PADDING = 24
_GROUP_PIECES = 2_000


class Pieces(NamedTuple):
    """Some words as a transformer reads them."""

    ids: Ints  # of all pieces, in one run
    bounds: Ints  # each word's first piece, and the number of pieces last
    shapes: Hashes  # of each word
    before: list[int]  # the special pieces around a sequence
    after: list[int]


class Padded(NamedTuple):
    """The transformer's input, by [sequence, place]."""

    ids: Ints
    mask: Bools


def build_transformer_layers(transformer: Model, width: int) -> list[Model]:
    """Return the transformer, a projection, and an embedding of word shapes.

    The shapes show capitals, which an uncased transformer cannot see.
    """
    shapes: Model = HashEmbed(width, _SHAPE_ROWS, seed=0, initializer=zero_init)
    return [transformer, Linear(width, init_W=_orthogonal), shapes]


def initialize_layers(layers: list[Model]) -> None:
    transformer, projection, shapes = layers
    projection.set_dim("nI", transformer.initialize().get_dim("nO"), force=True)
    projection.initialize()
    shapes.initialize()


def _orthogonal(ops: Any, shape: tuple[int, int]) -> Any:
    """Draw an orthogonal matrix, which between equal widths loses nothing."""
    left, _, right = np.linalg.svd(np.random.normal(size=shape), full_matrices=False)
    return ops.asarray2f(left @ right)


def cut_windows(bounds: Ints, starts: Bools, likely_starts: Bools, room: int) -> Iterator[Window]:
    """Cut words into windows of at most `room` pieces, context included.

    A window ends with a sentence if it can, since arcs between two windows are scored less well. No
    word may have more than half of `room`.
    """
    margin = room // 8
    for start, end in runs(starts):
        first = start
        while first < end:
            begin = max(int(bounds.searchsorted(bounds[first] - margin)), start)
            stop = cut = min(int(bounds.searchsorted(bounds[begin] + room, "right")) - 1, end)
            if stop < end:
                cut = int(bounds.searchsorted(bounds[begin] + room - margin, "right")) - 1
                likely = np.flatnonzero(likely_starts[first + 1 : cut + 1])
                cut = first + 1 + int(likely[-1]) if len(likely) else cut
                stop = min(int(bounds.searchsorted(bounds[cut] + margin)), stop)
            yield Window(range(begin, stop), range(first, cut))
            first = cut


def encode_pieces(
    layers: list[Model], pieces: Pieces, windows: list[Window], is_train: bool
) -> tuple[Any, Backprop]:
    """Return a vector for each word, on the layers' device."""
    ops: Any = layers[-1].ops
    vectors, backprops = ops.alloc2f(len(pieces.shapes), layers[-1].get_dim("nO")), []
    for group in _groups(windows, pieces.bounds):
        words = np.concatenate([np.arange(own.start, own.stop) for _, own in group])
        vectors[words], backprop = _read(layers, pieces, group, words, is_train)
        backprops += [(words, backprop)] * is_train

    def backprop_all(d_vectors: Any) -> None:
        for words, backprop in backprops:
            backprop(d_vectors[words])

    return vectors, backprop_all


def _groups(windows: list[Window], bounds: Ints) -> Iterator[list[Window]]:
    """Batch windows of similar length together, since padding costs as much as text."""
    sizes = [bounds[read.stop] - bounds[read.start] for read, _ in windows]
    group: list[Window] = []
    longest = padding = 0
    for i in np.argsort(sizes, kind="stable")[::-1]:
        padding += longest - sizes[i]
        if group and (padding > _MAX_PADDING or len(group) * longest >= _GROUP_PIECES):
            yield group
            group = []
        if not group:
            longest, padding = sizes[i], 0
        group.append(windows[i])
    if group:
        yield group


def _read(
    layers: list[Model], pieces: Pieces, windows: list[Window], words: Ints, is_train: bool
) -> tuple[Any, Backprop]:
    """Encode a batch of windows. Return a vector for each of `words`, and a backprop.

    A word's vector is the projected mean of its pieces', plus that of its shape.
    """
    transformer, projection, shapes = layers
    ops: Any = projection.ops
    padded, is_own = _pad(pieces, windows)
    states, backprop_transformer = transformer(padded, is_train)
    is_own = ops.asarray(is_own)
    sizes = ops.asarray1i(pieces.bounds[words + 1] - pieces.bounds[words])
    vectors, backprop_projection = projection(ops.reduce_mean(states[is_own], sizes), is_train)
    of_shapes, backprop_shapes = shapes(ops.asarray(pieces.shapes[words], dtype="uint64"), is_train)

    def backprop(d_vectors: Any) -> None:
        backprop_shapes(d_vectors)
        d_states = ops.xp.zeros_like(states)
        d_states[is_own] = ops.backprop_reduce_mean(backprop_projection(d_vectors), sizes)
        backprop_transformer(d_states)

    return vectors + of_shapes, backprop


def _pad(pieces: Pieces, windows: list[Window]) -> tuple[Padded, Bools]:
    """Return the sequences, and which of their places belong to a window's own words."""
    bounds = pieces.bounds
    spans = [slice(bounds[read.start], bounds[read.stop]) for read, _ in windows]
    rows = [[*pieces.before, *pieces.ids[span].tolist(), *pieces.after] for span in spans]
    lengths = np.array(list(map(len, rows)))
    mask = np.arange(lengths.max()) < lengths[:, None]
    ids, is_own = np.zeros(mask.shape, np.int64), np.zeros_like(mask)
    ids[mask] = np.concatenate(rows)
    for row, (read, own) in zip(is_own, windows, strict=True):
        shift = len(pieces.before) - bounds[read.start]
        row[bounds[own.start] + shift : bounds[own.stop] + shift] = True
    return Padded(ids, mask), is_own
