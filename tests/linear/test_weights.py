import numpy as np
import pytest
from scipy.optimize import minimize
from toy import BITS, N_LABELS, random_weights

from spacy_mst._settings import MAX_CLASSES
from spacy_mst.linear._classes import plain_classes, train_classes
from spacy_mst.linear._hildreth import meet_margins
from spacy_mst.linear._tables import quantize, score_classes


@pytest.mark.parametrize("width", [1, 32, 33, 500])
def test_class_scores_match_numpy(width):
    random = np.random.default_rng(width)
    values = random_weights(random).values
    features = random.integers(1 << BITS, size=(9, 7), dtype=np.uint32)
    features[0, 0] = (1 << BITS) - 1
    expected = values[features[:, :, None] + np.arange(width)].sum(axis=1)
    assert score_classes(values, 1.0, features, width) == pytest.approx(expected, abs=1e-6)
    assert score_classes(*quantize(values), features, width) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_hildreth_matches_a_reference_solver(seed):
    random = np.random.default_rng(seed)
    weights, width = random_weights(random, spread=0.5), 12
    window = slice(MAX_CLASSES, MAX_CLASSES + width)
    start = weights.values[window].astype(float)
    columns = random.integers(width, size=(5, 10))  # With repeats, as hashed features have.
    values = random.normal(size=columns.shape).astype(np.float32)
    margins = random.uniform(0, 3, 5)
    rows = np.zeros((5, width))
    np.add.at(rows, (np.arange(5)[:, None], columns), values)
    indices = (columns + MAX_CLASSES).astype(np.uint32).ravel()
    meet_margins(weights, np.arange(0, 51, 10), indices, values.ravel(), margins, 1e9, 10_000)
    reference = minimize(
        lambda w: ((w - start) ** 2).sum(),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda w: rows @ w - margins},
        tol=1e-10,
    )
    assert weights.values[window] == pytest.approx(reference.x, abs=2e-3)


def test_a_class_step_meets_its_margin_exactly():
    random = np.random.default_rng(0)
    weights = random_weights(random)
    features = random.integers(MAX_CLASSES, 1 << BITS, size=(1, 6), dtype=np.uint32)
    features[0, 1] = features[0, 0]  # The norm is then not the number of features.
    before = score_classes(*weights.table, features, N_LABELS)[0]
    gold, rival = before.argmin(), before.argmax()
    train_classes(weights, features, np.array([gold], np.int32), plain_classes(N_LABELS), 1e9)
    after = score_classes(*weights.table, features, N_LABELS)[0]
    assert after[gold] - after[rival] == pytest.approx(1, abs=1e-5)
