from itertools import product

import numpy as np
import pytest

from spacy_mst.decode._labelling import FREE, best_labels, ranked_labellings


def problem(seed):
    """Five words under few heads, with ties, forbidden labels and a group of two labels."""
    random = np.random.default_rng(seed)
    scores = random.integers(6, size=(6, 5)) if seed % 2 else random.normal(size=(6, 5))
    scores = scores.astype(np.float32)
    scores[:, 1:][random.random((6, 4)) < 0.15] = -np.inf
    scores[:, 0] -= 1
    heads = np.append(-1, random.integers(1 + seed % 3, size=5))
    return scores, heads, np.append(FREE, random.permutation([0, 0, 1, 2]))


def obeying(scores, heads, groups):
    """Return the score of each labelling that obeys."""
    found = {}
    for labels in product(range(len(groups)), repeat=len(heads) - 1):
        slots = [(h, groups[x]) for h, x in zip(heads[1:], labels, strict=True) if groups[x] >= 0]
        score = sum(float(scores[node, label]) for node, label in enumerate(labels, 1))
        if len(set(slots)) == len(slots) and score > -np.inf:
            found[labels] = score
    return found


@pytest.mark.parametrize("seed", range(60))
def test_the_best_labels_match_enumeration(seed):
    every = obeying(*problem(seed))
    assert every[tuple(best_labels(*problem(seed))[1:])] == pytest.approx(max(every.values()))


@pytest.mark.parametrize("seed", range(12))
def test_ranked_labellings_match_enumeration(seed):
    every = obeying(*problem(seed))
    costs, found = zip(*ranked_labellings(*problem(seed)), strict=True)
    assert sorted(tuple(labels[1:]) for labels in found) == sorted(every)
    expected = [max(every.values()) - every[tuple(labels[1:])] for labels in found]
    assert costs == pytest.approx(expected, abs=1e-5)
    assert list(costs) == sorted(costs)
