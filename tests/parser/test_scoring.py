from itertools import pairwise, product

import numpy as np
import pytest
from toy import N_LABELS, Toy, dense, random_rows, rows_of

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import ARCS_ONLY, heads_of, make_parts
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.linear._templates import parse_templates
from spacy_mst.parser._arcs import ARC_GRAMMAR, ArcHasher, arc_features
from spacy_mst.parser._model_settings import PARTS
from spacy_mst.parser._pairs import count_tags
from spacy_mst.parser._pruner import select_arcs
from spacy_mst.parser._scorer import Dropout, keep_none
from spacy_mst.parser._segmenter import (
    CONTINUES_SENTENCE,
    MAX_DECODED_WORDS,
    UNDECIDED,
    cut_overlong,
)
from spacy_mst.parser._vine import Arcs
from spacy_mst.parser.learners._instance import Instance, _find_arcs
from spacy_mst.text._words import make_words, one_sentence


@pytest.mark.parametrize("parts", [PARTS[:1], PARTS[:2], ("arc", "grandparent"), PARTS])
@pytest.mark.parametrize("dropout", [0.0, 0.3])
@pytest.mark.parametrize("seed", range(5))
def test_a_difference_of_features_scores_the_difference_of_the_trees(parts, dropout, seed):
    toy = Toy(seed, parts, length=9)
    scored = toy.score(Dropout(dropout, toy.random))
    instance = Instance(scored, toy.heads, toy.labels, loss_augmented=False)
    tree = Decoder("hill_climb")(scored.parts)
    gold_labels = scored.label_scores[instance.gold[1:]]
    shortfall = gold_labels.max(axis=1) - gold_labels[np.arange(9), toy.labels[1:]]
    gold_score = tree_scores(scored.parts, instance.gold)[0] - shortfall.sum()
    assert dense(instance.difference(tree)) @ toy.weights.values == pytest.approx(
        gold_score - tree_scores(scored.parts, tree)[0], abs=1e-4
    )


def test_a_sentence_scores_the_same_beside_others():
    toy = Toy(0, PARTS)
    sentences = [random_rows(toy.random, length) for length in (40, 1, 7)]

    def score(words):
        first = toy.scorer.first_pass(words, toy.tables, keep_none(words))
        return toy.scorer.score(first, toy.weights.table, N_LABELS).parts

    starts = np.concatenate([np.arange(len(rows)) == 0 for rows in sentences])
    together = score(make_words(np.concatenate(sentences), starts))
    alone = [score(one_sentence(rows)) for rows in sentences]
    assert together.arc.tolist() == np.concatenate([parts.arc for parts in alone]).tolist()
    assert together.chain.tolist() == np.concatenate([parts.chain for parts in alone]).tolist()


def features_of(template, text, head, dep):
    tagged = [word.split("/") for word in text.split()]
    tags = [(pos, "", "|".join(feats)) for _, pos, *feats in tagged]
    words = one_sentence(rows_of([word[0] for word in tagged], tags))
    hasher = ArcHasher(parse_templates("arc", [template], ARC_GRAMMAR, ["feats"]), 22)
    view = hasher.view(words, count_tags(words.table), hasher.masks)
    ends = np.array([[head], [dep], [0]], np.int32)
    return sorted(arc_features(view, *ends, np.ones(1, np.float32), False).indices)


@pytest.mark.parametrize(
    ("template", "same", "different"),
    [
        ("head.word dep.pos", "A/X q/X z/NOUN/Case=Nom", "b/VERB q/X c/NOUN"),
        ("head+1.pos", "z/X z/PUNCT z/X", "a/VERB ,/X c/NOUN"),
        ("dep+1.word", "z/X z/X z/X", "a/VERB ,/PUNCT c/NOUN d/X"),
        ("between.pos", "z/X z/PUNCT z/X", "a/VERB ,/X c/NOUN"),
        ("between.puncts", "z/X ;/PUNCT z/X", "a/VERB b/X c/NOUN"),
        ("between.like_head", "z/X z/NOUN z/NOUN", "a/VERB b/VERB c/NOUN"),
        ("dep.feat", "z/X z/X z/X/Case=Nom", "a/VERB ,/PUNCT c/NOUN/Case=Acc"),
        ("arc.agreement", "z/X/Case=Acc z/X z/X/Case=Acc", "a/X/Case=Acc z/X c/X/Case=Nom"),
    ],
)
def test_a_template_sees_what_it_names_and_nothing_else(template, same, different):
    reference = features_of(template, "a/VERB/Case=Nom ,/PUNCT c/NOUN/Case=Nom", 1, 3)
    assert features_of(template, same, 1, 3) == reference
    assert features_of(template, different, 1, 3) != reference


