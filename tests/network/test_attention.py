"""The kernels of a transformer's layer, against their definitions."""

import numpy as np
import pytest
from scipy.special import erf, softmax

from spacy_mst.network._attention import add_and_normalize, apply_gelu, attend


def normal(*shape):
    return np.random.default_rng(shape).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize(("n_heads", "width"), [(1, 1), (3, 26), (2, 64), (1, 130)])
@pytest.mark.parametrize("size", [1.0, 30.0])
def test_attention_is_that_of_each_sequence_and_head_alone(n_heads, width, size):
    lengths = np.array([5, 162, 1, 64, 65, 7])
    queries, keys, values = normal(3, lengths.sum(), n_heads * width)
    queries *= size
    found = attend(queries, keys, values, lengths, n_heads)
    for rows in np.split(np.arange(lengths.sum()), np.cumsum(lengths)[:-1]):
        alone = attend(queries[rows], keys[rows], values[rows], np.array([len(rows)]), n_heads)
        assert np.array_equal(found[rows], alone)
        for columns in np.split(np.arange(n_heads * width), n_heads):
            own = np.ix_(rows, columns)
            weights = softmax(queries[own] @ keys[own].T / np.sqrt(width), axis=1)
            np.testing.assert_allclose(found[own], weights @ values[own], atol=5e-4)


def test_gelu():
    states = np.linspace(-40, 40, 4000, dtype=np.float32).reshape(4, -1)
    expected = states * (1 + erf(states / np.sqrt(2))) / 2
    apply_gelu(states)
    np.testing.assert_allclose(states, expected, atol=5e-4)


def test_the_norm():
    (states, added), (gain, bias) = normal(2, 3, 37) + 5, normal(2, 37)
    centred = states + added - (states + added).mean(axis=1, keepdims=True)
    expected = centred / np.sqrt(centred.var(axis=1, keepdims=True) + 0.1) * gain + bias
    add_and_normalize(states, added, gain, bias, 0.1)
    np.testing.assert_allclose(states, expected, atol=1e-5)
