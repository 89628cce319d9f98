"""Every gradient that the network computes by hand, against finite differences."""

import numpy as np
import pytest
from toy_transformer import some_pieces, toy_transformer

from spacy_mst.linear._hash_arrays import count_rows
from spacy_mst.network import _transformer
from spacy_mst.network._dense import build_dense, start_dense
from spacy_mst.network._embedding import ATTRIBUTES, build_embedding
from spacy_mst.network._encoder import begin_encoding, build_bilstm_layers
from spacy_mst.network._layers import Sequences
from spacy_mst.network._lstm import build_lstm
from spacy_mst.network._tag_head import learn_tags
from spacy_mst.network._tree_heads import (
    build_tree_heads,
    learn_starts,
    learn_trees,
    start_tree_heads,
)

WIDTH = 12


def normal(*shape):
    return np.random.normal(size=shape).astype(np.float32)


def params_of(layers):
    return [(node, name) for layer in layers for node in layer.walk() for name in node.param_names]


def shake(layers):
    """Weights that start at zero would hide the gradients behind them."""
    for node, name in params_of(layers):
        param = node.get_param(name)
        param += 0.1 * normal(*param.shape)


def assert_gradients_match(layers, inputs, run, step=1e-2, tolerance=0.005):
    """`run` gives the loss and the gradient of `inputs`, and adds those of the parameters.

    Each array moves along its own gradient and along other directions, under the same dropout.
    """

    def rerun():
        np.random.seed(1)
        return run()

    d_inputs = rerun()[1]
    checked = [
        (name, node.get_param(name), node.get_grad(name).copy())
        for node, name in params_of(layers)
        if node.has_grad(name)
    ]
    if inputs is not None:
        checked.append(("inputs", inputs, d_inputs))
    random = np.random.default_rng(0)
    for name, values, gradient in checked:
        size = float(np.linalg.norm(gradient))
        assert size > 0, name
        for share in (0, 1, 1, 3):
            noise = random.normal(size=values.shape)
            direction = gradient / size + share * noise / np.linalg.norm(noise)
            original, losses = values.copy(), []
            for sign in (1, -1):
                values[:] = original + sign * step * direction
                losses.append(rerun()[0])
            values[:] = original
            slope = (losses[0] - losses[1]) / (2 * step)
            assert slope == pytest.approx((gradient * direction).sum(), abs=tolerance * size), name
    return [name for name, *_ in checked]


@pytest.mark.parametrize(("n_in", "residual"), [(5, False), (32, True)])
@pytest.mark.parametrize("lengths", [[1], [3, 9, 1, 4], [2, 3] * 15])
def test_lstm(n_in, residual, lengths):
    lstm, lengths = build_lstm(n_in, 32, 0.2, residual).initialize(), np.array([2, *lengths])
    shake([lstm])
    inputs, target = normal(lengths.sum(), n_in), normal(lengths.sum(), 32)

    def run():
        outputs, backprop = lstm.begin_update(Sequences(inputs, lengths))
        return (outputs.data * target).sum(dtype=float), backprop(target)

    assert len(assert_gradients_match([lstm], inputs, run)) == 4


def some_words(count):
    return np.random.randint(0, 6, (count, len(ATTRIBUTES))).astype(np.uint32)


@pytest.mark.parametrize(("width", "names"), [(0, ["vectors"]), (5, ["vectors", "projection"])])
def test_embedding(width, names):
    sequences = Sequences(
        some_words(20), np.array([20]), None, normal(20, width) if width else None
    )
    embedding, target = build_embedding(WIDTH, 0.3), normal(20, WIDTH)
    embedding.attrs["pretrained_width"] = width
    embedding.initialize(X=count_rows([sequences.data[:10]]))

    def run():
        outputs, backprop = embedding.begin_update(sequences)
        backprop(target)
        return (outputs.data * target).sum(dtype=float), None

    assert assert_gradients_match([embedding], None, run) == names


@pytest.mark.parametrize(("count", "length"), [(30, 4), (700, 700)], ids=["sentences", "windows"])
def test_the_whole_encoder(count, length):
    layers, words, target = (
        build_bilstm_layers(32, 2, WIDTH, 0.2),
        some_words(count),
        normal(count, 32),
    )
    for layer in layers:
        layer.initialize(X=count_rows([words]))
    shake(layers)

    def run():
        vectors, backprop = begin_encoding(layers, words, np.arange(count) % length == 0)
        backprop(target)
        return (vectors * target).sum(dtype=float), None

    assert len(assert_gradients_match(layers, None, run, step=3e-3)) == 7


def test_all_around_a_transformer():
    layers, pieces = toy_transformer(WIDTH), some_pieces(np.random.randint(1, 4, 40))
    shake(layers)
    starts, target = np.isin(np.arange(40), [0, 2, 30]), normal(40, WIDTH)
    windows = list(_transformer.cut_windows(pieces.bounds, starts, starts, 32, 4))
    passes = [[[0, 1], [2]], [[number] for number in range(3, len(windows))]]

    def run():
        vectors, backprop = _transformer.encode_pieces(layers, pieces, windows, passes, True)
        backprop(target)
        return (vectors * target).sum(dtype=float), None

    assert len(assert_gradients_match(layers, None, run, step=0.1)) == 4


def test_tag_head():
    head, vectors = build_dense(hidden=False), normal(7, WIDTH)
    start_dense(head, WIDTH, 4)
    shake([head])
    has_column = np.array([[1, 0, 0, 0], [1, 0, 1, 0], [0, 1, 1, 1]], np.float32)
    gold, starts = np.array([0, 2, -1, 1, 1, 2, 0]), np.arange(7) % 4 == 0
    partial = {3: np.array([True, True, False]), 5: np.array([False, True, True])}

    def run():
        loss, d_vectors = learn_tags(head, vectors, starts, gold, partial, has_column, np.arange(2))
        return loss / len(vectors), d_vectors

    assert len(assert_gradients_match([head], vectors, run)) == 3


@pytest.fixture
def heads():
    built = build_tree_heads()
    start_tree_heads(built, WIDTH)
    shake([built])
    return built


def test_arc_and_label_heads(heads):
    """Two sentences have unknown heads, and one is longer than the farthest distance."""
    bounds, vectors = np.array([0, 4, 6, 46], np.int32), normal(43, WIDTH)
    gold = np.array([-1, 2, 0, -1, -1, 4, -1, 45, *range(7, 43), -1, 6], np.int32)
    labels = np.random.randint(0, 5, len(gold))

    def run():
        loss, d_vectors = learn_trees(heads, vectors, bounds, gold, labels, 5)
        return loss / len(vectors), d_vectors

    # A step can cross the kink of a rectifier.
    assert len(assert_gradients_match([heads], vectors, run, tolerance=0.02)) == 9


def test_start_head(heads):
    vectors, gold = normal(6, WIDTH), np.array([1, 0, 0, 1, -1, 0])

    def run():
        loss, d_vectors = learn_starts(heads, vectors, np.array([3, 3]), gold)
        return loss / len(vectors), d_vectors

    assert len(assert_gradients_match([heads], vectors, run)) == 3
