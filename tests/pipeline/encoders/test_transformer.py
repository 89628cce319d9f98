"""`transformer.cfg` on tiny random models, in floats. Nearly all tests need the extra."""

import multiprocessing
import os
import pickle
import shutil
import socket
import sys
from contextlib import closing
from importlib.metadata import requires

import numpy as np
import psutil
import pytest
import spacy
import srsly
from networks import NETWORK_ALONE, build, fit
from packaging.requirements import Requirement
from pipelines import ROOT, SAMPLE, analysis, assert_one_tree_per_sentence, train
from spacy.cli.package import get_meta
from spacy.tokens import Doc
from spacy.util import fix_random_seed
from thinc.api import SGD, Adam, RAdam
from tiny_transformers import POSITIONS, SIZES, encoder, needs_extra, pretrained_of, save_tiny

from spacy_mst import parse_columns, train_pipeline
from spacy_mst._kernels._cpu import has_bfloat16
from spacy_mst.network._transformer import Padded
from spacy_mst.pipeline.encoders._recipe import Recipe
from spacy_mst.runner._workers import Processes
from spacy_mst.train._credit import credit_meta


def test_without_the_extra_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "spacy_transformers", None)
    monkeypatch.setattr("spacy.util.registry._entry_point_factories.get_all", dict)
    with pytest.raises(ValueError, match=r"pip install 'spacy-mst\[transformers\]'"):
        train("transformer", tmp_path, {"paths.transformer": "some-owner/some-model"})


@pytest.mark.parametrize(
    ("width", "depth", "expected"),
    [
        (768, 12, (9, 6, 1)),
        (1024, 24, (18, 12, 0.5625)),
        (768, 6, (6, 6, 1)),
        (384, 12, (12, 12, 4)),
        (128, 2, (2, 2, 4)),
    ],
)
def test_layers_and_rate_follow_the_size(width, depth, expected):
    recipe = Recipe(None, 1.0, layers=None, trained_layers=None, rate_follows_width=True)
    kept = recipe.count_kept(width, depth)
    assert (kept, recipe.count_trained(width, kept), recipe.share_of_rate(width)) == expected


def shim_of(nlp):
    return pretrained_of(nlp).floats


def inputs_of(nlp, text):
    """Return the pieces that the transformer reads of a text."""
    seen = []
    hook = shim_of(nlp).module.register_forward_pre_hook(
        lambda _, __, given: seen.append(given["input_ids"][0].tolist()), with_kwargs=True
    )
    with hook:
        nlp(text)
    return seen[0]


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return save_tiny("uncased", tmp_path_factory.mktemp("tiny") / "model")


@pytest.fixture(scope="module")
def model(tiny, tmp_path_factory):
    """Its transformer's folder is gone."""
    folder = tmp_path_factory.mktemp("transformer")
    overrides = {
        "paths.transformer": str(shutil.copytree(tiny, folder / "source")),
        "components.tok2vec.model.width": 48,
        "components.tok2vec.model.bfloat16": False,
        "components.tok2vec.model.int8": False,
        "training.optimizer.learn_rate.warmup_steps": 5,
    }
    path = train("transformer", folder, overrides)
    shutil.rmtree(folder / "source")
    return path


@pytest.fixture
def two_threads():
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


@pytest.fixture(scope="module")
def nlp(model):
    return spacy.load(model)


