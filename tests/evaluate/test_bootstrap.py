import numpy as np
import pytest
from scoring import write_arcs

from spacy_mst import evaluate_pipeline
from spacy_mst.evaluate._bootstrap import paired_bootstrap

TRIALS = 400


def trials(difference):
    """Test two made-up parsers on many test sets. Errors come in bursts, and in both at once."""
    rng = np.random.default_rng(0)
    for _ in range(TRIALS):
        lengths, shared = rng.integers(3, 40, 150), rng.uniform(0.6, 0.85, 150)
        counts = []
        for accuracy in shared + difference, shared:
            right = rng.binomial(lengths, accuracy + rng.uniform(-0.1, 0.1, 150))
            counts.append({"dep_las": np.column_stack([right, lengths, lengths])})
        yield paired_bootstrap(*counts, resamples=500)["dep_las"]


def test_the_interval_covers_a_known_difference_as_often_as_it_claims():
    found = list(trials(0.04))
    assert 0.92 <= np.mean([each["low"] <= 0.04 <= each["high"] for each in found]) <= 0.98
    assert np.mean([each["p_value"] < 0.05 for each in found]) > 0.8


def test_equally_good_systems_are_called_different_no_more_often_than_the_level():
    assert 0.02 <= np.mean([each["p_value"] < 0.05 for each in trials(0)]) <= 0.08


def test_a_system_does_not_differ_from_itself(tmp_path):
    gold = write_arcs(tmp_path / "gold.conllu", "0/root 1/obj 1/obl")
    predicted = write_arcs(tmp_path / "out.conllu", "0/root 1/obj 2/obl")
    differences = evaluate_pipeline(predicted, gold, against=predicted)["differences"]
    assert {"dep_las", "arc_p", "pos_acc"} <= set(differences)
    assert "dep_elas" not in differences
    for found in differences.values():
        assert found == {"difference": 0, "low": 0, "high": 0, "p_value": 1}


@pytest.mark.parametrize(("better", "p_value"), [(1, 1), (4, 1 / 8), (7, 1 / 64)])
def test_a_few_sentences_prove_no_more_than_their_signs(better, p_value):
    worse = np.tile([5, 10, 10], (50, 1))
    counts = worse.copy()
    counts[:better, 0] = 10
    found = paired_bootstrap({"dep_las": counts}, {"dep_las": worse})["dep_las"]
    assert (found["difference"], found["p_value"]) == pytest.approx((better / 100, p_value))
