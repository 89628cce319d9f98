"""Our components among spaCy's own, and under spaCy's other commands."""

import logging
import warnings

import numpy as np
import pytest
import spacy
import srsly
from networks import LISTENER, NETWORK_ALONE, OURS, STOCK, build
from pipelines import ROOT, SAMPLE, analysis
from spacy.cli import app
from spacy.cli.init_config import DEFAULT_CONFIG_PRETRAIN_PATH
from spacy.tokens import Doc, Span
from spacy.training.initialize import init_nlp
from spacy.training.pretrain import pretrain
from spacy.util import load_config
from thinc.api import Adam, Config
from typer.testing import CliRunner

from spacy_mst.train.treebanks._reader import create_corpus

NER = {
    "@architectures": "spacy.TransitionBasedParser.v2",
    **{"state_type": "ner", "extra_state_tokens": False, "hidden_width": 32, "maxout_pieces": 2},
    **{"use_upper": True, "tok2vec": LISTENER},
}
PATHS = {f"paths.{split}": str(SAMPLE / f"{split}.conllu") for split in ("train", "dev")}


class TestSharedEncoder:
    @staticmethod
    def beside_ner(examples, encoder, factory):
        nlp = build(encoder, factory, NETWORK_ALONE)
        nlp.add_pipe("ner", config={"model": NER})
        data = examples(nlp, limit=6, given_sentences=True)
        for doc in (example.reference for example in data):
            doc.ents = [Span(doc, t.i, t.i + 1, t.pos_) for t in doc if t.pos_ in ("PRON", "ADJ")]
        nlp.initialize(lambda: data)
        return nlp, data

    @pytest.mark.parametrize(("encoder", "factory"), [(OURS, "mst_encoder"), (STOCK, "tok2vec")])
    def test_our_share_of_the_gradient_holds_at_any_batch_size(self, examples, encoder, factory):
        nlp, data = self.beside_ner(examples, encoder, factory)
        for _ in range(3):  # Some of the heads' weights start at zero.
            nlp.update(data, sgd=Adam(0.01))

        def our_share(batch):
            """The encoder's loss is the square of its listeners' gradients."""
            ours = nlp.update(batch, sgd=False, exclude=["ner"])[factory]
            return ours / nlp.update(batch, sgd=False, exclude=["mst_parser"])[factory]

        assert 0.25 < our_share(data * 8) / our_share(data) < 4

    def test_the_encoder_learns_from_a_batch_that_the_last_listener_skips(self, examples):
        nlp, _ = self.beside_ner(examples, OURS, "mst_encoder")
        embedding = nlp.get_pipe("mst_encoder").model.layers[0]
        before, optimizer = embedding.get_param("vectors").copy(), Adam(0.01, L2=0.0)
        for example in examples(nlp, limit=4):
            nlp.update([example], sgd=optimizer)
        assert not np.array_equal(embedding.get_param("vectors"), before)


class TestTags:
    @staticmethod
    def with_xpos(nlp):
        return Doc(nlp.vocab, words=["She", "left"], tags=["PRP", "VBD"])

    def test_before_the_attribute_ruler_the_parser_says_where_to_go(self, given_tags_model):
        source = spacy.load(given_tags_model)
        for place in "before", "after":
            nlp = spacy.blank("en")
            ruler = nlp.add_pipe("attribute_ruler")
            ruler.load_from_tag_map({"PRP": {"POS": "PRON"}, "VBD": {"POS": "VERB"}})
            nlp.add_pipe("mst_parser", source=source, **{place: "attribute_ruler"})
            if place == "before":
                with pytest.raises(ValueError, match="after='attribute_ruler'"):
                    nlp(self.with_xpos(nlp))
        assert [token.dep_ for token in nlp(self.with_xpos(nlp))] == ["nsubj", "ROOT"]

    @pytest.mark.parametrize("with_tagger", [True, False])
    @pytest.mark.parametrize("column", [3, 4], ids=["upos", "xpos"])
    def test_a_stray_tag_in_training_is_not_missed_later(self, tmp_path, column, with_tagger):
        rows = [line.split("\t") for line in (SAMPLE / "dev.conllu").read_text("utf-8").split("\n")]
        for row in [row for row in rows if row[0].isdigit()][1:]:
            row[column] = "_"
        (tmp_path / "stray.conllu").write_text("\n".join(map("\t".join, rows)), "utf-8")
        nlp, taggers = spacy.blank("en"), ["mst_tagger"] * with_tagger
        for name in *taggers, "mst_parser":
            nlp.add_pipe(name, config={"model": {"bits": 15}})
        data = list(create_corpus(tmp_path / "stray.conllu", given_tags=not with_tagger)(nlp))
        nlp.initialize(lambda: data)
        for _ in range(3):
            nlp.update(data, annotates=taggers)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            doc = nlp(data[-1].predicted)
            assert nlp.get_pipe("mst_parser").k_best(list(doc.sents)[-1], 1)
        assert not doc.has_annotation({3: "POS", 4: "TAG"}[column])


