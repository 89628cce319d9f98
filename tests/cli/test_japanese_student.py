"""Pipelines whose tokenizer sets tags, as Sudachi does."""

import json
import random
from itertools import product

import pytest
import spacy
from networks import STOCK
from spacy.tokens import Doc
from spacy.training import Example
from teachers import QUICK
from thinc.api import Adam

from spacy_mst import distill_pipeline, train_pipeline
from spacy_mst.evaluate._agreement import find_noun_chunks, score_agreement
from spacy_mst.parse._passages import tokenize_text

pytest.importorskip("sudachipy")

SENTENCES = [
    f"{who}は{where}で{what}を{verb}。"
    for who, where, what, verb in product(
        ["彼", "私", "先生", "子供"],
        ["学校", "公園", "駅", "家"],
        ["本", "手紙", "新聞"],
        ["読む", "読まない", "書いた", "書かない"],
    )
]
random.Random(0).shuffle(SENTENCES)


def annotate(doc):
    """Give a Doc a tree, and a tag and a feature that Sudachi does not."""
    for token in doc:
        token.head, token.dep_ = doc[-2], "ROOT" if token.i == len(doc) - 2 else "obl"
        token.pos_ = "DET" if token.pos_ == "PRON" else token.pos_
        token.set_morph("Polarity=Neg" if token.text == "ない" else "")
    return doc


@pytest.fixture(scope="module")
def teacher(tmp_path_factory):
    nlp = spacy.blank("ja")
    nlp.add_pipe("morphologizer", config={"model": {"tok2vec": STOCK}})
    nlp.add_pipe("parser", config={"model": {"tok2vec": STOCK}, "min_action_freq": 1})
    examples = [Example(nlp.make_doc(text), annotate(nlp.make_doc(text))) for text in SENTENCES]
    nlp.initialize(lambda: examples)
    optimizer = Adam(0.01, use_averages=False)
    for batch in spacy.util.minibatch(examples * 3, 8):
        nlp.update(batch, sgd=optimizer)
    nlp.to_disk(path := tmp_path_factory.mktemp("ja") / "teacher")
    return path


def tags(doc):
    return [(token.pos_, token.tag_, str(token.morph), token.lemma_) for token in doc]


def test_a_student_corrects_and_keeps_what_its_teacher_does(mst, teacher, tmp_path):
    long = "".join(SENTENCES[20:] * 9)
    assert len(long.encode()) > 49_149
    records = (json.dumps({"text": text}) for text in [*SENTENCES[20:99], long, *SENTENCES[99:]])
    (tmp_path / "in.jsonl").write_text("\n".join(records))
    student = distill_pipeline(
        teacher, tmp_path / "in.jsonl", tmp_path / "out", config="default", overrides=QUICK
    )
    assert student.pipe_names == ["morphologizer", "parser"]
    assert "spacy[ja]" in student.meta["requirements"]
    assert not any("Reading" in label for label in student.get_pipe("morphologizer").labels)
    text = "私は病院で本を読まない。"
    doc = student(text)
    assert (doc[0].pos_, doc[-2].morph.get("Polarity")) == ("DET", ["Neg"])
    assert doc[2].morph.get("Reading") == ["ビョウイン"]
    expected = list(map(tags, spacy.load(teacher).pipe(SENTENCES[:20])))
    assert list(map(tags, student.pipe(SENTENCES[:20]))) == expected

    (tmp_path / "long.txt").write_text(long, "utf-8")
    parsed = mst("parse", tmp_path / "out" / "model-best", tmp_path / "long.txt").stdout
    assert parsed.count("Polarity=Neg") == long.count("ない")
    assert parsed.count("\tDET\t") == long.count("彼") + long.count("私")


def test_a_treebanks_tags_replace_the_tokenizers(tmp_path):
    nlp = spacy.blank("ja")
    with (tmp_path / "ja.conllu").open("w", encoding="utf-8") as file:
        for doc in map(annotate, nlp.pipe(SENTENCES)):
            for t in doc:
                head, label = (0, "root") if t.head == t else (t.head.i + 1, t.dep_)
                row = t.i + 1, t.text, "_", t.pos_, "x", str(t.morph) or "_", head, label, "_"
                print(*row, "SpaceAfter=No", sep="\t", file=file)
            print(file=file)
    overrides = QUICK | {"nlp.lang": "ja", "nlp.tokenizer.learned": False}
    trained = train_pipeline(tmp_path / "ja.conllu", tmp_path / "out", overrides=overrides)
    assert tags(trained("私は家で本を読む。"))[0] == ("DET", "x", "", "私")
    assert "spacy[ja]" in trained.meta["requirements"]


@pytest.mark.parametrize("unit", ["本を読む。", "本、", "本 ", "㌖", "𠮷", "本\n\n", " "])
def test_a_text_of_any_length_is_tokenized_whole(unit):
    nlp, text = spacy.blank("ja"), unit * 17_000
    doc = tokenize_text(nlp, text)
    assert doc.text == text
    if "本" in unit:
        assert len(doc) == 17_000 * len(nlp(unit))


def test_noun_chunks_that_fail_on_crossing_arcs_do_not_stop_the_scores():
    tree = {"pos": ["NOUN", "VERB", *["NOUN"] * 3], "deps": ["obl", "obl", "ROOT", "obl", "obl"]}
    vocab, words = spacy.blank("ja").vocab, list("abcde")
    projective = Doc(vocab, words, heads=[1, 2, 2, 2, 3], **tree)
    crossing = Doc(vocab, words, heads=[1, 2, 2, 1, 3], **tree)
    assert find_noun_chunks(projective)
    assert find_noun_chunks(crossing) is None
    assert score_agreement([crossing], [projective])["Noun chunks"] == 0
