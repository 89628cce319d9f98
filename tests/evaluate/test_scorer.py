import pytest
import spacy
from spacy.tokens import Doc
from spacy.training import Example

from spacy_mst.doc_io._parse_values import set_extra_parents
from spacy_mst.evaluate._scorer import make_parser_scorer, make_tagger_scorer

VOCAB = spacy.blank("xx").vocab


def parsed(words, heads, deps, extra=()):
    doc = Doc(VOCAB, words.split(" "), heads=heads, deps=[d.strip("_") for d in deps.split()])
    set_extra_parents(doc, [(dep, parent, "x") for dep, parent in extra])
    return doc


def score(predicted, gold):
    return make_parser_scorer()([Example(predicted, gold)])


def test_punctuation_counts_and_subtypes_do_not():
    gold = parsed("a b . c d", [1, 1, 1, 3, 3], "nsubj:pass ROOT punct ROOT obj")
    scores = score(parsed("a b . c d", [1, 1, 0, 3, 3], "nsubj ROOT punct ROOT obl"), gold)
    assert (scores["dep_uas"], scores["dep_las"]) == (4 / 5, 3 / 5)
    assert (scores["dep_complete"], scores["sents_f"]) == (1 / 2, 1)
    assert scores["dep_las_per_type"]["nsubj"] == {"p": 1, "r": 1, "f": 1}
    assert scores["dep_las_per_type"]["obj"]["r"] == 0
    assert scores["extra_arc_f"] is None


def test_words_without_a_gold_head_are_left_out():
    gold = parsed("a b c", [0, 1, 1], "_ ROOT obj")
    assert score(parsed("a b c", [2, 1, 1], "det ROOT obj"), gold)["dep_las"] == 1


def test_a_word_left_unparsed_is_not_a_root():
    gold = parsed("a b", [1, 1], "det ROOT")
    assert score(Doc(VOCAB, ["a", "b"]), gold)["dep_uas"] == 0


def test_whitespace_is_left_out_even_at_the_start_of_a_sentence():
    gold = parsed("a b c", [0, 2, 2], "ROOT det ROOT")
    scores = score(parsed("a \n b c", [0, 2, 3, 3], "ROOT dep det ROOT"), gold)
    assert (scores["dep_las"], scores["sents_f"]) == (1, 1)


def test_other_tokens_and_sentences_cost_precision_and_recall():
    gold = parsed("ab c d", [1, 1, 2], "det ROOT ROOT")
    scores = score(parsed("a b c d", [2, 2, 2, 2], "det det ROOT obj"), gold)
    assert (scores["arc_p"], scores["arc_r"]) == (1 / 4, 1 / 3)
    assert scores["dep_uas"] == pytest.approx(2 / 7)
    assert scores["sents_f"] == 0


def test_arcs_count_wherever_each_side_holds_them():
    words, deps = "a b c d", "x ROOT x x"
    gold = parsed(words, [1, 1, 1, 2], deps, extra=[(0, 2), (3, 1)])
    scores = score(parsed(words, [2, 1, 1, 2], deps, extra=[(0, 1), (3, 1), (3, 0)]), gold)
    assert (scores["arc_p"], scores["arc_r"]) == (6 / 7, 1)
    assert (scores["extra_arc_p"], scores["extra_arc_r"]) == (1 / 3, 1 / 2)


def test_nothing_to_score_gives_none():
    assert set(score(Doc(VOCAB), Doc(VOCAB)).values()) == {None}


def test_tags_are_scored_where_gold_has_them():
    words = ["a", "b", "c"]
    gold = Doc(VOCAB, words, pos=["NOUN", "VERB", ""], morphs=["", "A=1", "A=2"])
    predicted = Doc(VOCAB, words, pos=["NOUN"] * 3, tags=["N"] * 3, morphs=["", "A=1", ""])
    scores = make_tagger_scorer()([Example(predicted, gold)])
    assert scores == {"pos_acc": 1 / 2, "tag_acc": None, "morph_acc": 2 / 3}
