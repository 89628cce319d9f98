"""The steps before a student trains: reading text, labelling it, and fitting the config."""

import gzip
import json
import os
import shutil

import pytest
import spacy
from pipelines import ROOT, SAMPLE
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from teachers import CLOSING_RULES, sample_paragraphs
from ud_server import archive, sample_files

from spacy_mst._errors import InputError
from spacy_mst.evaluate._agreement import score_agreement
from spacy_mst.formats._input import Format
from spacy_mst.parse._items import InputOptions
from spacy_mst.parse._loading import PipelineLoader
from spacy_mst.pipeline._batcher import share_of_epochs
from spacy_mst.runner import _workers
from spacy_mst.train.distill import _texts
from spacy_mst.train.distill._copies import copy_components
from spacy_mst.train.distill._corpus import LabelledCorpus, mix_corpus, split_corpus
from spacy_mst.train.distill._crossing import CrossingCount
from spacy_mst.train.distill._labelling import Labelling
from spacy_mst.train.distill._main_corpus import MainCorpus
from spacy_mst.train.distill._rules import kept_rules, ruler_with, teaching_rules
from spacy_mst.train.distill._student import StudentPlan
from spacy_mst.train.treebanks._conventions import Conventions
from spacy_mst.train.treebanks._references import read_docbin
from spacy_mst.train.treebanks._splits import HeldOutText

VOCAB = spacy.blank("en").vocab


@pytest.fixture
def read(tmp_path):
    """Read sources, of which each list of paragraphs becomes a file."""
    (tmp_path / "scratch").mkdir()

    def run(*sources, format=None, encoding=None):
        names = []
        for number, source in enumerate(sources):
            if isinstance(source, list):
                (tmp_path / f"{number}.txt").write_text("\n\n".join(source), encoding="utf-8")
            names.append(str(tmp_path / f"{number}.txt" if isinstance(source, list) else source))
        return _texts.read_sources(names, tmp_path / "scratch", InputOptions(format, encoding))

    return run


def label_text(loader, additions, shards, folder, workers):
    return Labelling.plan(loader, additions, shards, folder).finish(workers)


def paragraphs_of(text):
    return [paragraph for shard in text.shards for paragraph in shard.read()]


def texts_in(files):
    return sorted(doc.text for file in files for doc in read_docbin(VOCAB, file))


def test_empty_and_repeated_paragraphs_are_skipped(read):
    text = read(["One two.", " ", "Three.", "One\ntwo."], ["Three.", "Four."])
    assert paragraphs_of(text) == ["One two.", "Three.", "Four."]
    assert (text.paragraphs, text.repeats) == (3, 2)
    with pytest.raises(InputError, match=r"0\.txt: there is no text"):
        read([" "])


def test_folders_encodings_and_lines_are_read(read, tmp_path):
    (tmp_path / "texts" / "inner").mkdir(parents=True)
    (tmp_path / "texts" / "a.txt").write_bytes("Café.\nTea.\n".encode("cp1252"))
    (tmp_path / "texts" / "inner" / "b.gz").write_bytes(gzip.compress(b"Milk."))
    text = read(tmp_path / "texts", format=Format.LINES, encoding="cp1252")
    assert paragraphs_of(text) == ["Café.", "Tea.", "Milk."]
    with pytest.raises(InputError, match=r"a\.txt, line 1"):
        read(tmp_path / "texts")


def test_a_treebank_gives_the_text_of_its_training_files(read, ud, tmp_path):
    ud.publish(archive(sample_files()))
    expected = " ".join(sample_paragraphs())
    for source in SAMPLE, SAMPLE / "train.conllu", "English-Sample":
        assert " ".join(paragraphs_of(read(source))) == expected
    shutil.copy(SAMPLE / "test.conllu", tmp_path)
    assert " ".join(paragraphs_of(read(tmp_path / "test.conllu"))) == " ".join(
        sample_paragraphs("test")
    )