@needs_extra
class TestTraining:
    @pytest.mark.parametrize(
        ("kind", "factory", "version"),
        [
            ("uncased", "mst_encoder", 1),
            ("cased", None, 2),
            ("roberta", "tok2vec", 2),
            ("electra", None, 2),
        ],
    )
    def test_each_kind_learns_and_is_saved(self, examples, kind, factory, version, tmp_path):
        name = save_tiny(kind, tmp_path / "source")
        nlp = build(encoder(name, version, rate_scale=0.05), factory, NETWORK_ALONE, tagger=True)
        data = examples(nlp, limit=1, given_sentences=True)
        scores = fit(nlp, data, 200).evaluate(data)
        assert scores["dep_las"] > 0.6
        assert scores["pos_acc"] > 0.8
        nlp.to_disk(tmp_path / "saved")
        shutil.rmtree(name)
        text = data[0].text
        assert analysis(spacy.load(tmp_path / "saved")(text)) == analysis(nlp(text))

    def test_a_model_with_no_limit_on_positions_reads_a_long_text(self, examples, texts, tmp_path):
        nlp = build(encoder(save_tiny("xlnet", tmp_path / "source")), "mst_encoder")
        doc = fit(nlp, examples(nlp, limit=1), 1)(" ".join(texts[:40]))
        assert doc.tensor.any(axis=1).all()
        assert_one_tree_per_sentence(doc)

    @pytest.mark.parametrize(("version", "rate_scale"), [(1, 0.25), (2, 0.25 / 4)])
    def test_pretrained_weights_move_at_their_share_of_the_rate(
        self, tiny, examples, version, rate_scale
    ):
        nlp = build(encoder(tiny, version, rate_scale=rate_scale), "mst_encoder", tagger=True)
        data = examples(nlp, limit=2)
        fit(nlp, data, 1)  # The heads start at zero, and would pass no gradient.
        module = shim_of(nlp).module
        before = {name: param.detach().clone() for name, param in module.named_parameters()}
        nlp.update(data, sgd=Adam(0.01, L2=0.0, use_averages=False))
        moves = {n: (p.detach() - before[n]).abs().max() for n, p in module.named_parameters()}
        assert moves["embeddings.word_embeddings.weight"] == 0
        # Adam's first step is as long as its rate.
        assert moves["encoder.layer.0.output.dense.weight"] == pytest.approx(0.0025, rel=0.01)

    def test_a_seed_gives_one_model(self, tiny, examples):
        def vectors(seed):
            fix_random_seed(seed)
            nlp = build(encoder(tiny), "mst_encoder")
            return fit(nlp, examples(nlp, limit=2), 2)("Mary left.").tensor.tolist()

        assert vectors(0) == vectors(0) != vectors(1)

    def test_a_transformer_in_training_can_be_pickled(self, tiny, examples):
        nlp = build(encoder(tiny), "mst_encoder")
        data = examples(nlp, limit=1)
        optimizer = Adam((0.001 for _ in range(9)), use_averages=False)
        fit(nlp, data, 1).update(data, sgd=optimizer)
        copy = pickle.loads(pickle.dumps(nlp.pipeline[0][1].model))
        (vectors,) = copy.predict([nlp.make_doc("Go on.")])
        np.testing.assert_array_equal(vectors, nlp("Go on.").tensor)

    def test_a_loaded_pipeline_trains_on(self, model, examples):
        nlp = spacy.load(model)
        module = shim_of(nlp).module
        weights = module.encoder.layer[0].output.dense.weight
        before = weights.detach().clone()
        for _ in range(2):  # spaCy steps an encoder before its listeners have given a gradient.
            nlp.update(examples(nlp, limit=2), sgd=Adam(0.01), annotates=["mst_tagger"])
        assert (weights != before).any()

    def test_a_missing_or_wrong_name_is_explained(self, tmp_path):
        with pytest.raises(ValueError, match=r"Set --paths\.transformer"):
            train("transformer", tmp_path)
        with pytest.raises(ValueError, match=r"The transformer '.*' cannot be loaded"):
            train("transformer", tmp_path, {"paths.transformer": str(tmp_path)})

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            ({"is_encoder_decoder": True}, "is an encoder-decoder"),
            ({"model_type": "own", "auto_map": {"AutoConfig": "own.Config"}}, "custom code"),
        ],
    )
    def test_an_unfit_model_is_refused(self, tiny, changes, message, tmp_path):
        config = shutil.copytree(tiny, tmp_path / "unfit") / "config.json"
        srsly.write_json(config, srsly.read_json(config) | changes)
        with pytest.raises(ValueError, match=message):
            train("transformer", tmp_path, {"paths.transformer": str(config.parent)})

    def test_spacys_own_transformer_component_serves_too(self, tiny, examples):
        spans = {"@span_getters": "spacy-transformers.strided_spans.v1", "window": 8, "stride": 6}
        stock = {"@architectures": "spacy-transformers.TransformerModel.v3", "name": tiny}
        listener = {"@architectures": "spacy-transformers.TransformerListener.v1"}
        listener |= {"pooling": {"@layers": "reduce_mean.v1"}, "grad_factor": 1.0}
        nlp = build(stock | {"get_spans": spans}, "transformer", 5.0, True, listener)
        data = examples(nlp, limit=2)
        doc, parser = fit(nlp, data, 20)(data[0].text), nlp.get_pipe("mst_parser")
        for sentence in doc.sents:
            assert parser.k_best(sentence, 1)[0].heads == [token.head.i for token in sentence]
        with pytest.raises(ValueError, match="listens to an encoder"):
            parser(nlp.make_doc("Mary left."))


