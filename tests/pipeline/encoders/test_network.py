"""Pipelines with an encoder in the `tok2vec` slot."""

import pickle
import tracemalloc
from itertools import chain, pairwise

import numpy as np
import pytest
import spacy
import srsly
from networks import NETWORK_ALONE, OURS, STOCK, build, fit
from pipelines import SMALL_NETWORK, analysis, assert_one_tree_per_sentence, train
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import fix_random_seed
from thinc.api import Adam

from spacy_mst.pipeline import _storage
from spacy_mst.pipeline._batcher import make_run_batcher
from spacy_mst.text._words import one_sentence


@pytest.fixture(scope="module")
def accurate(accurate_model):
    return spacy.load(accurate_model)


def tree(tokens):
    first = tokens[0].i
    return [(t.head.i - first, t.dep_, t.tag_, t._.head_prob) for t in tokens]


class TestTraining:
    def test_the_bilstm_is_refused_in_spacys_component(self, examples):
        nlp = build(OURS, "tok2vec")
        with pytest.raises(ValueError, match=r"needs the whole corpus .*mst_encoder"):
            nlp.initialize(lambda: examples(nlp))

    @pytest.mark.parametrize(
        ("encoder", "factory"),
        [
            (OURS, None),
            (OURS, "mst_encoder"),
            (STOCK, None),
            (STOCK, "mst_encoder"),
            (STOCK, "tok2vec"),
        ],
    )
    def test_any_encoder_learns_in_any_place(self, examples, encoder, factory, tmp_path):
        nlp = build(encoder, factory, NETWORK_ALONE, tagger=True)
        data = examples(nlp, limit=5, given_sentences=True)
        holder = nlp.get_pipe(factory or "mst_parser").model
        nlp.initialize(lambda: data)
        layers = list((holder if factory else holder.get_ref("tok2vec")).walk())
        params = [(layer, name) for layer in layers for name in layer.param_names]
        before = [layer.get_param(name).copy() for layer, name in params]
        optimizer = Adam(0.01, L2=0.0, use_averages=False)
        for example in data * 25:
            nlp.update([example], sgd=optimizer)
        for (layer, name), old in zip(params, before, strict=True):
            assert not np.array_equal(layer.get_param(name), old)
        scores = nlp.evaluate(data)
        assert scores["dep_las"] > 0.6
        assert scores["pos_acc"] > 0.8
        nlp.to_disk(tmp_path)
        text = data[0].text
        assert analysis(spacy.load(tmp_path)(text)) == analysis(nlp(text))

    def test_spacy_train_takes_the_stock_component(self, accurate_model, tmp_path, examples):
        config = spacy.util.load_config(accurate_model / "config.cfg")
        config["components"]["tok2vec"] = {"factory": "tok2vec", "model": STOCK | {"width": 64}}
        config.to_disk(tmp_path / "stock.cfg")
        path = train(tmp_path / "stock.cfg", tmp_path / "out", {"training.max_steps": 150})
        weight = {"components.mst_parser.model.network_weight": NETWORK_ALONE}
        nlp = spacy.load(path, config=weight)
        assert nlp.get_pipe("tok2vec").listening_components == ["mst_tagger", "mst_parser"]
        assert nlp.evaluate(examples(nlp, "dev"))["dep_uas"] > 0.4

    def test_a_loaded_pipeline_can_make_its_optimizer(self, accurate_model):
        assert spacy.load(accurate_model).resume_training().b2 == 0.98

    def test_the_sum_beats_each_half(self, accurate_model, examples):
        def las(weight):
            names = "mst_tagger", "mst_parser"
            config = {f"components.{name}.model.network_weight": weight for name in names}
            nlp = spacy.load(accurate_model, config=config)
            return nlp.evaluate(examples(nlp, "dev"))["dep_las"]

        assert las(0.15) > max(las(0.0), las(NETWORK_ALONE))

    def test_a_seed_gives_one_model(self, tmp_path):
        def saved(name, seed):
            overrides = SMALL_NETWORK | {"training.max_steps": 12, "system.seed": seed}
            path = train("accurate", tmp_path / name, overrides)
            return [file.read_bytes() for file in sorted(path.glob("mst_*/model"))]

        assert saved("first", 0) == saved("again", 0) != saved("other", 1)

    def test_without_an_encoder_the_new_architectures_are_the_old(self, examples):
        def saved(version):
            fix_random_seed(0)
            nlp = spacy.blank("en")
            for name, kind in (("mst_tagger", "Tagger"), ("mst_parser", "Parser")):
                model = {"@architectures": f"spacy_mst.{kind}Model.{version}", "bits": 15}
                nlp.add_pipe(name, config={"model": model})
            data = examples(nlp, limit=2)
            nlp.initialize(lambda: data)
            for _ in range(10):
                nlp.update(data, annotates=["mst_tagger"])
            return [pipe.to_bytes() for _, pipe in nlp.pipeline]

        assert saved("v1") == saved("v2")

    def test_the_linear_model_stops_after_its_epochs(self, examples):
        nlp = build(OURS, tagger=True)
        data = examples(nlp, limit=2)

        def arrays():
            return [_storage.load(pipe.to_bytes())[1] for _, pipe in nlp.pipeline]

        fit(nlp, data, 8)
        before = arrays()
        nlp.update(data, annotates=["mst_tagger"])
        for old, new in zip(before, arrays(), strict=True):
            changed = {name for name in old if not np.array_equal(old[name], new[name])}
            assert changed == {"tok2vec", "heads"}

    @pytest.mark.parametrize("factory", [None, "mst_encoder"])
    def test_partial_and_empty_examples(self, factory):
        nlp = build(OURS, factory, NETWORK_ALONE, tagger=True)
        words = ["She", "likes", "\n", "hot", "tea"]
        known = {"heads": [1, 1, None, None, 1], "deps": ["nsubj", "ROOT", None, None, "obj"]}
        data = [
            Example.from_dict(Doc(nlp.vocab, words=words), known | {"tags": list("ABCDE")}),
            *(Example.from_dict(nlp.make_doc(text), {}) for text in ("", " ", "No gold here")),
        ]
        fit(nlp, data, 40)
        nlp.update(data)
        doc = nlp(Doc(nlp.vocab, words=words, sent_starts=[True] + [False] * 4))
        assert [(doc[i].head.i, doc[i].dep_) for i in (0, 4)] == [(1, "nsubj"), (1, "obj")]

    def test_docs_of_one_sentence_leave_boundaries_to_the_linear_model(self, examples, texts):
        nlp = build(STOCK, weight=NETWORK_ALONE)
        data = examples(nlp, sentences_per_doc=1)
        nlp.initialize(lambda: data)
        for _ in range(3):
            nlp.update(data)
        assert len(list(nlp(" ".join(texts[:10])).sents)) == 10

    def test_a_sourced_pipeline_trains_on_and_takes_new_labels(self, accurate_model):
        source, nlp = spacy.load(accurate_model), spacy.blank("en")
        for name in source.pipe_names:
            nlp.add_pipe(name, source=source)
        gold = {"heads": [1, 1], "deps": ["novel", "ROOT"]}
        example, before = Example.from_dict(nlp.make_doc("Dogs bark"), gold), nlp("Dogs").tensor
        fix_random_seed(0)
        for _ in range(100):
            nlp.update([example], annotates=["mst_tagger"])
        assert nlp("Dogs bark")[0].dep_ == "novel"
        assert not np.array_equal(nlp("Dogs").tensor, before)

    @pytest.mark.parametrize(("n_words", "epochs"), [(6_250, 60), (50_000, 30), (400_000, 15)])
    def test_smaller_treebanks_get_more_epochs(self, n_words, epochs):
        doc = Doc(spacy.blank("xx").vocab, words=["word"] * 25)
        batches = list(make_run_batcher(3000, 30)([Example(doc, doc)] * (n_words // 25)))
        assert len(batches) * epochs == 3000
        assert sum(map(len, batches)) * 25 == n_words


class TestParsing:
    def test_a_fixed_sentence_ignores_its_batch_and_its_neighbours(self, accurate, texts):
        sentences = [[token.text for token in accurate.make_doc(text)] for text in texts[:60]]

        def make(group):
            starts = [i == 0 for words in group for i in range(len(words))]
            return Doc(accurate.vocab, words=list(chain(*group)), sent_starts=starts)

        alone = [accurate(make([words])) for words in sentences]
        for size in (1, 7, 60):
            groups = [sentences[i : i + size] for i in range(0, 60, size)]
            found = [span for doc in accurate.pipe(map(make, groups)) for span in doc.sents]
            assert list(map(tree, found)) == list(map(tree, alone))
            for span, doc in zip(found, alone, strict=True):
                assert np.array_equal(span.tensor, doc.tensor)

    def test_threads_processes_and_pickles_change_nothing(self, accurate_model, accurate, texts):
        expected = [analysis(accurate(text)) for text in texts[:40]]
        names = "tok2vec", "mst_tagger", "mst_parser"
        threaded = spacy.load(accurate_model, config={f"components.{n}.threads": 2 for n in names})
        for docs in (
            threaded.pipe(texts[:40], batch_size=3),
            accurate.pipe(texts[:40], batch_size=10, n_process=2),
            pickle.loads(pickle.dumps(accurate)).pipe(texts[:40]),
        ):
            assert list(map(analysis, docs)) == expected

    def test_whitespace_is_as_if_it_were_not_there(self, accurate):
        plain, spaced = (accurate(gap.join(["Mary", "wants", "to leave."])) for gap in (" ", "   "))
        assert np.array_equal(spaced.tensor[[not t.is_space for t in spaced]], plain.tensor)
        assert [len(doc) for doc in accurate.pipe(["", " ", "Go"])] == [0, 1, 1]
        assert len(accurate("")) == 0
        assert accurate(" ")[0].dep_ == "ROOT"

    @pytest.mark.parametrize("decoder", ["eisner", "hill_climb", "dual", "ilp"])
    def test_every_decoder_follows_the_network(self, accurate_model, texts, decoder):
        def heads(weight):
            config = {"decoder": decoder, "model": {"network_weight": weight}}
            nlp = spacy.load(accurate_model, config={"components": {"mst_parser": config}})
            doc = nlp(" ".join(" ".join(reversed(text.split())) for text in texts[:3]))
            assert_one_tree_per_sentence(doc)
            return [token.head.i for token in doc]

        assert heads(0.0) != heads(5.0)

    def test_the_pruner_cannot_drop_the_networks_choice(self, accurate_model):
        nlp = spacy.load(accurate_model, config={"components.mst_parser.model.max_heads": 1})
        doc = nlp("sat the mat on cat The quickly , who left and green .")
        pipe = nlp.get_pipe("mst_parser")
        scored, _ = pipe.trained().parser.search(
            one_sentence(pipe.trained().read([doc]).rows), doc.tensor
        )
        arcs = set(zip(scored.parts.dep.tolist(), scored.parts.head.tolist(), strict=True))
        best = scored.first.network.log_probs.best_heads().tolist()
        assert arcs.issuperset(list(enumerate(best))[1:])

    def test_k_best_starts_with_the_parse(self, accurate, texts):
        doc, parser = accurate(" ".join(texts[:4])), accurate.get_pipe("mst_parser")
        for sentence in doc.sents:
            trees = parser.k_best(sentence, 4)
            assert trees[0].heads == [token.head.i for token in sentence]
            assert trees[0].labels == [token.dep_ for token in sentence]
            assert all(a.score >= b.score for a, b in pairwise(trees))
            assert len(trees) == 4

    def test_constraints_overrule_the_network(self, accurate):
        doc = accurate("The cat sat on the mat. Mary wants to leave.")
        second, old = tree(doc[7:]), doc[1].head.i
        accurate.get_pipe("mst_parser").constrain(doc, arcs=[(5, 0)], forbidden=[(old, 1)])
        assert (doc[0].head.i, tree(doc[7:])) == (5, second)
        assert doc[1].head.i != old

    def test_several_parents_and_confidence(self, accurate, texts):
        tokens = [token for doc in accurate.pipe(texts) for token in doc]
        assert any(len(token._.parents) > 1 for token in tokens)
        assert all(0 <= token._.head_prob <= 1 for token in tokens)

    def test_a_long_doc_needs_little_more_than_its_vectors(self, accurate):
        words = ["the", "cat", "saw", "a", "dog", "and"] * 16_000
        accurate("Compile the kernels.")

        def peak(size):
            starts = [i % 12 == 0 for i in range(size * 3 // 4)] + [None] * (size // 4)
            doc = Doc(accurate.vocab, words=words[:size], sent_starts=starts)
            tracemalloc.start()
            accurate(doc)
            try:
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

        # Each part of the shorter Doc already fills one of the parser's chunks.
        assert peak(96_000) - peak(48_000) < 48_000 * 2_000

    @pytest.mark.parametrize("tensor", [None, np.zeros(0, "f"), np.zeros((9, 64), "f")])
    def test_a_doc_without_vectors_is_refused(self, accurate, tensor):
        doc = accurate("Mary left.")
        doc.tensor = tensor
        for name in ("mst_tagger", "mst_parser"):
            with pytest.raises(ValueError, match=f"'{name}' listens to an encoder"):
                accurate.get_pipe(name)(doc)

    def test_k_best_without_a_network_needs_no_tensor(self, nlp):
        doc = nlp("Mary left.")
        doc.tensor = None  # As spaCy's `doc_cleaner` leaves it.
        assert len(nlp.get_pipe("mst_parser").k_best(doc, 2)) == 2

    @pytest.mark.parametrize(
        ("tensor", "message"),
        [
            (np.zeros((3, 7), "f"), "for width 64"),
            (np.full((3, 64), np.nan, "f"), "not all numbers"),
        ],
    )
    def test_wrong_vectors_are_refused(self, accurate, tensor, message):
        doc = accurate("Mary left.")
        doc.tensor = tensor
        with pytest.raises(ValueError, match=message):
            accurate.get_pipe("mst_parser")(doc)

    def test_replacing_the_listeners_keeps_the_parse(self, accurate_model, accurate, tmp_path):
        nlp = spacy.load(accurate_model)
        for name in ("mst_tagger", "mst_parser"):
            nlp.replace_listeners("tok2vec", name, ["model.tok2vec"])
        nlp.remove_pipe("tok2vec")
        nlp.to_disk(tmp_path)
        text = "The cat sat on the mat. Mary wants to leave."
        assert analysis(spacy.load(tmp_path)(text)) == analysis(accurate(text))


def altered(pipe, array, change):
    """Return the component's bytes with a valid checksum, but `change` done to thinc's record."""
    state, arrays = _storage.load(pipe.to_bytes())
    record = srsly.msgpack_loads(arrays[array].tobytes())
    change(record)
    return _storage.dump(state, arrays | {array: np.frombuffer(srsly.msgpack_dumps(record), "u1")})


class TestStorage:
    @pytest.mark.parametrize(
        ("name", "array"),
        [("tok2vec", "tok2vec"), ("mst_tagger", "heads"), ("mst_parser", "heads")],
    )
    @pytest.mark.parametrize(
        "damage",
        [lambda x: x[1:], lambda x: x.astype("f8"), lambda x: x * np.nan, lambda x: None],
        ids=["size", "type", "nan", "missing"],
    )
    def test_each_damaged_parameter_is_refused(self, accurate, name, array, damage):
        pipe = accurate.get_pipe(name)
        saved = pipe.to_bytes()
        record = srsly.msgpack_loads(_storage.load(saved)[1][array].tobytes())
        places = [(node, key) for node, params in enumerate(record["params"]) for key in params]
        assert places
        for node, key in places:

            def change(record, node=node, key=key):
                record["params"][node][key] = damage(record["params"][node][key])

            with pytest.raises(ValueError, match=f"'{name}' cannot be loaded"):
                pipe.from_bytes(altered(pipe, array, change))
        assert pipe.to_bytes() == saved

    def test_the_encoders_file_has_a_checksum_and_a_version(self, accurate):
        encoder = accurate.get_pipe("tok2vec")
        saved = encoder.to_bytes()
        with pytest.raises(ValueError, match="checksum"):
            encoder.from_bytes(saved[:-9] + bytes([saved[-9] ^ 1]) + saved[-8:])
        with pytest.raises(ValueError, match="format 99"):
            encoder.from_bytes(saved[:8] + bytes([99]) + saved[9:])

    def test_the_config_must_match_the_saved_network(self, accurate_model, accurate, nlp):
        for setting, value in (("width", 96), ("depth", 3)):
            with pytest.raises(ValueError, match="not the one in its config"):
                spacy.load(accurate_model, config={f"components.tok2vec.model.{setting}": value})
        with_one, without = accurate.get_pipe("mst_tagger"), nlp.get_pipe("mst_tagger")
        with pytest.raises(ValueError, match="trained with a network"):
            without.from_bytes(with_one.to_bytes())
        with pytest.raises(ValueError, match="trained with no network"):
            with_one.from_bytes(without.to_bytes())

    def test_an_untrained_pipeline_is_saved_and_says_so(self, tmp_path):
        build(OURS, "mst_encoder", tagger=True).to_disk(tmp_path)
        with pytest.raises(ValueError, match="'mst_encoder' is untrained"):
            spacy.load(tmp_path)("Hello")


@pytest.mark.parametrize("setting", [{"width": 48}, {"depth": 0}, {"dropout": 1.0}])
def test_bad_settings_are_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        build(OURS | setting)
