"""A pretrained transformer as an encoder: from words' pieces, through windows, to words' vectors.

The transformer itself is a layer that is handed in, so nothing here needs torch.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from thinc.api import HashEmbed, Linear, Model, zero_init

from spacy_mst._arrays import Bools, Hashes, Ints
from spacy_mst.network._layers import Backprop, add_gradients
from spacy_mst.network._passes import Pass
from spacy_mst.network._products import multiply
from spacy_mst.network._windows import Window, runs

_SHAPE_ROWS = 500


class Pieces(NamedTuple):
    """Some words as a transformer reads them."""

    ids: Ints  # of all pieces, in one run
    bounds: Ints  # each word's first piece, and the number of pieces last
    shapes: Hashes  # of each word
    before: list[int]  # the special pieces around a sequence
    after: list[int]

    def count(self, words: range) -> int:
        """Return how many pieces these words have."""
        return int(self.bounds[words.stop] - self.bounds[words.start])


class Padded(NamedTuple):
    """The transformer's input, by [sequence, place]."""

    ids: Ints
    mask: Bools


def build_transformer_layers(transformer: Model, width: int) -> list[Model]:
    """Return the transformer, a projection, and an embedding of word shapes.

    The shapes show capitals, which an uncased transformer cannot see.
    """
    shapes: Model = HashEmbed(width, _SHAPE_ROWS, seed=0, initializer=zero_init)
    linear = Linear(width, init_W=_orthogonal)
    # As thinc's layer, whose own products are many times slower on some CPUs.
    params, dims = dict.fromkeys(linear.param_names), {"nO": width, "nI": None}
    projection: Model = Model(linear.name, _project, init=linear.init, dims=dims, params=params)
    return [transformer, projection, shapes]


def _project(layer: Model, inputs: Any, is_train: bool) -> tuple[Any, Backprop]:
    ops: Any = layer.ops
    weights: Any = layer.get_param("W")
    bias: Any = layer.get_param("b")

    def backprop(d_outputs: Any) -> Any:
        add_gradients(layer, W=multiply(d_outputs.T, inputs), b=d_outputs.sum(axis=0))
        return ops.as_contig(multiply(d_outputs, weights))

    return multiply(inputs, weights.T, bias), backprop


def initialize_layers(layers: list[Model]) -> None:
    transformer, projection, shapes = layers
    projection.set_dim("nI", transformer.initialize().get_dim("nO"), force=True)
    projection.initialize()
    shapes.initialize()


def _orthogonal(ops: Any, shape: tuple[int, int]) -> Any:
    """Draw an orthogonal matrix, which between equal widths loses nothing."""
    left, _, right = np.linalg.svd(np.random.normal(size=shape), full_matrices=False)
    return ops.asarray2f(left @ right)


def cut_windows(
    bounds: Ints, starts: Bools, likely_starts: Bools, room: int, margin: int
) -> Iterator[Window]:
    """Cut words into windows of at most `room` pieces, with `margin` of context on each side.

    A window ends with a sentence if it can, since arcs between two windows are scored less well. No
    word may have more than half of `room`.
    """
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
    layers: list[Model],
    pieces: Pieces,
    windows: list[Window],
    passes: Iterable[Pass],
    is_train: bool,
) -> tuple[Any, Backprop]:
    """Return a vector for each word, on the layers' device."""
    ops: Any = layers[-1].ops
    vectors, backprops = ops.alloc2f(len(pieces.shapes), layers[-1].get_dim("nO")), []
    for numbers in passes:
        rows = [[windows[number] for number in row] for row in numbers]
        words = np.concatenate([np.arange(own.start, own.stop) for row in rows for _, own in row])
        vectors[words], backprop = _read(layers, pieces, rows, words, is_train)
        backprops += [(words, backprop)] * is_train

    def backprop_all(d_vectors: Any) -> None:
        for words, backprop in backprops:
            backprop(d_vectors[words])

    return vectors, backprop_all


def _read(
    layers: list[Model], pieces: Pieces, rows: list[list[Window]], words: Ints, is_train: bool
) -> tuple[Any, Backprop]:
    """Make one pass over rows of windows. Return a vector for each of `words`, and a backprop.

    A word's vector is the projected mean of its pieces', plus that of its shape.
    """
    transformer, projection, shapes = layers
    ops: Any = projection.ops
    padded, is_own = pad(pieces, rows)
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


def pad(pieces: Pieces, rows: list[list[Window]]) -> tuple[Padded, Bools]:
    """Return the transformer's input, and which of its places belong to a window's own words."""
    bounds, n_special = pieces.bounds, len(pieces.before) + len(pieces.after)
    lengths = np.array([sum(pieces.count(read) + n_special for read, _ in row) for row in rows])
    mask = np.arange(lengths.max()) < lengths[:, None]
    ids, is_own = np.zeros(mask.shape, np.int64), np.zeros_like(mask)
    for row, windows in enumerate(rows):
        place = 0
        for read, own in windows:
            text = pieces.ids[bounds[read.start] : bounds[read.stop]]
            ids[row, place : place + len(text) + n_special] = [*pieces.before, *text, *pieces.after]
            shift = place + len(pieces.before) - bounds[read.start]
            is_own[row, bounds[own.start] + shift : bounds[own.stop] + shift] = True
            place += len(text) + n_special
    return Padded(ids, mask), is_own
