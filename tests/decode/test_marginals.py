import math

import numpy as np
import pytest
from brute_force import all_trees, pack, random_problems
from scipy.special import logsumexp

from spacy_mst.decode import chu_liu_edmonds, eisner, log_partition, marginals, minimum_risk
from spacy_mst.decode._marginals import arc_marginals
from spacy_mst.decode._parts import ARCS_ONLY


def enumerate_marginals(arc, single_root, projective):
    trees = np.array(all_trees(len(arc) - 1, single_root, projective))[:, 1:]
    words = np.arange(1, len(arc))
    scores = arc[trees, words].sum(axis=1)
    total, probability = logsumexp(scores), np.zeros(arc.shape)
    if total > -np.inf:
        np.add.at(probability, (trees, words), np.exp(scores - total)[:, None])
    return total, probability


@pytest.mark.parametrize("scale", [1, 30, 300])
def test_a_batch_matches_enumeration(single_root, projective, scale):
    problems = random_problems(scale, ARCS_ONLY, count=80)
    parts = pack(*problems)
    totals, by_arc = arc_marginals(parts, parts.arc * scale, projective, single_root)
    for problem, total, root in zip(problems, totals, parts.bounds, strict=False):
        arc = np.where(problem.candidate, problem.arc * scale, -np.inf)
        expected_total, expected = enumerate_marginals(arc, single_root, projective)
        arcs = slice(parts.into[root], parts.into[root + len(arc)])
        assert total == pytest.approx(expected_total, abs=1e-9)
        assert by_arc[arcs] == pytest.approx(expected.T[problem.candidate.T], abs=1e-10)


@pytest.mark.parametrize("strength", [20, 50, 300, 900])
def test_strong_cycles_lose_no_precision(single_root, projective, strength):
    arc = np.random.default_rng(strength).normal(size=(6, 6))
    arc[[1, 2, 3, 4, 5], [2, 1, 4, 5, 3]] += strength
    total, expected = enumerate_marginals(arc, single_root, projective)
    assert log_partition(arc, projective, single_root=single_root) == pytest.approx(total, abs=1e-9)
    assert marginals(arc, projective, single_root=single_root) == pytest.approx(expected, abs=1e-10)


def test_labelled_arcs_match_enumeration(single_root, projective):
    arc = np.random.default_rng(0).normal(size=(4, 4, 2)) * 3
    arc[1, 2], arc[2, 3, 0] = -np.inf, -np.inf
    weight, total = np.zeros(arc.shape), 0.0
    for tree in all_trees(3, single_root, projective):
        for labels in np.ndindex(2, 2, 2):
            arcs = (tree[1:], (1, 2, 3), labels)
            weight[arcs] += np.exp(arc[arcs].sum())
            total += np.exp(arc[arcs].sum())
    assert log_partition(arc, projective, single_root=single_root) == pytest.approx(np.log(total))
    assert marginals(arc, projective, single_root=single_root) == pytest.approx(weight / total)


@pytest.mark.parametrize("n", [1, 2, 7, 120])
def test_zero_scores_count_the_trees(n):
    counts = {
        (False, True): n ** (n - 1),
        (False, False): (n + 1) ** (n - 1),
        (True, True): math.comb(3 * n - 2, n - 1) // n,
        (True, False): math.comb(3 * n, n) // (2 * n + 1),
    }
    for (projective, single_root), count in counts.items():
        total = log_partition(np.zeros((n + 1, n + 1)), projective, single_root=single_root)
        assert total == pytest.approx(math.log(count), abs=1e-9)


@pytest.mark.parametrize(("n", "scale"), [(500, 1), (150, 200)])
def test_long_sentences_have_marginals_that_are_the_gradient(projective, n, scale):
    rng = np.random.default_rng(n)
    arc, nudge = rng.normal(size=(2, n + 1, n + 1))
    arc = np.where(rng.random(arc.shape) < 0.8, -np.inf, arc * scale)
    arc[np.arange(n), np.arange(1, n + 1)] = 0.0
    probability = marginals(arc, projective)
    assert probability.sum(axis=0)[1:] == pytest.approx(1, abs=1e-9)
    assert probability[0].sum() == pytest.approx(1, abs=1e-9)
    higher, lower = (log_partition(arc + step * nudge, projective) for step in (1e-4, -1e-4))
    assert (higher - lower) / 2e-4 == pytest.approx((probability * nudge).sum(), abs=1e-5)


def test_a_peaked_distribution_is_its_best_tree(single_root, projective):
    arc = np.random.default_rng(1).normal(size=(41, 41)) * 1e5
    heads = (eisner if projective else chu_liu_edmonds)(arc, single_root=single_root)
    probability = marginals(arc, projective, single_root=single_root)
    assert probability[heads[1:], np.arange(1, 41)] == pytest.approx(1)


def test_minimum_risk_has_the_most_right_heads_on_average(single_root, projective):
    arc, words = np.random.default_rng(2).normal(size=(6, 6)), np.arange(1, 6)
    _, probability = enumerate_marginals(arc, single_root, projective)
    trees = all_trees(5, single_root, projective)
    best = max(trees, key=lambda tree: probability[tree[1:], words].sum())
    assert tuple(minimum_risk(arc, projective, single_root=single_root)) == best
