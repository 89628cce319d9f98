import numpy as np
import pytest
from brute_force import pack, random_problems, unpack

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import sentence_parts
from spacy_mst.decode._tree_scores import tree_scores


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
