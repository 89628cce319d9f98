"""A teacher in torch, whose linear layers are sped up while it labels."""

import gc

import numpy as np
import pytest
from networks import build, fit
from tiny_transformers import encoder, needs_extra, save_tiny

from spacy_mst.train.distill._labels import label_docs

pytestmark = needs_extra


@pytest.fixture
def layers(monkeypatch):
    """The module under test, with nothing chosen yet."""
    from spacy_mst.train.distill import _linear_layers

    monkeypatch.setattr(_linear_layers, "_preparations", {})
    return _linear_layers


@pytest.mark.parametrize("way", ["_in_8_bits", "_in_bfloat16"])
@pytest.mark.parametrize(("threads", "has_bias"), [(1, True), (3, False)])
def test_each_way_is_near_the_floats_and_leaves_the_layer_alone(
    layers, way, threads, has_bias, monkeypatch
):
    import torch

    monkeypatch.setattr(layers, "_find_quickest", lambda *_: getattr(layers, way))
    monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
    layer, small = torch.nn.Linear(401, 300, has_bias), torch.nn.Linear(401, 3)
    inputs = torch.randn(2, 7, 401)
    inputs[..., 5] *= 60  # Undamped, this would leave the other columns a few steps each.
    with torch.no_grad():
        expected, of_small = layer(inputs), small(inputs)
        with layers.QuickerLinearLayers():
            found = layer(inputs)
            assert torch.equal(small(inputs), of_small)
            assert torch.allclose(layer(inputs[0, 0]), found[0, 0], atol=0.05)
        assert torch.equal(layer(inputs), expected)
    assert 0 < (found - expected).std() < 0.04
    key = id(layer.weight)
    del layer
    gc.collect()
    assert key not in layers._products


def test_the_quickest_way_is_taken(layers, monkeypatch):
    import torch

    monkeypatch.setattr(layers, "has_bfloat16", lambda: True)
    for seconds, way in (
        ([1, 2, 3], "_as_it_is"),
        ([2, 1, 3], "_in_8_bits"),
        ([3, 2, 1], "_in_bfloat16"),
    ):
        monkeypatch.setattr(layers, "repeat", lambda *_, left=seconds, **__: [left.pop(0)])
        assert layers._find_quickest(torch.ones(4, 4), None, torch.ones(1, 4)).__name__ == way


def test_only_labelling_is_rounded(layers, examples, tmp_path, monkeypatch):
    monkeypatch.setattr(layers, "_find_quickest", lambda *_: layers._in_8_bits)
    name = save_tiny("cased", tmp_path / "source", intermediate_size=4096)
    teacher = build(encoder(name, bfloat16=False), "mst_encoder")
    expected = fit(teacher, examples(teacher, limit=1), 1)("Mary wants to leave.").tensor
    [labelled] = label_docs(teacher, ["Mary wants to leave."])
    assert 0 < np.abs(labelled.tensor - expected).max() < 0.1
    assert np.array_equal(teacher("Mary wants to leave.").tensor, expected)
