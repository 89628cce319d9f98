from collections import Counter

import numpy as np
import pytest
from brute_force import all_trees, is_projective, is_tree, obeys, random_scores, tree_score
from scipy.special import softmax
from scipy.stats import chisquare

from spacy_mst.decode import Constraints, chu_liu_edmonds, eisner, marginals, sample
from spacy_mst.decode.spanning import _wilson

N_DRAWS = 30_000


def assert_fit(draws, arc, trees):
    """A chi-squared test, in which rare trees are pooled with the commonest."""
    expected = softmax([tree_score(tree, arc) for tree in trees]) * len(draws)
    counts = Counter(map(tuple, draws.tolist()))
    assert counts.keys() <= {
        tree for tree, share in zip(trees, expected, strict=True) if share > 1e-4
    }
    groups = np.where(expected < 5, expected.argmax(), np.arange(len(trees)))
    found, expected = (np.bincount(groups, each) for each in ([counts[t] for t in trees], expected))
    assert np.count_nonzero(expected) > 2
    assert chisquare(found[expected > 0], expected[expected > 0]).pvalue > 1e-3


@pytest.mark.parametrize("forbidden", [0, 0.25])
def test_frequencies_fit_the_probabilities(single_root, projective, forbidden):
    arc = random_scores(np.random.default_rng(1), (6, 6), forbidden=forbidden)
    draws = sample(arc, N_DRAWS, projective, 0, single_root=single_root)
    assert_fit(draws, arc, all_trees(5, single_root, projective))


@pytest.mark.parametrize("strength", [6, 30, 900])
def test_strong_cycles_neither_hold_nor_bias_the_draws(single_root, projective, strength):
    arc = np.random.default_rng(strength).normal(size=(6, 6))
    arc[[1, 2, 3, 4, 5], [2, 1, 4, 5, 3]] += strength
    draws = sample(arc, N_DRAWS, projective, 0, single_root=single_root)
    assert_fit(draws, arc, all_trees(5, single_root, projective))


def test_walks_that_are_given_up_bias_nothing(single_root, monkeypatch):
    monkeypatch.setattr(_wilson, "_MAX_WALK", 4)
    monkeypatch.setattr(_wilson, "_MAX_WALK_PER_ARC", 0)
    arc, random = np.random.default_rng(2).normal(size=(4, 4)), np.random.default_rng(0)
    # In small batches, since the first walk that is given up decides for the rest of its batch.
    draws = np.vstack([sample(arc, 3, seed=random, single_root=single_root) for _ in range(700)])
    assert_fit(draws, arc, all_trees(3, single_root))


@pytest.mark.parametrize("scale", [0, 1])
def test_constraints_condition_the_distribution(single_root, projective, scale):
    arc = np.random.default_rng(3).normal(size=(6, 6)) * scale
    constraints = Constraints(forbidden=[(5, 1)], subtrees=[(2, 4)])
    draws = sample(arc, N_DRAWS, projective, 0, single_root=single_root, constraints=constraints)
    trees = all_trees(5, single_root, projective)
    assert_fit(draws, arc, [tree for tree in trees if obeys(constraints, tree)])


@pytest.mark.parametrize("scale", [1, 8])
def test_long_draws_have_the_marginals_in_every_part_of_the_list(projective, scale):
    arc = np.random.default_rng(4).normal(size=(26, 26)) * scale
    arc += arc.T
    draws, expected = sample(arc, 4000, projective, 0), marginals(arc, projective)[:, 1:]
    assert all(
        is_tree(tree, True) and (is_projective(tree) or not projective) for tree in draws[:50]
    )
    for half in np.split(draws[:, 1:], 2):
        shares = (half == np.arange(26)[:, None, None]).mean(axis=1)
        assert shares == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("scale", [1e5, 1e30, 1e240])
def test_a_peaked_distribution_gives_its_best_tree(single_root, projective, scale):
    arc = np.random.default_rng(5).normal(size=(21, 21)) * scale
    best = (eisner if projective else chu_liu_edmonds)(arc, single_root=single_root)
    assert (sample(arc, 5, projective, single_root=single_root) == best).all()


def test_the_seed_decides_the_draws(projective):
    first, again, other, fresh = (
        sample(np.zeros((9, 9)), 5, projective, s) for s in (1, 1, 2, None)
    )
    assert first.tolist() == again.tolist()
    assert other.tolist() != first.tolist() != fresh.tolist()
    assert sample(np.zeros((9, 9)), 0, projective).shape == (0, 9)


def test_labels_are_summed_out():
    arc = np.random.default_rng(6).normal(size=(4, 4, 3))
    assert_fit(sample(arc, N_DRAWS, seed=0), np.log(np.exp(arc).sum(axis=2)), all_trees(3))
