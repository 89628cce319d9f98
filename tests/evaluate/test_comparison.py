import random
import re

import pytest
from pipelines import SAMPLE, parse_file
from scoring import assert_equal_to_udeval, random_treebank, write_arcs

from spacy_mst import evaluate_pipeline
from spacy_mst._errors import InputError
from spacy_mst.formats._input import read_treebank
from spacy_mst.formats._text import group_paragraphs, paragraph_text
from spacy_mst.train.treebanks._reader import create_corpus


@pytest.mark.parametrize("seed", range(10))
def test_any_two_analyses_of_a_text_score_as_in_udeval(tmp_path, seed):
    rng = random.Random(seed)
    chunks = ["".join(rng.sample("abcdefghijklmnop", rng.randint(1, 4))) for _ in range(300)]
    predicted, gold = tmp_path / "predicted.conllu", tmp_path / "gold.conllu"
    predicted.write_text(random_treebank(rng, chunks))
    gold.write_text(random_treebank(rng, chunks))
    assert_equal_to_udeval(evaluate_pipeline(predicted, gold, raw_text=True), predicted, gold)


def test_a_pipeline_on_gold_words_scores_as_in_udeval(full, tmp_path):
    gold, predicted = SAMPLE / "test.conllu", tmp_path / "out.conllu"
    parse_file(lambda: full, gold, predicted)
    assert_equal_to_udeval(evaluate_pipeline(full, gold, given_tags=True), predicted, gold)


@pytest.mark.parametrize("gap", [" ", ""], ids=["spaced", "glued"])
def test_a_pipeline_on_raw_text_scores_as_in_udeval(full, tmp_path, gap):
    gold, text, predicted = (tmp_path / name for name in ("gold.conllu", "in.txt", "out.conllu"))
    conllu = (SAMPLE / "test.conllu").read_text("utf-8")
    gold.write_text(conllu if gap else conllu.replace("\t_\n\n", "\tSpaceAfter=No\n\n"), "utf-8")
    paragraphs = [re.findall(r"(?m)^# text = (.*)", part) for part in conllu.split("# new")]
    assert len(paragraphs) > 3
    text.write_text("\n\n".join(map(gap.join, paragraphs)), "utf-8")
    parse_file(lambda: full, text, predicted)
    scores = evaluate_pipeline(full, gold, raw_text=True)
    assert_equal_to_udeval(scores, predicted, gold)
    in_training = full.evaluate(create_corpus(gold, sentences_per_doc=None, gold_words=False)(full))
    for name in ("words_f", "sents_f", "dep_las"):
        assert in_training[name] == pytest.approx(scores[name]), name


def test_a_long_paragraph_is_scored_in_the_pieces_that_parse_makes(full, tmp_path, monkeypatch):
    monkeypatch.setattr("spacy_mst.formats._text.PARAGRAPH_CHARACTERS", 60)
    gold = SAMPLE / "test.conllu"
    text, predicted = tmp_path / "in.txt", tmp_path / "out.conllu"
    paragraphs = group_paragraphs(read_treebank(gold))
    text.write_text("\n\n".join(map(paragraph_text, paragraphs)), "utf-8")
    parse_file(lambda: full, text, predicted)
    assert_equal_to_udeval(evaluate_pipeline(full, gold, raw_text=True), predicted, gold)


def write_tree(path, *words):
    rows = [
        f"{n} {form} _ {upos} _ _ {head} dep _ _\n".replace(" ", "\t")
        for n, (form, upos, head) in enumerate(map(str.split, words), 1)
    ]
    path.write_text("# comment\n" + "".join(rows))
    return path


def test_punctuation_is_known_by_its_gold_tag_or_else_by_its_form(tmp_path):
    gold = write_tree(tmp_path / "gold", "a X 0", "x PUNCT 1", "`` _ 1", "% SYM 1", "b _ 1")
    predicted = write_tree(tmp_path / "out", "a X 0", "x X 5", "`` X 5", "% PUNCT 5", "b X 1")
    assert evaluate_pipeline(predicted, gold)["dep_uas"] == 2 / 5
    assert evaluate_pipeline(predicted, gold, punctuation=False)["dep_uas"] == 2 / 3


