import numpy as np
import pytest
import spacy
from pipelines import analysis, assert_one_tree_per_sentence
from spacy.tokens import Doc

from spacy_mst.decode import ConstraintError

TEXT = "She saw the man with the telescope. Mary wants to sing."


@pytest.fixture
def parser(full):
    return full.get_pipe("mst_parser")


def test_a_controlled_subject_has_two_parents(full):
    doc = full("Mary wants to sing.")
    assert doc[0]._.parents == [(doc[1], "nsubj"), (doc[3], "nsubj:xsubj")]


def test_graphs_are_acyclic_and_rooted(full, texts):
    for doc in full.pipe(texts):
        assert_one_tree_per_sentence(doc)
        placed = {token for token in doc if token.head == token}
        assert all(len(root._.parents) == 1 for root in placed)
        for _ in doc:
            placed |= {t for t in doc if all(parent in placed for parent, _ in t._.parents)}
        assert len(placed) == len(doc)


def test_extra_arcs_are_scored(full, examples):
    scores = full.evaluate(examples(full))
    assert scores["extra_arc_f"] > 0.5
    assert scores["arc_f"] > 0.8


def test_confidence_is_higher_for_right_heads(full, examples):
    probs, right = [], []
    for example in examples(full, "dev") + examples(full, "test"):
        for token, gold in zip(full(example.predicted), example.reference, strict=True):
            probs.append(token._.head_prob)
            right.append(token.head.i == gold.head.i)
    probs, right = np.array(probs), np.array(right)
    assert ((probs > 0) & (probs < 1)).all()
    assert probs[right].mean() > probs[~right].mean() + 0.15
    assert probs.mean() == pytest.approx(right.mean(), abs=0.15)


def test_a_sentence_s_confidence_is_its_words_mean(full, nlp):
    sentence = next(full(" Mary sings.").sents)
    assert sentence[0]._.head_prob is None
    assert sentence._.parse_confidence == pytest.approx(
        np.mean([t._.head_prob for t in sentence[1:]])
    )
    assert nlp("Mary sings.")[:]._.parse_confidence is None


def assert_consistent(probs, sentence):
    for token in sentence:
        column = probs[:, token.i - sentence.start]
        if token.is_space:
            assert not column.any()
            assert not probs[token.i - sentence.start].any()
        else:
            assert column[token.head.i - sentence.start] == token._.head_prob
            assert column.sum() == pytest.approx(1)
            assert np.count_nonzero(column > 0) == sum(not other.is_space for other in sentence)


@pytest.mark.parametrize("model", ["full_model", "accurate_model"])
def test_every_head_has_a_probability_that_agrees_with_head_prob(model, request):
    nlp = spacy.load(request.getfixturevalue(model))
    parser, doc = nlp.get_pipe("mst_parser"), nlp(" She  saw it.\n\n" + TEXT)
    before = analysis(doc)
    tables = [parser.head_probs(sentence) for sentence in doc.sents]
    assert analysis(doc) == before
    doc_without_probs = doc.copy()
    for key in [key for key in doc.user_data if "head_prob" in key]:
        del doc_without_probs.user_data[key]
    assert doc_without_probs[1]._.head_prob is None
    for probs, sentence in zip(tables, doc.sents, strict=True):
        assert_consistent(probs, sentence)
        again = parser.head_probs(doc_without_probs[sentence.start : sentence.end])
        assert again == pytest.approx(probs)


def test_head_probs_follow_the_tree_that_the_doc_has(full, parser):
    doc = parser.constrain(full("She saw the man with the telescope."), arcs=[(6, 0)])
    assert_consistent(parser.head_probs(doc), doc[:])


def test_the_runners_up_are_often_the_right_heads(full, parser, examples):
    hits, by_chance = [], []
    for example in examples(full, "dev", given_sentences=True):
        for sentence in full(example.predicted).sents:
            probs = parser.head_probs(sentence)
            for token, column in zip(sentence, probs.T, strict=True):
                if (gold := example.reference[token.i].head.i) != token.head.i:
                    column[token.head.i - sentence.start] = 0
                    hits.append(sentence.start + column.argmax() == gold)
                    by_chance.append(1 / (len(sentence) - 1))
    assert np.mean(hits) > 2 * np.mean(by_chance)


def test_head_probs_of_the_shortest_and_longest_sentences(full, parser, nlp):
    doc = full("Hello")
    assert parser.head_probs(doc).tolist() == [[doc[0]._.head_prob]]
    assert parser.head_probs(full("")).shape == (0, 0)
    assert parser.head_probs(full("  ")).tolist() == [[0]]
    with pytest.raises(ValueError, match="at most 600 words"):
        parser.head_probs(full("old " * 601))
    with pytest.raises(ValueError, match="confidence = true"):
        nlp.get_pipe("mst_parser").head_probs(nlp(TEXT))