class TestAssemble:
    @staticmethod
    def assemble(source, folder):
        pipeline = load_config(source / "config.cfg")["nlp"]["pipeline"]
        tokenizer = {"@tokenizers": "spacy_mst.Tokenizer.v1"}
        config = {
            "nlp": {"lang": "xx", "pipeline": pipeline, "tokenizer": tokenizer},
            "components": {name: {"source": str(source)} for name in pipeline},
        }
        Config(config).to_disk(folder / "config.cfg")
        arguments = ["assemble", str(folder / "config.cfg"), str(folder / "out")]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        return spacy.load(folder / "out")

    def test_sourced_components_bring_their_tokenizer(self, contracted_model, tmp_path):
        text = "Le baba voit 10 000 bakas du babu."
        doc = self.assemble(contracted_model, tmp_path)(text)
        assert analysis(doc) == analysis(spacy.load(contracted_model)(text))
        assert "10 000" in [token.text for token in doc]

    def test_with_no_source_the_tokenizer_says_how_and_can_still_learn(self, caplog, examples):
        tokenizer = {"@tokenizers": "spacy_mst.Tokenizer.v1"}
        nlp, fresh = (spacy.blank("en", config={"nlp": {"tokenizer": tokenizer}}) for _ in "ab")
        nlp.initialize()
        assert "spacy.copy_from_base_model.v1" in caplog.text
        for each in nlp, fresh:
            spacy.util.fix_random_seed(0)
            each.initialize(lambda: examples(fresh))
        assert nlp.tokenizer.to_bytes() == fresh.tokenizer.to_bytes()


class TestUnusedSettings:
    @staticmethod
    def config(name, **overrides):
        return load_config(ROOT / "configs" / f"{name}.cfg", PATHS | overrides)

    def test_pretraining_the_bilstm_is_refused_before_it_starts(self, tmp_path):
        srsly.write_jsonl(tmp_path / "raw.jsonl", [{"text": "Some plain text to learn from."}])
        config = load_config(DEFAULT_CONFIG_PRETRAIN_PATH).merge(self.config("accurate"))
        config["paths"]["raw_text"] = str(tmp_path / "raw.jsonl")
        config["training"]["seed"] = 0
        config["pretraining"]["max_epochs"] = 1
        with pytest.raises(NotImplementedError, match="cannot teach the BiLSTM"):
            pretrain(config, tmp_path)
        config["initialize"]["init_tok2vec"] = str(tmp_path / "raw.jsonl")
        with pytest.raises(ValueError, match="cannot use init_tok2vec"):
            init_nlp(config)

    @pytest.mark.parametrize("name", ["default", "accurate"])
    def test_our_configs_refuse_pretrained_weights(self, name):
        assert "init_tok2vec" not in self.config(name)["paths"]
        with pytest.raises(ValueError, match=r"cannot use init_tok2vec.*--paths\.vectors"):
            init_nlp(self.config(name, **{"paths.init_tok2vec": "model9.bin"}))

    @pytest.mark.parametrize(
        ("name", "path", "advice"),
        [
            ("default", "vectors", "the config `accurate`"),
            ("accurate", "transformer", "the config `transformer`"),
            ("accurate", "vectors", None),
        ],
    )
    def test_a_path_that_nothing_reads_is_pointed_out(self, name, path, advice, tmp_path, caplog):
        vectors = spacy.blank("en")
        vectors.vocab.set_vector("the", np.ones(8, np.float32))
        vectors.to_disk(tmp_path)
        init_nlp(self.config(name, **{f"paths.{path}": str(tmp_path)}))
        messages = [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]
        assert [advice in message for message in messages] == [True] * bool(advice)

    @pytest.mark.parametrize("name", ["token_match", "infix_finditer", "suffix_search", "rules"])
    def test_the_rules_of_spacys_tokenizer_are_pointed_out(self, name):
        nlp = spacy.blank(
            "en", config={"nlp": {"tokenizer": {"@tokenizers": "spacy_mst.Tokenizer.v1"}}}
        )
        with pytest.warns(
            UserWarning, match=f"does not use {name}.*add_special_case.*learned false"
        ):
            setattr(nlp.tokenizer, name, None)
