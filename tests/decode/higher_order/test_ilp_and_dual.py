import sys
from itertools import product

import numpy as np
import pytest
from brute_force import all_trees, assert_best, is_tree, pack, random_problems, unpack

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import GRANDPARENTS, SIBLINGS, sentence_parts
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.decode.higher_order._ilp import best_labelled, run_solver

GROUPS = [[0], [0, 1]]


def solver_alone(parts, single_root):
    no_labels, no_groups = np.zeros((len(parts.arc), 1)), np.zeros((0, 1), bool)
    return run_solver(parts, no_labels, no_groups, single_root, time_limit=60)


def test_the_integer_program_finds_the_best_tree(order, single_root):
    for problem in random_problems(1, order, 14, forbidden_steps=0.03):
        if problem.n_words and problem.candidate.any(axis=0)[1:].all():
            parts = pack(problem)
            answer = solver_alone(parts, single_root)
            assert answer.optimal
            assert_best(problem, unpack(parts, answer.chosen)[0], single_root)


def test_the_ilp_decoder_is_exact_and_silent_on_a_batch(order, single_root, capfd):
    problems = random_problems(2, order, 20, forbidden_steps=0.03)
    parts = pack(*problems)
    chosen, optimal = Decoder("ilp", single_root=single_root).solve(parts)
    assert optimal.all()
    assert not capfd.readouterr().out
    for problem, tree in zip(problems, unpack(parts, chosen), strict=True):
        assert_best(problem, tree, single_root)


def test_a_certified_tree_scores_what_the_solver_finds(order, single_root):
    problems = random_problems(3, order, 16, max_words=7)
    parts = pack(*problems)
    chosen, certified = Decoder("dual", single_root=single_root).solve(parts)
    scores = tree_scores(parts, chosen)
    assert certified.mean() > 0.5
    assert (
        scores >= tree_scores(parts, Decoder("hill_climb", single_root=single_root)(parts)) - 1e-9
    ).all()
    for index, tree in enumerate(unpack(parts, chosen)):
        if len(tree) > 1 and scores[index] > -np.inf:
            assert is_tree(tree, single_root)
            if certified[index]:
                best = solver_alone(sentence_parts(parts, index), single_root).score
                assert scores[index] == pytest.approx(best)


def test_the_solver_falls_back_when_time_is_up():
    parts = pack(*random_problems(4, GRANDPARENTS, 8, max_words=12))
    chosen, optimal = Decoder("ilp", time_limit=0).solve(parts)
    assert not optimal.all()
    assert tree_scores(parts, chosen) == pytest.approx(tree_scores(parts, Decoder("dual")(parts)))


def obeys(tree, labels):
    return all(
        sum(
            head == parent and label in group
            for parent, label in zip(tree[1:], labels, strict=True)
        )
        <= 1
        for head, group in product(set(tree), GROUPS)
    )


@pytest.mark.parametrize("n_labels", [2, 3])
@pytest.mark.parametrize("fixed_tree", [False, True])
def test_label_rules_match_enumeration(single_root, n_labels, fixed_tree):
    rng = np.random.default_rng(5)
    for problem in random_problems(5, SIBLINGS, 12, max_words=4):
        n, trees = problem.n_words, all_trees(problem.n_words, single_root)
        if fixed_tree:
            trees = [trees[rng.integers(len(trees))]]
            problem.candidate = np.arange(n + 1)[:, None] == np.array(trees[0])
        label = rng.normal(size=(n + 1, n + 1, n_labels)) + np.array([2, 1, 0][:n_labels])

        def score(tree, labels, problem=problem, label=label):
            own = sum(label[tree[dep], dep, tag] for dep, tag in enumerate(labels, 1))
            return problem.score(tree) + own if obeys(tree, labels) else -np.inf

        best = max(score(*pair) for pair in product(trees, product(range(n_labels), repeat=n)))
        parts = pack(problem)
        chosen, labels = best_labelled(parts, label[parts.head, parts.dep], GROUPS, single_root, 60)
        assert score(unpack(parts, chosen)[0], labels[1:]) == pytest.approx(best)
        assert best > -np.inf or (chosen == -1).all()


def test_a_missing_solver_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(ImportError, match=r"pip install 'spacy-mst\[ilp\]'"):
        Decoder("ilp")(pack(*random_problems(6, SIBLINGS, 2)))