def test_k_best_trees_are_distinct_ordered_and_can_be_applied(full, parser):
    doc = full(TEXT)
    before, sentence = analysis(doc), list(doc.sents)[1]
    trees = parser.k_best(sentence, 6)
    assert analysis(doc) == before
    assert len({(*tree.heads, *tree.labels) for tree in trees}) == 6
    assert [tree.score for tree in trees] == sorted((tree.score for tree in trees), reverse=True)
    for tree in reversed(trees):
        tree.apply(doc)
        assert [token.head.i for token in sentence] == tree.heads
        assert [token.dep_ for token in sentence] == tree.labels
        assert_one_tree_per_sentence(doc)
    assert analysis(doc) == before


def test_k_best_gives_fewer_trees_where_fewer_exist(full, parser):
    assert [tree.labels for tree in parser.k_best(full("Hello"), 5)] == [["ROOT"]]
    assert parser.k_best(full(""), 5) == parser.k_best(full("  "), 5) == []


def test_a_tree_for_part_of_a_sentence_is_not_applied(full, parser):
    doc = full("Mary wants to sing.")
    with pytest.raises(ValueError, match="not a whole sentence"):
        parser.k_best(doc[1:3], 1)[0].apply(doc)


def test_no_constraints_give_the_ordinary_parse(full, parser):
    tagged = full.get_pipe("mst_tagger")(full.make_doc(TEXT))
    assert analysis(parser.constrain(tagged)) == analysis(full(TEXT))


@pytest.mark.parametrize("decoder", ["hill_climb", "dual", "ilp"])
def test_constraints_are_obeyed_even_against_the_pruner(full_model, decoder):
    config = {"components.mst_parser.decoder": decoder, "components.mst_parser.model.max_heads": 1}
    nlp = spacy.load(full_model, config=config)
    parser = nlp.get_pipe("mst_parser")
    doc = parser.constrain(
        nlp(TEXT),
        arcs=[(7, 0)],
        forbidden=[(3, 2)],
        roots=[10],
        subtrees=[(3, 5)],
        labels={0: "odd"},
    )
    assert (doc[0].head.i, doc[0].dep_, doc[10].dep_) == (7, "odd", "ROOT")
    assert doc[2].head.i != 3
    assert [3, 4] in [sorted(token.i for token in doc[i].subtree) for i in (3, 4)]
    assert_one_tree_per_sentence(doc)
    assert all(tree.heads[5] == 0 for tree in parser.k_best(doc[:8], 3, arcs=[(0, 5)]))


def test_a_fixed_arc_holds_a_sentence_together(full, parser):
    doc = parser.constrain(full.get_pipe("mst_tagger")(full.make_doc(TEXT)), arcs=[(1, 9)])
    assert len(list(doc.sents)) == 1


def test_two_fixed_roots_part_their_sentences(full, parser):
    doc = full.get_pipe("mst_tagger")(full.make_doc("she sings he dances"))
    parser.constrain(doc, arcs=[(1, 0), (3, 2)], roots=[1, 3])
    assert [sentence.text for sentence in doc.sents] == ["she sings", "he dances"]


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"arcs": [(1, 0), (3, 0)]}, r"'saw' \(token 1\).*'man' \(token 3\)"),
        ({"arcs": [(1, 0), (0, 1)]}, r"'She' \(token 0\)"),
        ({"arcs": [(1, 0)], "forbidden": [(1, 0)]}, r"'She' \(token 0\)"),
        ({"roots": [0, 3]}, r"'She'.*'man'"),
        ({"subtrees": [(0, 3), (2, 5)]}, "'She'"),
        ({"arcs": [(1, 9)]}, "different sentences"),
        ({"arcs": [(1, 99)]}, "token 99"),
        ({"subtrees": [(3, 3)]}, "empty"),
        ({"labels": {0: "ROOT"}}, "'She'"),
    ],
)
def test_contradictions_are_named_and_change_nothing(full, parser, constraints, message):
    doc = full(TEXT)
    before = analysis(doc)
    with pytest.raises(ConstraintError, match=message):
        parser.constrain(doc, **constraints)
    assert analysis(doc) == before


def test_constraints_on_an_overlong_sentence_are_refused(full, parser):
    doc = full(Doc(full.vocab, words=["old"] * 601, sent_starts=[True] + [False] * 600))
    with pytest.raises(ConstraintError, match="at most 600 words"):
        parser.constrain(doc, roots=[0])


def test_k_best_of_a_span_sees_what_it_would_in_a_doc_of_its_own(full, texts):
    parser, doc = full.get_pipe("mst_parser"), full(" ".join(texts[:12]))
    alone = [parser.k_best(span.as_doc(copy_user_data=True), 3) for span in doc.sents]
    # Copying the user data takes time in proportion to the Doc.
    doc.user_data["uncopyable"] = (n for n in ())
    for span, expected in zip(doc.sents, alone, strict=True):
        found = parser.k_best(span, 3)
        assert [(t.score, t.labels) for t in found] == [(t.score, t.labels) for t in expected]
