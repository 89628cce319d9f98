from itertools import islice

import numpy as np
import pytest
from brute_force import assert_ranked, pack, random_problems

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._lawler import ranked_by_decoder
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, SIBLINGS
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.decode.spanning._camerini import ranked_spanning
from spacy_mst.decode.spanning._chu_liu_edmonds import best_spanning


def assert_exact(name, problems, k, single_root):
    for problem in problems:
        parts, projective = pack(problem), name == "eisner"
        ranked = Decoder(name, single_root=single_root).k_best(parts, k)
        scores, _ = assert_ranked(problem, parts, ranked, single_root, projective)
        assert scores == pytest.approx(problem.ranked(single_root, projective)[:k])


@pytest.mark.parametrize("k", [7, 1000])
def test_projective_lists_match_enumeration(order, single_root, k):
    assert_exact("eisner", random_problems(k, order, 25, forbidden_steps=0.02), k, single_root)


@pytest.mark.parametrize(("k", "count"), [(12, 80), (2000, 15)])
def test_spanning_lists_match_enumeration(single_root, k, count):
    assert_exact("chu_liu_edmonds", random_problems(k, ARCS_ONLY, count), k, single_root)


def test_ilp_lists_match_enumeration(single_root):
    assert_exact("ilp", random_problems(1, SIBLINGS, 10, max_words=4), 4, single_root)


def test_camerini_agrees_with_lawler_on_deeply_nested_cycles(single_root):
    for problem in random_problems(2, ARCS_ONLY, 20, max_words=16):
        problem.arc += 2 * problem.arc.T
        parts = pack(problem)
        slow = ranked_by_decoder(parts, lambda cell: best_spanning(cell, single_root))
        scores = [
            [tree_scores(parts, chosen)[0] for chosen in islice(ranked, 15)]
            for ranked in (ranked_spanning(parts, single_root), slow)
        ]
        assert scores[0] == pytest.approx(scores[1])


@pytest.mark.parametrize("name", ["hill_climb", "dual"])
def test_approximate_lists_start_no_lower_than_the_decoder(name, single_root):
    decoder = Decoder(name, single_root=single_root)
    for problem in random_problems(3, GRANDPARENTS, 15):
        parts = pack(problem)
        scores, _ = assert_ranked(problem, parts, decoder.k_best(parts, 5), single_root)
        assert len(scores) == len(problem.ranked(single_root)[:5])
        assert max(scores, default=-np.inf) >= tree_scores(parts, decoder(parts))[0]