def test_shards_are_reused_until_the_teacher_or_the_text_changes(
    read, stock_teacher, tmp_path, monkeypatch
):
    teacher, log = shutil.copytree(stock_teacher, tmp_path / "teacher"), tmp_path / "log"
    monkeypatch.setenv("WITNESS_LOG", str(log))

    def newly_labelled(*sources):
        log.write_text("")
        files = label_text(
            PipelineLoader(str(teacher)), [], read(*sources).shards, tmp_path / "shards", 1
        )
        assert texts_in(files) == sorted(text for source in sources for text in source)
        return sorted(line.split("\t")[1][1:-1] for line in log.read_text().splitlines())

    assert newly_labelled(["A cat.", "B"]) == ["A cat.", "B"]
    assert newly_labelled(["A cat.", "B"], ["C"]) == ["C"]
    assert newly_labelled(["A cat.", "B"], ["D"]) == ["D"]
    teacher = teacher.rename(tmp_path / "moved")
    assert newly_labelled(["A cat.", "B"]) == []
    (teacher / "parser" / "cfg").write_text((teacher / "parser" / "cfg").read_text() + " ")
    assert newly_labelled(["A cat.", "B"]) == ["A cat.", "B"]


def test_workers_write_what_one_process_does(read, default_model, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_texts, "_SHARD_CHARACTERS", 2000)
    for name in "_SECONDS_BEFORE_LOGS", "_SECONDS_BETWEEN_LOGS":
        monkeypatch.setattr(f"spacy_mst._progress.{name}", 0)
    shards = read(sample_paragraphs()).shards
    one, two = (
        label_text(PipelineLoader(str(default_model)), [], shards, tmp_path / str(n), n)
        for n in (1, 2)
    )
    assert len(one) > 2
    assert [file.read_bytes() for file in one] == [file.read_bytes() for file in two]
    assert capsys.readouterr().out.count("Labelling: 100%") == 2


def test_a_workers_death_is_explained(read, stock_teacher, tmp_path, monkeypatch):
    monkeypatch.setattr(_workers, "_start_worker", os._exit)  # It gets the number of workers.
    with pytest.raises(InputError, match="shard 1: its worker exited with code 1"):
        label_text(
            PipelineLoader(str(stock_teacher)),
            [],
            read(["A"], ["B"]).shards,
            tmp_path / "shards",
            2,
        )


def split(text, tmp_path):
    """Split a text whose labels make a sentence of every eight words."""
    files = [shard.file.with_suffix(".spacy") for shard in text.shards]
    for shard, file in zip(text.shards, files, strict=True):
        docbin = DocBin()
        for words in map(str.split, sorted(shard.read(), key=len)):
            heads = [i - i % 8 for i in range(len(words))]
            docbin.add(Doc(VOCAB, words, heads=heads, deps=["x"] * len(words)))
        docbin.to_disk(file)
    return split_corpus(files, text, tmp_path)


def test_long_docs_are_cut_between_sentences_and_each_piece_is_in_one_split(read, tmp_path):
    words = [f"w{i}" for i in range(10_000)]
    corpus = split(read([" ".join(words)]), tmp_path)
    splits = [texts_in(corpus.train.iterdir()), texts_in(corpus.dev.iterdir()), corpus.test]
    assert list(map(len, splits)) == [37, 3, 1]
    assert sorted(word for own in splits for text in own for word in text.split()) == sorted(words)
    assert (corpus.tokens, corpus.has_tags, corpus.entity_labels) == (7400, False, set())

    with pytest.raises(InputError, match="too short"):
        split(text := read(["Short"]), tmp_path)
    (tmp_path / "s").write_bytes(b"cut")
    with pytest.raises(InputError, match=r"s: .*damaged\. Delete it"):
        split_corpus([tmp_path / "s"], text, tmp_path)


def spelled_out(words):
    return Doc(VOCAB, words, morphs=[f"Case=Nom|Reading={word}" for word in words])


def features_in(*folders):
    docs = (doc for own in folders for file in own.iterdir() for doc in read_docbin(VOCAB, file))
    return {str(token.morph) for doc in docs for token in doc}


@pytest.fixture
def rare_words(read, tmp_path):
    """The labels and the text of paragraphs that each have a word of their own."""
    text = read([f"a {chr(0x4E00 + n)}" for n in range(200)])
    docs = [spelled_out(paragraph.split()) for paragraph in text.shards[0].read()]
    DocBin(docs=docs).to_disk(tmp_path / "labels.spacy")
    return [tmp_path / "labels.spacy"], text


