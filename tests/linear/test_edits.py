from os.path import commonprefix

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_mst._settings import table_size
from spacy_mst.linear._edits import find_edit, lower
from spacy_mst.linear._ranking import Candidates, best_candidates
from spacy_mst.linear._tables import quantize
from spacy_mst.text._stems import Stems, find_vowels

WORDS = st.text("abc", min_size=1, max_size=6)


@settings(derandomize=True, database=None)
@given(WORDS, WORDS)
def test_an_edit_leads_to_its_target(word, target):
    assert find_edit(word, target).apply(word) == target


def test_lower_case_keeps_the_length():
    assert lower("İZMİR") == "izmir"


def test_vowels_are_told_from_consonants_in_any_alphabet():
    assert set(find_vowels(["мама", "папа", "вода", "дом", "потом", "мода"])) == set("ао")


@settings(derandomize=True, database=None, deadline=None)
@given(st.sets(WORDS, max_size=8), st.lists(st.tuples(WORDS, st.integers(-2, 2)), min_size=1))
def test_a_stem_is_scored_by_its_longest_ending_among_the_other_results(known, candidates):
    def reach(result, cut):
        shared = (len(commonprefix((result[::-1], other[::-1]))) for other in known - {result})
        return max(shared, default=0) + cut

    results, cuts = zip(*candidates, strict=True)
    stems = Stems({"abcabc": ["other"]} | {result: ["own"] for result in known}, "a")
    starts = np.array([0, len(results)])
    classes = stems.classes(results, ["own"] * len(results), np.array(cuts), starts)
    reaches = np.array([reach(*candidate) for candidate in candidates])
    assert (classes[:, 0] - classes[:, 0].min() == np.minimum(reaches.max() - reaches, 3)).all()


def test_the_best_candidate_has_the_highest_sum_of_its_classes():
    random = np.random.default_rng(0)
    table = quantize(random.normal(size=table_size(14)).astype(np.float32))
    features = random.integers(1, 1 << 14, (50, 4), np.uint32)
    classes = random.integers(0, 5000, (50, 3, 2))
    indices = (features[:, None, None] + classes[..., None]) % (1 << 14)
    expected = table.weights[indices].sum(axis=(2, 3), dtype=int).argmax(axis=1)
    candidates = Candidates(np.arange(51) * 3, classes.reshape(-1, 2))
    assert best_candidates(table, features, candidates) == expected.tolist()
