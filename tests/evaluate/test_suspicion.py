import numpy as np
import pytest

from spacy_mst.evaluate._suspicion import class_candidates, find_suspicions

CLASSES = list("abcdefgh")
N_WORDS = 20_000


def annotate(rate, scale):
    """Return candidates whose true classes follow the evidence, and the words that slipped."""
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 6, (N_WORDS, len(CLASSES)))
    true = (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)
    slips = rng.integers(len(CLASSES), size=N_WORDS)
    annotated = np.where(rng.random(N_WORDS) < rate, slips, true)
    evidence = [scale * scores, rng.normal(size=scores.shape)]
    names = np.array(CLASSES)
    return class_candidates(np.arange(N_WORDS), names[annotated], CLASSES, evidence), names[true]


@pytest.mark.parametrize(("rate", "scale"), [(0.01, 1), (0.05, 0.2), (0.05, 3)])
def test_the_probabilities_are_calibrated_whatever_the_rate_and_the_scale(rate, scale):
    candidates, true = annotate(rate, scale)
    is_wrong = candidates.values[candidates.is_annotated] != true
    found = find_suspicions({"UPOS": candidates}, N_WORDS)
    p_wrong = np.array([each.odds_wrong / (1 + each.odds_wrong) for each in found])
    assert p_wrong.sum() == pytest.approx(is_wrong.sum(), rel=0.1)
    assert is_wrong[[each.word for each in found]][p_wrong > 0.9].mean() > 0.9
    n_mended = sum(each.proposed == true[each.word] for each in found)
    assert sum(each.p_proposed for each in found) == pytest.approx(n_mended, rel=0.1)


def test_a_treebank_without_slips_has_next_to_no_likely_suspects():
    found = find_suspicions({"UPOS": annotate(0, 1)[0]}, N_WORDS)
    assert sum(each.odds_wrong > 1 for each in found) < 5


def test_a_column_that_no_word_has_gives_no_suspects():
    nothing = class_candidates(np.empty(0, int), [], [], [np.empty((0, 0))])
    assert find_suspicions({"UPOS": nothing}, 3) == []
