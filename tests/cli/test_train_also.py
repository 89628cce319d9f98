"""`spacy mst train --also`."""

import pytest
import spacy
from pipelines import SAMPLE, SMALL_NETWORK, train
from schemes import FEW, REST, SENTENCES, other_labels, other_language, other_scheme, write
from teachers import SMALL_TABLES, sample_paragraphs
from ud_server import archive, sample_files

from spacy_mst import evaluate_pipeline, train_pipeline
from spacy_mst.formats._sentence import DEPREL, FEATS, FORM, HEAD, ID, UPOS, XPOS
from spacy_mst.train.treebanks._reader import create_corpus

DEV = SAMPLE / "dev.conllu"
QUICK = SMALL_TABLES | {"training.max_steps": 40, "training.eval_frequency": 40, "paths.dev": DEV}
FLAGS = [word for name, value in QUICK.items() for word in (f"--{name}", value)]


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    return write(tmp_path_factory.mktemp("few") / "en_few.conllu", FEW)


@pytest.fixture(scope="module")
def alone(few):
    return train_pipeline(few, few.parent / "out", overrides=QUICK)


def weights(nlp):
    return [nlp.tokenizer.to_bytes(), *(component.to_bytes() for _, component in nlp.pipeline)]


@pytest.mark.parametrize("epochs", [0, -1], ids=["in memory", "streamed"])
def test_another_scheme_teaches_but_does_not_show(few, alone, texts, tmp_path, epochs):
    other = write(tmp_path / "other.conllu", REST, other_scheme)
    overrides = QUICK | {"training.max_epochs": epochs}
    nlp = train_pipeline(few, tmp_path / "out", also=other, overrides=overrides)
    for name in "mst_tagger", "mst_parser":
        assert set(nlp.get_pipe(name).labels) == set(alone.get_pipe(name).labels)
    assert nlp.tokenizer.to_bytes() == alone.tokenizer.to_bytes()
    assert [token for doc in nlp.pipe(texts) for token in doc if "#" in token.lemma_] == []
    before, after = (evaluate_pipeline(each, DEV) for each in (alone, nlp))
    for score in "pos_acc", "tag_acc", "morph_acc", "dep_las":
        assert after[score] > before[score] + 0.02
    assert after["lemma_acc"] > before["lemma_acc"]


def test_a_source_that_only_harms_costs_nothing(few, alone, tmp_path, caplog):
    def mislead(row):
        row[UPOS], row[XPOS], row[FEATS] = "NOUN", "NN", "Number=Sing"
        row[HEAD], row[DEPREL] = str(int(row[ID]) - 1), "obj"

    other = write(tmp_path / "noise.conllu", REST, mislead)
    nlp = train_pipeline(few, tmp_path / "out", also=[other], overrides=QUICK)
    assert "noise.conllu: it is left out" in caplog.text
    assert weights(nlp) == weights(alone)


def test_a_sister_language_teaches_although_it_shares_no_word(few, alone, tmp_path):
    other = write(tmp_path / "sister.conllu", REST, other_language)
    nlp = train_pipeline(few, tmp_path / "out", also=[other], overrides=QUICK)
    assert evaluate_pipeline(nlp, DEV)["dep_las"] > evaluate_pipeline(alone, DEV)["dep_las"] + 0.02


def test_a_few_sentences_are_not_thrown_away(tmp_path):
    """So few can share hardly a word with the main treebank."""

    def respell(row):
        row[FORM] = f"q{row[FORM]}" if row[FORM].isalpha() else row[FORM]

    main = write(tmp_path / "a.conllu", FEW[:30])
    other = write(tmp_path / "b.conllu", REST[:10], respell)
    examples = list(create_corpus(main, sentences_per_doc=1, also=other)(spacy.blank("en")))
    assert len(examples) == 40
    assert all(eg.reference.has_annotation(attr) for eg in examples for attr in ("DEP", "TAG"))


