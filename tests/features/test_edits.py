import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_mst.features._edits import find_edit, lower
from spacy_mst.features._ranking import Candidates, best_candidates
from spacy_mst.features._settings import table_size
from spacy_mst.features._tables import quantize

WORDS = st.text("abc", min_size=1, max_size=6)


@settings(derandomize=True, database=None)
@given(WORDS, WORDS)
def test_an_edit_leads_to_its_target(word, target):
    assert find_edit(word, target).apply(word) == target


def test_lower_case_keeps_the_length():
    assert lower("İZMİR") == "izmir"


def test_the_best_candidate_has_the_highest_sum_of_its_classes():
    random = np.random.default_rng(0)
    table = quantize(random.normal(size=table_size(14)).astype(np.float32))
    features = random.integers(1, 1 << 14, (50, 4), np.uint32)
    classes = random.integers(0, 5000, (50, 3, 2))
    indices = (features[:, None, None] + classes[..., None]) % (1 << 14)
    expected = table.weights[indices].sum(axis=(2, 3), dtype=int).argmax(axis=1)
    candidates = Candidates(np.arange(51) * 3, classes.reshape(-1, 2))
    assert best_candidates(table, features, candidates) == expected.tolist()