@pytest.mark.parametrize("template", ["", "head.colour", "sib.pos", "head.feat dep.feat", "pos"])
def test_a_bad_template_is_named(template):
    with pytest.raises(ValueError, match=f"Template '{template}' in group 'arc'"):
        parse_templates("arc", [template], ARC_GRAMMAR, [])


def select(into, heads, scores, keep, *limits):
    bounds, arcs = np.int32([0, len(keep)]), Arcs(into, heads, heads)
    return select_arcs(bounds, arcs, scores, np.int32(keep), np.array([False]), *limits)


@pytest.mark.parametrize("n_words", range(1, 9))
def test_the_pruner_adds_the_previous_words_just_where_no_tree_is_left(n_words):
    random, nodes, outcomes = np.random.default_rng(0), range(n_words + 1), set()
    into = np.int32([0, *range(0, n_words**2 + 1, n_words)])
    deps, heads = np.int32([(d, h) for d in nodes[1:] for h in nodes if h != d]).T.copy()
    for _ in range(200):
        scores = np.where(random.random(len(heads)) < 0.3, 0.0, -np.inf)
        parts = make_parts(np.int32([0, n_words + 1]), into, heads, ARCS_ONLY)._replace(arc=scores)
        has_tree = Decoder("chu_liu_edmonds")(parts)[-1] >= 0
        expected = (scores == 0) | ((heads == deps - 1) & ~has_tree)
        kept = select(into, heads, scores, [-1] * len(nodes), 9, 1.0)
        assert kept.heads.tolist() == heads[expected].tolist()
        outcomes.add(has_tree)
    assert outcomes == {False, True}


@pytest.mark.parametrize("parts", [PARTS[:1], PARTS[:2], ("arc", "grandparent"), PARTS])
@pytest.mark.parametrize("seed", range(8))
def test_leaving_out_what_is_no_choice_changes_all_trees_scores_alike(parts, seed):
    toy = Toy(seed, parts, length=6, max_heads=2)
    words = one_sentence(random_rows(toy.random, 6))
    first = toy.scorer.first_pass(words, toy.tables, keep_none(words))
    # Half of the words get one clear head.
    first.scores[(first.arcs.head == first.arcs.dep - 1) & (first.arcs.dep % 2 == seed % 2)] = 1e4
    whole, some = (
        toy.scorer.score(first, toy.weights.table, N_LABELS, choices_only=choices_only).parts
        for choices_only in (False, True)
    )
    picks = product(*(range(*edges) for edges in pairwise(whole.into[1:])))
    trees = [np.int32([-1, *arcs]) for arcs in picks]
    trees = [tree for tree in trees if _find_arcs(whole, heads_of(whole, tree))[1]]
    gaps = [tree_scores(whole, tree)[0] - tree_scores(some, tree)[0] for tree in trees]
    assert gaps == pytest.approx([gaps[0]] * len(trees), abs=1e-4)
    assert gaps[0] != 0


@pytest.mark.parametrize("seed", range(10))
def test_the_pruner_keeps_the_best_heads_within_the_margin_and_the_spared_one(seed):
    random = np.random.default_rng(seed)
    into = np.array([0, *range(0, 65, 8)], np.int32)
    heads = np.array([h for d in range(1, 9) for h in range(9) if h != d], np.int32)
    scores = random.integers(6, size=len(heads)).astype(float)
    new_into, kept, _ = select(into, heads, scores, np.arange(-1, 8), 3, 2.0)
    for node in range(1, 9):
        own = slice(into[node], into[node + 1])
        ranked = sorted(zip(-scores[own], heads[own], strict=True))
        best = {head for cost, head in ranked[:3] if cost <= ranked[0][0] + 2}
        assert kept[new_into[node] : new_into[node + 1]].tolist() == sorted(best | {node - 1})


@pytest.mark.parametrize("seed", range(20))
def test_pruning_always_leaves_a_projective_tree(seed):
    toy = Toy(seed, PARTS[:2], length=12, max_heads=1)
    assert (Decoder("eisner")(toy.score().parts)[1:] >= 0).all()


def test_a_long_sentence_is_cut_at_its_likeliest_free_boundaries():
    size = 2 * MAX_DECODED_WORDS + 100
    scores, preset = np.full(size, -5.0), np.full(size, UNDECIDED)
    scores[[400, 500, 900]] = -1, 0, -2
    preset[500] = CONTINUES_SENTENCE
    pieces = cut_overlong(np.arange(size) == 0, preset, scores)
    assert np.flatnonzero(pieces).tolist() == [0, 400, 900]
