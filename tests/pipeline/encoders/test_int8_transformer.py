"""Transformers in 8 bits, against torch on tiny random models."""

import pickle
import subprocess
import sys
import tracemalloc
from importlib.metadata import requires

import numpy as np
import pytest
import spacy
from networks import NETWORK_ALONE, build, fit
from packaging.requirements import Requirement
from pipelines import SAMPLE, analysis
from thinc.api import Adam
from tiny_transformers import POSITIONS, encoder, needs_extra, pretrained_of, save_tiny

from spacy_mst import train_pipeline
from spacy_mst.network._bert import FAMILY, Bert
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline.encoders._pretrained import Pretrained
from spacy_mst.pipeline.encoders._recipe import Recipe

pytestmark = needs_extra
INT8 = "components.tok2vec.model.int8"
SHORT_RUN = {"training.max_steps": 20, "training.optimizer.learn_rate.warmup_steps": 5}
SHORT_RUN |= {"components.tok2vec.model.width": 48, "components.mst_parser.model.bits": 17}


def train_tiny(kind, folder, **settings):
    overrides = SHORT_RUN | {"paths.transformer": save_tiny(kind, folder / "source", **settings)}
    return train_pipeline(SAMPLE, folder, config="transformer", overrides=overrides)


@pytest.fixture(scope="module")
def nlp(tmp_path_factory):
    """`.ci/run` also finds it by its folder's name, and runs it where torch is not installed."""
    return train_tiny("roberta", tmp_path_factory.mktemp("int8"))


def scrambled(kind, folder):
    """Return a transformer in which every weight matters. A new one's biases are all zero."""
    import torch

    pretrained = Pretrained(Recipe(None, 0.1, int8=True))
    pretrained.load(save_tiny(kind, folder, layers=2))
    for weights in pretrained.floats.module.parameters():
        weights.data += 0.2 * torch.randn_like(weights)
    return pretrained


def some_sequences():
    mask = np.arange(POSITIONS - 2) < np.array([[POSITIONS - 2], [1], [7]])
    return Padded(np.random.randint(5, 600, mask.shape) * mask, mask)


def error(found, expected, padded):
    """Return the root of the mean squared difference, as a share of the states' deviation."""
    found, expected = found[padded.mask], expected[padded.mask]
    return np.sqrt(((found - expected) ** 2).mean()) / expected.std(axis=0).mean()


@pytest.mark.parametrize(
    "kind", [kind.replace("bert", "cased") if kind == "bert" else kind for kind in FAMILY]
)
def test_each_family_has_torchs_vectors_and_goes_back_to_torch(kind, tmp_path):
    pretrained, padded = scrambled(kind, tmp_path / "source"), some_sequences()
    expected, _ = pretrained.floats.encode(padded, False)
    loaded = Pretrained(pretrained.recipe).from_bytes(pretrained.to_bytes())
    assert error(loaded.rounded(padded), expected, padded) < 0.06
    assert error(loaded.floats.encode(padded, False)[0], expected, padded) < 0.05
    words = ["Mary", "[SEP]", "</s>", ",", "naïve", "\x00", "unknowable"] * 2
    is_glued = [False] * 7 + [True] * 7
    for splitter in loaded.rounded.splitter, loaded.floats.splitter:
        assert splitter.split(words, is_glued) == pretrained.splitter.split(words, is_glued)
        assert splitter.room == pretrained.splitter.room


def test_arrays_of_a_wrong_size_or_value_are_refused(tmp_path):
    bert = scrambled("electra", tmp_path / "source").rounded.bert
    for name, array in bert.arrays.items():
        damaged = [array[..., :-1], array.astype(np.float64)]
        damaged += [array * np.nan] if array.dtype == np.float32 else []
        for own in damaged:
            with pytest.raises(ValueError, match="its transformer's"):
                Bert(bert.shape, bert.arrays | {name: own})