def test_features_that_spell_rare_words_leave_the_corpus(rare_words, tmp_path):
    corpus = split_corpus(*rare_words, tmp_path)
    for folder in corpus.train, corpus.dev:
        assert features_in(folder) == {"Case=Nom|Reading=a", "Case=Nom"}


@pytest.mark.parametrize(
    ("reference", "features"),
    [
        (Doc(VOCAB, ["a"]), {"", "Case=Nom|Reading=a", "Case=Nom"}),
        (spelled_out(["a", "一"]), {"", "Case=Nom|Reading=a", "Case=Nom|Reading=一"}),
    ],
)
def test_a_treebank_keeps_its_own_features_of_rare_words(rare_words, tmp_path, reference, features):
    conventions, held_out = Conventions.of([reference]), HeldOutText([])
    main = MainCorpus("", [reference], tmp_path, None, {}, None, conventions, held_out)
    assert features_in(mix_corpus(*rare_words, main, tmp_path).train) == features


def test_records_are_held_out_whole_and_as_they_were_written(read, tmp_path, monkeypatch):
    monkeypatch.setattr(_texts, "_SHARD_CHARACTERS", 100)  # Records then span shards.
    records = [f" Hello,\r\n\r\na{n}  is here\n\n\nb{n} too\n" for n in range(100)]
    (tmp_path / "in.jsonl").write_text("\n".join(json.dumps({"text": own}) for own in records))
    corpus = split(read(tmp_path / "in.jsonl"), tmp_path)
    assert len(corpus.test) == 5
    assert set(corpus.test) < set(records)
    others = " ".join(texts_in([*corpus.train.iterdir(), *corpus.dev.iterdir()])).split()
    assert {word for text in corpus.test for word in text.split()}.intersection(others) == {
        *("Hello,", "is", "here", "too")
    }


def test_only_a_programs_own_attribute_rules_are_kept():
    def rule(**token):
        return {"patterns": [[token]], "attrs": {"POS": "X"}, "index": 0}

    ruler = spacy.blank("en").add_pipe("attribute_ruler")
    stock, tag_map, own = rule(LOWER="a"), rule(TAG="NN"), rule(LOWER="b")
    closing = [each | {"index": 0} for each in CLOSING_RULES]
    whole = ruler_with([stock, *closing, own, tag_map], ruler)
    assert teaching_rules(whole) == [stock, *closing, tag_map]
    assert kept_rules(whole) == [*closing, own, tag_map]
    assert kept_rules(ruler_with([tag_map, own], ruler)) == [tag_map, own]


@Language.component("output_setter")
def set_output(doc):
    doc._.trf_data = [0]
    return doc


@Language.component("output_reader")
def read_output(doc):
    doc.cats["size"] = len(doc._.trf_data)
    return doc


def test_a_component_that_reads_the_encoders_output_is_named(tmp_path, request):
    if not Doc.has_extension("trf_data"):
        Doc.set_extension("trf_data", default=None)
        request.addfinalizer(lambda: Doc.remove_extension("trf_data"))
    nlp = spacy.blank("en")
    for name in "output_setter", "sentencizer", "output_reader":
        nlp.add_pipe(name)
    nlp.to_disk(tmp_path)
    names = nlp.pipe_names[1:]
    copies = copy_components(spacy.load(tmp_path), names, tmp_path / "new", drops_stock_rules=True)
    assert copies["sentencizer"].obstacle is None
    assert "doc._.trf_data" in copies["output_reader"].obstacle


def test_no_large_encoder_is_copied_for_entities_that_another_config_learns(
    stock_teacher, tmp_path
):
    plan = StudentPlan.make("fast", {}, True, PipelineLoader(str(stock_teacher)), tmp_path)
    config = plan.check(tmp_path)
    assert "ner" in plan.lineup(config).copies
    encoder = plan.teacher.copies["ner"].config["model"]["tok2vec"]
    encoder["@architectures"] = "spacy-transformers.Tok2VecTransformer.v3"
    assert "ner" not in plan.lineup(config).order
    assert "Not carried over: 'ner', since its transformer" in list(plan.describe(config))[-1]


def test_crossing_arcs_are_counted_between_words_alone():
    count = CrossingCount()
    for words in list("abcdefg"), ["a", "\n", *"cdefg"]:
        count.add(Doc(VOCAB, words, heads=[2, 3, 2, 2, 5, 5, 5], deps=["x"] * 7))
    assert (count.sentences, count.crossing) == (4, 1)


