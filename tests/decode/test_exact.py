import numpy as np
import pytest
from brute_force import assert_best, pack, random_problems, unpack

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import ARCS_ONLY, sentence_parts
from spacy_mst.decode._tree_scores import tree_scores


@pytest.mark.parametrize("forbidden_steps", [0, 0.05])
def test_eisner_finds_the_best_projective_tree(order, single_root, forbidden_steps):
    problems = random_problems(1, order, forbidden_steps=forbidden_steps)
    parts = pack(*problems)
    chosen = Decoder("eisner", single_root=single_root)(parts)
    for problem, tree in zip(problems, unpack(parts, chosen), strict=True):
        assert_best(problem, tree, single_root, projective=True)


def test_chu_liu_edmonds_finds_the_best_tree(single_root):
    problems = random_problems(2, ARCS_ONLY, count=150)
    parts = pack(*problems)
    chosen = Decoder("chu_liu_edmonds", single_root=single_root)(parts)
    for problem, tree in zip(problems, unpack(parts, chosen), strict=True):
        assert_best(problem, tree, single_root)


def test_tree_scores_sum_the_parts(order):
    problems = random_problems(3, order, max_words=9)
    parts = pack(*problems)
    chosen = Decoder("chu_liu_edmonds")(parts)
    expected = [p.score(tree) for p, tree in zip(problems, unpack(parts, chosen), strict=True)]
    assert tree_scores(parts, chosen) == pytest.approx(expected)


def test_a_sentence_of_a_batch_equals_the_sentence_alone(order):
    problems = random_problems(4, order, count=8)
    parts = pack(*problems)
    for index, problem in enumerate(problems):
        for taken, alone in zip(sentence_parts(parts, index), pack(problem), strict=True):
            np.testing.assert_array_equal(taken, alone, strict=True)