def test_a_trained_pipeline_parses_without_torch(nlp):
    code = f"""
import sys, catalogue
sys.modules.update(dict.fromkeys(["torch", "transformers", "spacy_transformers", "safetensors"]))
catalogue.Registry.get_entry_points = lambda _: {{}}  # That would import spacy-transformers.
import spacy, spacy_mst.pipeline._factories
print(spacy.load({str(nlp.path)!r})("Mary wants to leave.").tensor.tobytes().hex())
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert printed.stdout.strip() == nlp("Mary wants to leave.").tensor.tobytes().hex(), printed


def test_it_requires_only_tokenizers(nlp):
    extra = map(Requirement, requires("spacy-mst"))
    (wanted,) = (f"{r.name}{r.specifier}" for r in extra if r.name == "tokenizers")
    assert nlp.meta["requirements"][1:] == [wanted]


def test_no_bit_depends_on_the_batch_or_the_threads(nlp, texts):
    texts = [*texts[:40], " ".join(texts[:20])]
    expected = [nlp(text).tensor.tobytes() for text in texts]
    threaded = spacy.load(nlp.path, config={"components.tok2vec.threads": 2})
    for other, size in (nlp, 50), (threaded, 3), (pickle.loads(pickle.dumps(nlp)), 7):
        assert [doc.tensor.tobytes() for doc in other.pipe(texts, batch_size=size)] == expected


def test_loading_holds_the_weights_once(examples, tmp_path):
    name = save_tiny("cased", tmp_path / "source", hidden_size=512, intermediate_size=4096)
    nlp = build(encoder(name, int8=True), "mst_encoder")
    component = fit(nlp, examples(nlp, limit=1), 0).get_pipe("mst_encoder")
    component.to_disk(tmp_path)
    fresh = build(encoder(name, int8=True), "mst_encoder").get_pipe("mst_encoder")
    tracemalloc.start()
    fresh.from_disk(tmp_path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    n_weights = sum(weights.numel() for weights in pretrained_of(nlp).floats.module.parameters())
    assert peak < 1.3 * n_weights


@pytest.mark.parametrize(("factory", "averages"), [(None, False), ("tok2vec", True)])
def test_it_parses_and_saves_with_its_latest_weights(examples, factory, averages, tmp_path):
    nlp = build(encoder(save_tiny("cased", tmp_path / "source"), int8=True), factory, NETWORK_ALONE)
    data = examples(nlp, limit=1, given_sentences=True)
    fit(nlp, data, 1).evaluate(data)
    optimizer = Adam(0.01, use_averages=averages)
    for _ in range(100):
        nlp.update(data, sgd=optimizer)
    assert nlp.evaluate(data)["dep_uas"] > 0.6
    latest = nlp.to_bytes()
    with nlp.use_params(optimizer.averages):
        nlp.to_disk(tmp_path / "saved")
        expected = analysis(nlp(data[0].text))
    assert analysis(spacy.load(tmp_path / "saved")(data[0].text)) == expected
    assert nlp.to_bytes() == latest


@pytest.mark.parametrize("rate", [0.0, 0.01])
def test_training_goes_on_from_it(nlp, rate, tmp_path):
    overrides = {"training.max_steps": 2, "training.optimizer.learn_rate.initial_rate": rate}
    later = train_pipeline(SAMPLE, tmp_path, from_model=nlp.path, overrides=overrides)
    before, after = (pretrained_of(own).rounded.bert.arrays for own in (nlp, later))
    name = "encoder.layer.0.output.dense.panels"
    assert np.array_equal(before[name], after[name]) == (rate == 0)
    assert later.meta["requirements"] == nlp.meta["requirements"]


def test_the_setting_turns_either_saved_form_into_the_other(nlp, tmp_path):
    expected = nlp("Mary wants to leave.").tensor
    spacy.load(nlp.path, config={INT8: False}).to_disk(tmp_path / "floats")
    spacy.load(tmp_path / "floats", config={INT8: True}).to_disk(tmp_path / "int8")
    floats, rounded = (spacy.load(tmp_path / name) for name in ("floats", "int8"))
    assert (pretrained_of(floats).is_int8, pretrained_of(rounded).is_int8) == (False, True)
    for own in floats, rounded:
        np.testing.assert_allclose(own("Mary wants to leave.").tensor, expected, atol=0.05)
    sizes = [(tmp_path / name / "tok2vec" / "model").stat().st_size for name in ("floats", "int8")]
    assert sizes[0] > sizes[1]


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [("xlnet", {}, "its type is xlnet"), ("cased", {"hidden_act": "relu"}, "activation is relu")],
)
def test_another_architecture_stays_on_torch_and_says_so(kind, settings, cause, tmp_path, caplog):
    nlp = train_tiny(kind, tmp_path, **settings)
    assert cause in caplog.text
    assert any(own.startswith("spacy-transformers") for own in nlp.meta["requirements"])
    assert nlp("Mary left.").tensor.any()