@needs_extra
class TestCost:
    @pytest.mark.parametrize("kind", ["roberta", "xlnet"])
    def test_only_the_top_of_the_kept_layers_learns_even_after_loading(
        self, kind, examples, tmp_path
    ):
        name = save_tiny(kind, tmp_path / "source", layers=4)
        nlp = build(encoder(name, layers=3, trained_layers=2), "mst_encoder")
        fit(nlp, examples(nlp, limit=1), 1).to_disk(tmp_path / "saved")
        for own in nlp, spacy.load(tmp_path / "saved"):
            module = shim_of(own).module
            own.update(examples(own, limit=1), sgd=False)
            layers = next(own for name, own in module.named_modules() if name.endswith("layer"))
            has_gradient = [any(w.grad is not None for w in each.parameters()) for each in layers]
            assert has_gradient == [False, True, True]
            below = (w for name, w in module.named_parameters() if "embedding" in name)
            assert not any(weights.requires_grad for weights in below)
            assert module.get_input_embeddings().weight.element_size() == 2

    def test_a_training_batch_is_one_pass_with_some_pieces_masked(self, tiny, examples):
        nlp = build(encoder(tiny), "mst_encoder")
        data, passes = examples(nlp, limit=4), []
        shim = shim_of(fit(nlp, data, 0))
        shim.module.register_forward_pre_hook(lambda _, __, k: passes.append(k), with_kwargs=True)
        nlp.update(data)
        ((ids, mask),) = (given.values() for given in passes)
        assert mask.float().mean() > 0.85
        assert 0.04 < (ids == shim.splitter.mask).sum() / mask.sum() < 0.12

    @pytest.mark.parametrize("optimizer", [Adam, RAdam, SGD])
    def test_any_optimizer_steps_as_in_thinc(self, tiny, examples, optimizer):
        import torch

        nlp = build(encoder(tiny, 1, rate_scale=0.5), "mst_encoder")
        shim = shim_of(fit(nlp, examples(nlp, limit=1), 0))
        weights = shim.module.encoder.layer[0].output.dense.weight
        expected = weights.detach().numpy().copy()
        ours, thincs = (optimizer(0.01, L2=0.1, grad_clip=30.0, use_averages=False) for _ in "12")
        for scale in 1, 10, 0.1, 1, 1, 1, 1:
            gradient = np.random.uniform(0.1, 1, expected.shape).astype(np.float32) * scale
            weights.grad = torch.tensor(gradient)
            shim.finish_update(ours)
            expected, _ = thincs((0, "W"), expected, gradient, lr_scale=0.5)
            ours.learn_rate = thincs.learn_rate = ours.learn_rate * 0.9
        # thinc decays the weights after its step, and torch before.
        np.testing.assert_allclose(weights.detach().numpy(), expected, atol=2e-5)

    @pytest.mark.parametrize(
        ("settings", "cpu_has_it", "bits"),
        [
            ({}, True, 16),
            ({}, False, 32),
            ({"bfloat16": False}, True, 32),
            ({"version": 1}, True, 32),
        ],
    )
    def test_bfloat16_is_for_cpus_that_have_it(
        self, tiny, examples, settings, cpu_has_it, bits, monkeypatch
    ):
        function = "spacy_mst.pipeline.encoders._hugging_face.has_bfloat16"
        monkeypatch.setattr(function, lambda: cpu_has_it)
        nlp, sizes = build(encoder(tiny, **settings), "mst_encoder"), []
        data = examples(nlp, limit=1)
        dense = shim_of(fit(nlp, data, 2)).module.encoder.layer[0].output.dense
        dense.register_forward_hook(lambda _, __, out: sizes.append(8 * out.element_size()))
        nlp.update(data)
        vectors = nlp("Mary wants to leave.").tensor
        assert (sizes, dense.weight.element_size()) == ([bits, bits], 4)
        monkeypatch.setattr(function, lambda: False)
        np.testing.assert_allclose(nlp("Mary wants to leave.").tensor, vectors, atol=0.1)

    @pytest.mark.skipif(not has_bfloat16(), reason="torch compiles code only for bfloat16")
    def test_memory_does_not_grow_with_each_new_length(self, tiny, examples):
        nlp = build(encoder(tiny), "mst_encoder")
        transformer = fit(nlp, examples(nlp, limit=1), 1).pipeline[0][1].model.layers[0]

        def megabytes_after(shapes):
            for shape in shapes:
                transformer.predict(Padded(np.ones(shape, np.int64), np.ones(shape, np.bool_)))
            return psutil.Process().memory_info().rss / 2**20

        before = megabytes_after((rows, 7) for rows in range(1, 60))
        assert megabytes_after((rows, 11) for rows in range(1, 300)) - before < 100

    def test_training_goes_on_without_the_original(self, model, nlp, tmp_path):
        overrides = {"training.max_steps": 1, "training.optimizer.learn_rate.initial_rate": 0.0}
        later = train_pipeline(SAMPLE, tmp_path, from_model=model, overrides=overrides)
        np.testing.assert_allclose(later("She left.").tensor, nlp("She left.").tensor, atol=1e-6)
        assert later.meta["requirements"][1:] == nlp.meta["requirements"]

    def test_the_last_step_is_scored_in_place_of_the_first(self, tiny, tmp_path, capsys):
        def scored_steps(frequency):
            overrides = {"paths.transformer": tiny, "training.eval_frequency": frequency}
            overrides |= {"training.max_steps": 2, "components.mst_parser.model.bits": 17}
            train_pipeline(SAMPLE, tmp_path, config="transformer", overrides=overrides)
            rows = map(str.split, capsys.readouterr().out.splitlines())
            return [row[1] for row in rows if len(row) > 10 and row[0].isdigit()]

        assert (scored_steps(2), scored_steps(3)) == (["2"], ["2"])


