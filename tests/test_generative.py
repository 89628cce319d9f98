from itertools import product

import numpy as np
import pytest
from brute_force import all_trees

from spacy_mst.generative import ArcModel

SENTENCES = [s.split() for s in ("dogs bark", "big dogs bark", "cats sleep", "big cats chase dogs")]
HEADS = [[-1, 2, 0], [-1, 2, 3, 0], [-1, 2, 0], [-1, 2, 3, 0, 3]]
LABELS = [[-1, 1, 0], [-1, 2, 1, 0], [-1, 1, 0], [-1, 2, 1, 0, 3]]
VOCABULARY = sorted({word for words in SENTENCES for word in words})


def supervised(**settings):
    model = ArcModel(VOCABULARY, n_labels=4, **settings)
    model.fit_counts(SENTENCES, HEADS, LABELS)
    return model


@pytest.mark.parametrize("single_root", [True, False])
@pytest.mark.parametrize("em_steps", [0, 2])
def test_the_sentences_of_a_length_sum_to_one(single_root, em_steps):
    model = supervised(single_root=single_root)
    model.fit_em(SENTENCES, em_steps)
    for length in range(4):
        sentences = product([*VOCABULARY, "unseen"], repeat=length)
        assert sum(np.exp(model.log_probability(s)) for s in sentences) == pytest.approx(1)


def test_a_sentence_has_the_mean_probability_over_its_trees():
    model, words = supervised(), ["big", "dogs", "sleep"]
    arc = np.exp(model.arc_scores(words)).sum(axis=2)
    expected = np.mean([arc[tree[1:], [1, 2, 3]].prod() for tree in all_trees(3)])
    assert np.exp(model.log_probability(words)) == pytest.approx(expected)


def test_counts_give_relative_frequencies_and_the_training_trees():
    model = supervised(smoothing=1e-9)
    assert np.exp(model.arc_scores(["bark"])[0, 1, 0]) == pytest.approx(2 / 4)
    for words, heads, labels in zip(SENTENCES, HEADS, LABELS, strict=True):
        assert [array.tolist() for array in model.parse(words)] == [heads, labels]


@pytest.mark.parametrize("single_root", [True, False])
@pytest.mark.parametrize("smoothing", [1e-6, 0.3])
def test_the_likelihood_never_falls_under_em(single_root, smoothing):
    rng = np.random.default_rng(0)
    sentences = [rng.integers(0, 6, length).tolist() for length in rng.integers(0, 7, 12)]
    model = ArcModel(range(5), smoothing=smoothing, single_root=single_root)
    history = model.fit_em(sentences, 25)
    history.append(sum(map(model.log_probability, sentences)))
    assert np.diff(history).min() > -1e-9
    assert history[-1] > history[0] + 1


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="smoothing"):
        ArcModel(VOCABULARY, smoothing=0)
    with pytest.raises(ValueError, match="heads"):
        ArcModel(VOCABULARY).fit_counts([["dogs", "bark"]], [[2, 0]])