@pytest.fixture
def config_for(default_model, tmp_path):
    def make(name, tokens, overrides=None):
        corpus = LabelledCorpus(tmp_path, tmp_path, [], tokens, True, True, {"X"})
        plan = StudentPlan.make(
            str(name), overrides or {}, True, PipelineLoader(str(default_model)), tmp_path
        )
        return plan.make_config(corpus, tmp_path).interpolate()

    return make


@pytest.mark.parametrize("name", ["accurate", "default", "fast", "transformer"])
def test_the_schedule_follows_the_text_and_batches_stay_small(config_for, name):
    epochs, bits = [], []
    for tokens in 10**5, 10**6, 10**8:
        config = config_for(name, tokens)
        training, batcher = config["training"], config["training"]["batcher"]
        steps = training["max_steps"]
        is_by_run = "epochs" in batcher
        epochs += [
            batcher["epochs"] * share_of_epochs(tokens) if is_by_run else steps / batcher["steps"]
        ]
        assert tokens * epochs[-1] / steps <= 10_000
        assert steps % training["eval_frequency"] == 0
        bits.append(config["components"]["mst_parser"]["model"]["bits"])
    assert epochs[0] > epochs[1] > epochs[2] >= 1
    assert bits[0] < bits[2]


def test_the_networks_dropout_falls_with_the_text(config_for):
    sizes = 100, 223_607, 10**6, 10**8
    parts = [config_for("accurate", tokens)["components"] for tokens in sizes]
    assert [own["tok2vec"]["model"]["dropout"] for own in parts] == [0.3, 0.2, 0.1, 0.05]
    assert [own["mst_parser"]["model"]["max_heads"] for own in parts] == [8, 6, 4, 4]


def test_overrides_and_config_files_have_the_last_word(config_for):
    overrides = {"training.optimizer.learn_rate.total_steps": 50, "training.batcher.epochs": 2}
    training = config_for("accurate", 10**7, overrides)["training"]
    assert (training["max_steps"], training["eval_frequency"], training["batcher"]["epochs"]) == (
        50,
        5,
        2,
    )
    config = config_for(ROOT / "configs" / "accurate.cfg", 10**7)
    assert (config["training"]["max_steps"], config["training"]["batcher"]["epochs"]) == (3000, 30)
    assert config["components"]["ner"]["model"]["tok2vec"]["width"] == 256


def test_the_user_is_told_which_setting_keeps_more_of_the_teacher(full_model, tmp_path):
    overrides = {"components.mst_parser.confidence": True}
    plan = StudentPlan.make("fast", overrides, True, PipelineLoader(str(full_model)), tmp_path)
    [parents] = plan.describe(plan.check(tmp_path))
    assert "--components.mst_parser.multiple_parents true" in parents


def test_agreement_counts_whole_labels_and_missing_features():
    def doc(deps, morphs):
        return Doc(VOCAB, list("abc."), [True] * 4, heads=[1] * 4, deps=deps, morphs=morphs)

    reference = doc(["obl:arg", "ROOT", "x", "punct"], ["A=B", "", "", ""])
    scores = score_agreement(
        [doc(["obl", "ROOT", "x", "punct"], ["A=B"] * 2 + [""] * 2)], [reference]
    )
    assert scores == pytest.approx(
        {"Tokens": 1, "Morphology": 3 / 4, "Sentences": 1, "Heads": 1, "Heads and labels": 2 / 3}
    )


@pytest.mark.parametrize(
    ("paragraph", "overlaps"),
    [
        ("So. “the OLD bridge wasn’t closed\nin March , or was it ?” No.", True),
        ("bridge wasn't closed in March, or", True),
        ("Thank you!", True),
        ("他说：这座老桥在三月份没有关闭。好。", True),
        ("Thank you for the music.", False),
        ("The old bridge wasn't closed in March, but in May.", False),
        ("in March", False),
    ],
)
def test_held_out_sentences_are_found_in_any_typography(paragraph, overlaps):
    sentences = ["The old bridge wasn't closed in March, or was it?", "Thank you."]
    assert HeldOutText([*sentences, "这座老桥在三月份没有关闭。"]).overlaps(paragraph) == overlaps