@needs_extra
class TestPieces:
    @pytest.mark.parametrize(
        ("version", "read"), [(1, ' She said " no " .'), (2, ' She said "no".')]
    )
    def test_they_follow_the_texts_spacing_from_v2_on(self, examples, version, read, tmp_path):
        from transformers import AutoTokenizer

        name = save_tiny("roberta", tmp_path / "source")
        nlp = build(encoder(name, version), "mst_encoder")
        ids = inputs_of(fit(nlp, examples(nlp, limit=1), 1), 'She said "no".')
        assert AutoTokenizer.from_pretrained(name).decode(ids[1:-1]) == read

    def test_a_glued_word_gets_no_mark_of_a_start(self, tmp_path):
        import transformers

        from spacy_mst.pipeline.encoders._hugging_face import TorchTransformer

        pieces = [
            "<s>",
            "<pad>",
            "</s>",
            "<unk>",
            "▁",
            ".",
            "ban",
            "▁ban",
            "§",
            "§!",
            "!",
            "<mask>",
        ]
        tokenizer = transformers.XLMRobertaTokenizer(vocab=[(piece, -1.0) for piece in pieces])
        config = transformers.XLMRobertaConfig(vocab_size=12, num_hidden_layers=1, **SIZES)
        for part in tokenizer, transformers.AutoModel.from_config(config):
            part.save_pretrained(tmp_path)
        shim = TorchTransformer(Recipe(None, 0.1))
        shim.load(str(tmp_path))
        found = shim.splitter.split([".", ".", "ban", "ban", "!"], [False, True, False, True, True])
        expected = [["▁", "."], ["."], ["▁ban"], ["ban"], ["▁", "!"]]
        assert [[pieces[piece] for piece in own] for own in found] == expected

    def test_a_huge_dimension_is_standardized(self, tiny, examples, tmp_path):
        import transformers

        module = transformers.AutoModel.from_pretrained(tiny)
        norm = module.encoder.layer[0].output.LayerNorm
        norm.weight.data[0], norm.bias.data[1] = 10, 50
        module.save_pretrained(shutil.copytree(tiny, tmp_path / "outliers"))
        nlp = build(encoder(str(tmp_path / "outliers")), "mst_encoder")
        data = examples(nlp, limit=3)
        encode = fit(nlp, data, 0).get_pipe("mst_encoder")
        vectors = np.concatenate([encode(example.predicted).tensor for example in data])
        assert np.abs(vectors.mean(axis=0)).max() < 0.3
        assert 0.3 < vectors.std() < 0.55


