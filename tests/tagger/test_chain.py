from itertools import product

import numpy as np
import pytest

from spacy_mst.linear._tables import score_items
from spacy_mst.linear._weights import zero_weights
from spacy_mst.tagger._chain import Lattice, _list_steps, best_states, train_chain


def random_lattice(random, size=8):
    nodes = np.cumsum(random.choice([1, 1, 1, 1, 2], size), dtype=np.int32)
    leads = np.where(random.random(size) < 0.7, random.random(size), np.inf)
    tags = np.zeros((size, 2), np.int32)
    steps, _, _ = _list_steps(nodes, tags, leads, np.zeros((1, 3), np.uint32))
    return Lattice(tags, leads, steps, random.integers(600, 1 << 14, (len(steps), 3), np.uint32))


@pytest.mark.parametrize("seed", range(20))
def test_the_margins_match_enumeration(seed):
    random, weights = np.random.default_rng(seed), zero_weights(14)
    weights.values[600:] = random.normal(0, 0.5, len(weights.values) - 600)
    lattice = random_lattice(random)
    step_scores = score_items(*weights.table, lattice.features)
    word, before, own = lattice.steps.T
    best = np.full((len(lattice.leads), 2), -np.inf)
    for states in map(np.array, product((0, 1), repeat=len(best))):
        taken = (states[word - 1] == before) & (states[word] == own)
        score = step_scores[taken].sum() - lattice.leads[states == 1].sum()
        np.maximum.at(best, (np.arange(len(best)), states), score)
    assert best_states(lattice, weights.table) == pytest.approx(best[:, 0] - best[:, 1])


@pytest.mark.parametrize("seed", range(5))
def test_training_brings_out_the_right_states(seed):
    random, weights = np.random.default_rng(seed), zero_weights(14)
    lattice = random_lattice(random)
    words = np.arange(len(lattice.leads))
    has_steps = np.isin(words, lattice.steps[:, :1] - (0, 1))
    gold = np.where(has_steps & (lattice.leads < np.inf), random.integers(2, size=len(words)), 0)
    for _ in range(300):
        train_chain(weights, lattice, lattice.features, gold)
    assert (best_states(lattice, weights.table) < 0).tolist() == gold.tolist()
