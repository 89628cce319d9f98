import numpy as np
import pytest
from toy import Toy, dense, random_weights

from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import heads_of
from spacy_mst.linear._weights import average, end_step
from spacy_mst.parser._confidence import probabilities
from spacy_mst.parser._model_settings import PARTS
from spacy_mst.parser._trainer import ARC_LEARNERS, LEARNERS
from spacy_mst.parser.learners._calibration import fit_logistic
from spacy_mst.parser.learners._crf import likelihood
from spacy_mst.parser.learners._instance import UNKNOWN, Instance, UpdateSettings

CLIMBER = Decoder("hill_climb")


def train_on(toy, learner, *, augmented=True, decoder=CLIMBER):
    instance = Instance(
        toy.score(), toy.heads, toy.labels, augmented and learner not in ARC_LEARNERS
    )
    LEARNERS[learner](instance, toy.weights, UpdateSettings(decoder, augmented, 1e9, 5))
    end_step(toy.weights)
    return instance


@pytest.mark.parametrize("augmented", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_a_mira_step_is_the_shortest_that_meets_its_margin_exactly(seed, augmented):
    toy = Toy(seed, PARTS)
    before = toy.weights.values.copy()
    instance = train_on(toy, "mira", augmented=augmented)
    tree = CLIMBER(instance.parts)
    difference, loss = dense(instance.difference(tree)), instance.loss(tree)
    assert loss >= np.count_nonzero(heads_of(instance.parts, tree) != toy.heads) > 0
    assert difference @ toy.weights.values == pytest.approx(loss, abs=1e-3)
    step = (loss - difference @ before) / (difference @ difference)
    assert toy.weights.values - before == pytest.approx(step * difference, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_k_best_mira_meets_the_margin_of_each_tree(seed):
    toy, decoder = Toy(seed, PARTS[:2]), Decoder("eisner")
    instance = train_on(toy, "kbest_mira", decoder=decoder)
    slack = [
        dense(instance.difference(tree)) @ toy.weights.values - instance.loss(tree)
        for _, tree in decoder.k_best(instance.parts, 5)
    ]
    assert len(slack) == 5
    assert min(slack) == pytest.approx(0, abs=0.02)


def test_the_averaged_weights_are_the_plain_mean():
    weights, history = Toy(0, PARTS).weights, []
    for seed in (1, 2, 2, 2, 2, 3, 4):
        toy = Toy(seed, PARTS)
        toy.weights = weights
        train_on(toy, "mira", augmented=False)
        history.append(weights.values.copy())
    assert np.abs(history[0] - history[-1]).max() > 0.01
    assert average(weights) == pytest.approx(np.mean(history, axis=0), abs=1e-6)


def test_factored_mira_puts_each_right_arc_ahead_by_one():
    toy = Toy(0, ["arc"], max_heads=0, labels_in_search=False)
    instance = train_on(toy, "factored_mira")
    parts = toy.score().parts
    leads = parts.arc[instance.gold[parts.dep]] - parts.arc
    assert np.delete(leads, instance.gold[1:]).min() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("projective", [False, True])
@pytest.mark.parametrize("missing", [[], [2, 4]])
@pytest.mark.parametrize("seed", range(3))
def test_the_crf_gradient_matches_finite_differences(projective, missing, seed):
    toy = Toy(seed, ["arc"], max_heads=0, labels_in_search=False)
    toy.heads[missing] = UNKNOWN

    def evaluate():
        instance = Instance(toy.score(), toy.heads, toy.labels, False)
        return instance, *likelihood(instance, projective)

    instance, _, by_arc = evaluate()
    gradient = dense(instance.arc_features(np.arange(len(by_arc)), by_arc.astype(np.float32)))
    direction = random_weights(toy.random, spread=1e-3).values
    toy.weights.values[:] += direction
    above = evaluate()[1]
    toy.weights.values[:] -= 2 * direction
    assert (above - evaluate()[1]) / 2 == pytest.approx(gradient @ direction, abs=2e-5)


@pytest.mark.parametrize("learner", LEARNERS)
def test_every_learner_learns_a_tree(learner):
    toy = Toy(1, ["arc"], labels_in_search=False)
    for _ in range(30):
        train_on(toy, learner)
    parts = toy.score().parts
    assert heads_of(parts, CLIMBER(parts)).tolist() == toy.heads.tolist()


def test_words_with_no_gold_head_add_no_loss_and_the_rest_still_teach():
    toy = Toy(2, PARTS[:2], labels_in_search=False)
    toy.heads[[1, 3, 5]] = UNKNOWN
    instance = Instance(toy.score(), toy.heads, toy.labels, False)
    all_wrong = np.where(instance.gold < 0, -1, (instance.gold + 1) % len(instance.parts.arc))
    assert instance.loss(all_wrong) == 3
    for _ in range(10):
        train_on(toy, "mira")
    parts = toy.score().parts
    assert heads_of(parts, CLIMBER(parts))[[2, 4, 6]].tolist() == toy.heads[[2, 4, 6]].tolist()


def test_calibration_recovers_known_probabilities():
    random = np.random.default_rng(0)
    signs, truth = random.normal(size=(20_000, 29)), random.normal(size=29)
    right = random.random(len(signs)) < probabilities(signs, truth)
    assert fit_logistic(signs, right, np.zeros(29))[1] == pytest.approx(truth, abs=0.1)
