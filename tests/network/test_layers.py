import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.codegen import get_host_cpu_features

from spacy_mst.linear._hash_arrays import count_rows
from spacy_mst.network._embedding import ATTRIBUTES, build_embedding
from spacy_mst.network._encoder import build_bilstm_layers, encode_words
from spacy_mst.network._layers import Sequences
from spacy_mst.network._lstm import build_lstm
from spacy_mst.network._products import multiply
from spacy_mst.network._rounded import multiply_rounded, restore_matrix, round_matrix
from spacy_mst.network._tree_heads import build_tree_heads, score_trees, start_tree_heads


def normal(*shape):
    return np.random.normal(size=shape).astype(np.float32)


@pytest.mark.parametrize("n_rows", [0, 1, 2, 3, 4, 5, 6, 7, 200])
@pytest.mark.parametrize(("depth", "width"), [(1, 1), (33, 64), (20, 130)])
def test_a_product_is_right_and_each_row_is_the_same_alone(n_rows, depth, width):
    inputs, weights, bias = normal(n_rows, depth), normal(depth, width), normal(width)
    found = multiply(inputs, weights, bias)
    np.testing.assert_allclose(found, inputs @ weights + bias, atol=1e-4)
    for row in range(n_rows):
        assert np.array_equal(multiply(inputs[row : row + 1], weights, bias)[0], found[row])


def test_a_product_refuses_vectors_of_another_width():
    with pytest.raises(ValueError, match="for width 4"):
        multiply(normal(2, 5), normal(4, 3))


def rounded(values, axis):
    scales = (np.abs(values).max(axis, keepdims=True) + np.float32(1e-20)) / np.float32(127)
    return np.rint(values * (1 / scales)).astype(np.int64), scales


@pytest.mark.parametrize("n_rows", [0, 1, 2, 3, 4, 5, 6, 7, 200])
@pytest.mark.parametrize(("depth", "width"), [(1, 64), (33, 5), (258, 130)])
def test_a_rounded_product_is_exactly_that_of_the_whole_numbers(n_rows, depth, width):
    inputs, weights, bias = normal(n_rows, depth), normal(depth, width), normal(width)
    inputs[:1], inputs[1:2], weights[:, 0], weights[:, 1] = 0, 5, 0, -3
    (left, row_scales), (right, scales) = rounded(inputs, 1), rounded(weights, 0)
    expected = (left @ right).astype(np.float32) * scales * row_scales + bias
    assert np.array_equal(multiply_rounded(inputs, round_matrix(weights), bias), expected)
    np.testing.assert_allclose(expected, inputs @ weights + bias, atol=0.2 * depth**0.5)
    assert np.array_equal(
        restore_matrix(round_matrix(weights), depth), (right * scales).astype("f")
    )


@pytest.mark.parametrize(
    "features", ["sse2", "avx2,fma", "avx2,fma,avxvnni", "avx2,fma,avx512f,avx512bw"]
)
def test_products_are_the_same_on_older_cpus(features, tmp_path):
    wanted = [f"+{name}" for name in features.split(",")]
    if not set(wanted) <= set(get_host_cpu_features().split(",")):
        pytest.skip(f"This CPU cannot run {features}.")
    env = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ",".join(wanted)}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "test_a_ and product"]
    result = subprocess.run(
        command, env=os.environ | env | {"NUMBA_CACHE_DIR": str(tmp_path)}, capture_output=True
    )
    assert result.returncode == 0, result.stdout.decode()


def textbook_lstm(inputs, weights, recurrent, bias):
    state = cell = np.zeros(len(recurrent))
    for vector in inputs:
        *gates, content = np.split(vector @ weights + state @ recurrent + bias, 4)
        admit, forget, show = 1 / (1 + np.exp(-np.array(gates)))
        cell = forget * cell + admit * np.tanh(content)
        state = show * np.tanh(cell)
        yield state


@pytest.mark.parametrize(
    ("is_train", "scale", "tolerance"), [(True, 1, 1e-4), (True, 30, 1e-4), (False, 1, 1e-2)]
)
def test_the_lstm_is_the_textbooks(is_train, scale, tolerance):
    lstm, lengths = build_lstm(7, 32, 0.0, False).initialize(), np.random.randint(1, 9, 60)
    lstm.set_param("bias", normal(2, 64))
    inputs = scale * normal(lengths.sum(), 7)
    forward, backward = zip(*map(lstm.get_param, ("input", "recurrent", "bias")), strict=True)
    expected = [
        np.hstack(([*textbook_lstm(own, *forward)], [*textbook_lstm(own[::-1], *backward)][::-1]))
        for own in np.split(inputs, np.cumsum(lengths)[:-1])
    ]
    found, _ = lstm(Sequences(inputs, lengths), is_train)
    np.testing.assert_allclose(found.data, np.vstack(expected), atol=tolerance)


def test_words_seen_once_share_the_vector_of_unknown_words():
    words = np.zeros((4, len(ATTRIBUTES)), np.uint32)
    words[:, 0] = 7, 7, 8, 2**32 - 1
    embedding = build_embedding(4, 0.3).initialize(X=count_rows([words[:3]]))
    twice, _, once, never = embedding.predict(Sequences(words, np.array([4]))).data.tolist()
    assert twice != once == never


def test_windows_give_the_vectors_of_one_long_run():
    layers = build_bilstm_layers(32, 2, 8, 0.3)
    # Words repeat, and some differ in one attribute only.
    words = np.random.randint(0, 2, (3210, len(ATTRIBUTES))).astype(np.uint32)
    whole = Sequences(words, np.array([len(words)]))
    for layer in layers:
        whole = layer.initialize(X=count_rows([words])).predict(whole)
    found = encode_words(layers, words, np.arange(len(words)) == 0)
    np.testing.assert_allclose(found, whole.data, atol=1e-4)


def test_heads_give_each_word_a_distribution_over_its_own_sentence():
    heads, bounds = build_tree_heads(), np.array([0, 2, 7, 10], np.int32)
    start_tree_heads(heads, 8)
    heads.set_param("arc", 0.1 * normal(*heads.get_param("arc").shape))
    scores = score_trees(heads, normal(7, 8), bounds)
    best = scores.best_heads()
    assert best[bounds[:-1]].tolist() == [-1] * 3
    for root, end in ((0, 2), (2, 7), (7, 10)):
        for dep in range(root + 1, end):
            probs = np.exp(scores.arcs(np.arange(root, end), np.full(end - root, dep)))
            assert probs.sum() == pytest.approx(1, abs=1e-5)
            assert probs[dep - root] == 0
            assert best[dep] == root + probs.argmax()