def test_words_without_a_gold_head_are_left_out(tmp_path):
    gold = write_tree(tmp_path / "gold", "a X 0", "b X _")
    metrics = evaluate_pipeline(write_tree(tmp_path / "out", "a X 0", "b X 1"), gold)
    assert metrics["dep_las"] == metrics["dep_clas"] == metrics["dep_complete"] == 1


@pytest.mark.parametrize(
    ("words", "raw_text", "message"),
    [
        (["a X 0", "b X 1", "c X 1"], False, r"out, line 3 has 'b' where .*gold, line 3 has 'bc'"),
        (["a X 0", "b X 1", "d X 1"], True, r"out, line 4 has 'd' where .*gold, line 3 has 'bc'"),
        (["a X 0"], False, r"out has ended where .*gold, line 3"),
    ],
)
def test_words_that_differ_are_named(tmp_path, words, raw_text, message):
    gold = write_tree(tmp_path / "gold", "a X 0", "bc X 1")
    with pytest.raises(InputError, match=message):
        evaluate_pipeline(write_tree(tmp_path / "out", *words), gold, raw_text=raw_text)


def test_a_text_comment_that_the_tokens_do_not_spell_is_an_error(full, tmp_path):
    gold = write_tree(tmp_path / "gold", "a X 0")
    gold.write_text("# text = b\n" + gold.read_text())
    with pytest.raises(InputError, match=r"gold, line 3: .*# text"):
        evaluate_pipeline(full, gold, raw_text=True)


@pytest.mark.parametrize(
    "arcs", ["2/nsubj 0/ccomp 2/root", "2/nsubj 0/ROOT 2/_", "2/root 0/root:sub 2/dep"]
)
def test_predicted_labels_count_as_they_are_written(tmp_path, arcs):
    gold = write_arcs(tmp_path / "gold.conllu", "2/nsubj 0/root 2/dep")
    predicted = write_arcs(tmp_path / "predicted.conllu", arcs)
    metrics = evaluate_pipeline(predicted, gold)
    assert metrics["dep_las"] < 0.7
    assert_equal_to_udeval(metrics, predicted, gold)


@pytest.mark.parametrize(
    ("arcs", "gold_arcs", "las"),
    [
        ("0/root 0/root", "0/root 1/dep", 0.5),
        ("0/Pred 0/AuxK", "0/Pred 0/AuxK", 1.0),
        ("0/root 1/dep", "0/Pred 0/AuxK", 1.0),
        ("0/Sb 0/root", "0/Pred 0/AuxK", 0.0),
    ],
)
def test_gold_roots_count_as_written_or_as_training_reads_them(tmp_path, arcs, gold_arcs, las):
    files = write_arcs(tmp_path / "a.conllu", arcs), write_arcs(tmp_path / "b.conllu", gold_arcs)
    assert evaluate_pipeline(*files)["dep_las"] == las


def test_full_labels_count_subtypes_in_every_labelled_score(tmp_path):
    gold = write_arcs(tmp_path / "gold.conllu", "0/root 1/obl:tmod 1/nsubj:pass 3/det:poss 1/aux")
    predicted = write_arcs(tmp_path / "out.conllu", "0/root 1/obl 1/nsubj:pass 3/det 1/aux")
    names = "dep_uas", "dep_las", "dep_clas", "dep_blex", "dep_mlas"
    assert [evaluate_pipeline(predicted, gold)[name] for name in names] == [1] * 5
    scores = evaluate_pipeline(predicted, gold, full_labels=True)
    assert [scores[name] for name in names] == pytest.approx([1, 3 / 5, 2 / 3, 2 / 3, 1 / 3])
    assert set(scores["dep_las_per_type"]) == {"root", "obl:tmod", "nsubj:pass", "det:poss", "aux"}