@needs_extra
class TestParsing:
    def test_one_pass_serves_all_components(self, nlp):
        module, passes = shim_of(nlp).module, []
        with module.register_forward_hook(lambda *_: passes.append(1)):
            doc = nlp("Mary left. John stayed.")
            nlp.get_pipe("mst_parser").k_best(doc[:3], 2)
        assert (len(passes), doc.tensor.shape) == (1, (6, 48))

    def test_a_sentence_beyond_the_window_loses_no_word(self, nlp):
        def parse(words):
            return nlp(Doc(nlp.vocab, words=words, sent_starts=[True] + [False] * (len(words) - 1)))

        words = ["the", "cat", "saw", "a", "dog"] * POSITIONS
        doc = parse(words)
        assert_one_tree_per_sentence(doc)
        assert len(list(doc.sents)) == 1
        for i in (0, 37, 111, len(words) - 1):
            changed = parse([*words[:i], "she", *words[i + 1 :]])
            assert not np.allclose(changed.tensor[i], doc.tensor[i], atol=1e-2)

    @pytest.mark.parametrize("word", ["x.y/" * 5000, "\x00", "\ufffd", "[SEP]", "🙂", "a b", "\n"])
    def test_any_word_gets_a_vector_and_a_head(self, nlp, word):
        doc = nlp(Doc(nlp.vocab, words=["See", word, "now", word]))
        assert_one_tree_per_sentence(doc)
        assert doc.tensor.any(axis=1).tolist() == [not token.is_space for token in doc]

    def test_empty_docs(self, nlp):
        assert [len(doc) for doc in nlp.pipe(["", " ", "Go"])] == [0, 1, 1]
        assert [len(nlp(text)) for text in ("", " ")] == [0, 1]

    def test_an_uncased_transformer_tells_capitals_apart(self, nlp):
        lower, upper = nlp("tell us now").tensor, nlp("tell US now").tensor
        assert (lower != upper).any(axis=1).tolist() == [False, True, False]

    def test_a_fixed_sentence_ignores_its_neighbours(self, nlp):
        words, starts = ["Mary", "left", ".", "So", "did", "the", "cat"], [1, 0, 0, 1, 0, 0, 0]
        doc = nlp(Doc(nlp.vocab, words=words, sent_starts=starts))
        np.testing.assert_allclose(doc.tensor[:3], nlp("Mary left.").tensor, atol=1e-5)

    def test_threads_and_pickles_change_nothing(self, model, nlp, texts):
        expected = list(nlp.pipe(texts[:30], batch_size=3))
        threaded = spacy.load(model, config={"components.tok2vec.threads": 2})
        for other in threaded, pickle.loads(pickle.dumps(nlp)):
            for doc, same in zip(other.pipe(texts[:30], batch_size=3), expected, strict=True):
                assert np.array_equal(doc.tensor, same.tensor)

    def test_columns_have_the_same_parses(self, nlp, texts):
        [table] = parse_columns(nlp, texts[:30])
        labels = [
            token.dep_.replace("ROOT", "root") for doc in nlp.pipe(texts[:30]) for token in doc
        ]
        assert table["deprel"].tolist() == labels

    @pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
    def test_a_forked_process_does_not_hang_on_torchs_threads(self, nlp, two_threads):
        text = "Mary wants to leave. " * 200
        nlp(text)
        child = multiprocessing.get_context("fork").Process(target=nlp, args=[text])
        child.start()
        child.join(60)
        child.kill()
        assert child.exitcode == 0

    @pytest.mark.parametrize(("workers", "threads"), [(1, 2), (2, 1)])
    def test_several_workers_get_one_thread_each(self, workers, threads, monkeypatch):
        import torch

        for name in "OMP_NUM_THREADS", "MKL_NUM_THREADS":
            monkeypatch.setenv(name, "2")
        with closing(Processes(workers)) as executor:
            assert executor.submit(torch.get_num_threads).result() == threads


@needs_extra
class TestStorage:
    def test_it_loads_without_a_network_or_its_folder(self, model, nlp, monkeypatch):
        tries = []
        for name in "getaddrinfo", "socket":
            monkeypatch.setattr(socket, name, lambda *arguments, **_: tries.append(arguments))
        assert not os.path.exists(nlp.config["paths"]["transformer"])
        for name in nlp.config["paths"]["transformer"], "some-owner/some-model":
            loaded = spacy.load(model, config={"paths.transformer": name})
            assert analysis(loaded("Mary left.")) == analysis(nlp("Mary left."))
        assert tries == []

    def test_a_package_requires_the_extras_library(self, model, nlp):
        extra = map(Requirement, requires("spacy-mst"))
        wanted = {r.name: r.specifier for r in extra if r.name.endswith("transformers")}
        for meta in get_meta(model, nlp.meta), credit_meta({}, nlp.meta):
            found = {r.name: r.specifier for r in map(Requirement, meta["requirements"])}
            assert {name: found[name] for name in ("spacy-transformers", "transformers")} == wanted

    def test_the_config_must_match_the_saved_network(self, model):
        with pytest.raises(ValueError, match="not the one in its config"):
            spacy.load(model, config={"components.tok2vec.model.width": 32})

    def test_an_untrained_pipeline_is_saved_and_says_so(self, tmp_path):
        config = spacy.util.load_config(ROOT / "configs" / "transformer.cfg")
        spacy.util.load_model_from_config(config, auto_fill=True).to_disk(tmp_path)
        with pytest.raises(ValueError, match="'tok2vec' is untrained"):
            spacy.load(tmp_path).get_pipe("tok2vec")(spacy.blank("en")("Hello"))