def test_a_column_that_harms_is_left_out_alone(tmp_path, caplog):
    def without_feats(row):
        row[FEATS] = "_"

    def swap_xpos(row):
        without_feats(row)
        row[XPOS] = {"NN": "NNS", "NNS": "NN", "VBD": "VB", "VB": "VBD"}.get(row[XPOS], row[XPOS])

    main = write(tmp_path / "en.conllu", SENTENCES[:80], without_feats)
    other = write(tmp_path / "other.conllu", SENTENCES[80:] * 2, swap_xpos)
    examples = list(create_corpus(main, also=other)(spacy.blank("en")))
    assert "other.conllu: its XPOS are left out" in caplog.text
    assert sum(eg.reference.has_annotation("TAG") for eg in examples) == 8
    assert all(eg.reference.has_annotation(attr) for eg in examples for attr in ("POS", "DEP"))


def test_other_kinds_of_tree_teach_only_tags_and_lemmas(few, tmp_path, caplog):
    other = write(tmp_path / "other.conllu", REST, other_labels)
    nlp = spacy.blank("en")
    examples = list(spacy.registry.readers.get("spacy_mst.Corpus.v1")(few, also=other)(nlp))
    assert "other.conllu: its trees are left out" in caplog.text
    parsed = [eg.reference for eg in examples if eg.reference.has_annotation("DEP")]
    assert sum(len(list(doc.sents)) for doc in parsed) == len(FEW)
    assert all(eg.reference.has_annotation("TAG") for eg in examples)
    assert len(examples) > 3 * len(parsed)


def test_every_source_is_credited_and_the_main_text_is_left_out(mst, few, ud, tmp_path):
    ud.publish(archive(sample_files()), "2.10")
    leaky = write(tmp_path / "$leaky.conllu", [DEV.read_text("utf-8").strip(), SENTENCES[-1]])
    options = ["--also", "English-Sample", "--release", "2.10", "--also", leaky, *FLAGS]
    report = mst("train", few, "-o", tmp_path / "out", *options).stdout
    assert f"main treebank's: {len(FEW)}\n" in report
    assert "main treebank's: 25\n" in report
    model = tmp_path / "out" / "model-best"
    meta = spacy.load(model).meta
    assert [source["name"] for source in meta["sources"]] == ["UD English-Sample r2.10", leaky.name]
    assert meta["license"] == "CC BY-SA 4.0"
    assert (model / "LICENSES_SOURCES").read_text() == "The terms."


@pytest.mark.parametrize(
    ("config", "overrides"),
    [
        ("given_tags", {}),
        ("accurate", SMALL_NETWORK | {"training.max_steps": 20, "training.eval_frequency": 20}),
    ],
)
def test_the_configs_take_further_treebanks(few, alone, tmp_path, config, overrides):
    other = write(tmp_path / "other.conllu", REST, other_scheme)
    paths = {"paths.train": str(few), "corpora.train.also": [str(other)]}
    extras = {"components.mst_parser.multiple_parents": True}
    parser = spacy.load(train(config, tmp_path / "out", paths | extras | overrides)).pipeline[-1][1]
    assert parser.labels == alone.get_pipe("mst_parser").labels
    assert parser._state.relation_counts == alone.get_pipe("mst_parser")._state.relation_counts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "bad.conllu, line 1: there are no sentences"),
        (REST[0].replace("\t0\t", "\tx\t"), "bad.conllu, line"),
        (FEW[0], "all of its sentences are in the main treebank"),
    ],
    ids=["empty", "malformed", "nothing new"],
)
def test_a_bad_source_is_named_before_training(mst, few, tmp_path, text, message):
    (bad := tmp_path / "bad.conllu").write_text(text, encoding="utf-8")
    assert message in mst("train", few, "-o", tmp_path / "out", "--also", bad, exit_code=1).stderr
    assert not (tmp_path / "out").exists()


def test_the_main_treebank_has_the_last_word_on_heads(few, tmp_path):
    def stops_on_first_word(row):
        row[6] = "1" if row[1] == "." else row[6]

    other = write(tmp_path / "other.conllu", REST, stops_on_first_word)
    schedule = {"training.max_steps": 80, "training.eval_frequency": 80}
    nlp = train_pipeline(few, tmp_path / "out", also=other, overrides=QUICK | schedule)
    ends = [doc[-1] for doc in nlp.pipe(sample_paragraphs("dev")) if doc[-1].text == "."]
    assert sum(stop.head.dep_ == "ROOT" for stop in ends) >= 0.9 * len(ends) > 0
