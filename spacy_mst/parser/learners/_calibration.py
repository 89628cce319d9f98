"""Fitting confidence on sentences that the weights have not learned from."""

import numpy as np

from spacy_mst._arrays import Bools, Floats, Hashes, Ints
from spacy_mst.decode._parts import heads_of
from spacy_mst.parser._confidence import Calibration, error_predictors, probabilities, uncalibrated
from spacy_mst.parser._model_settings import HEAD_SELECTION
from spacy_mst.parser._network import no_vectors
from spacy_mst.parser._parser import Parser
from spacy_mst.text._words import WORD, hash_text, one_sentence

_ONE_IN = 20
_MAX_HELD_OUT_WORDS = 10_000
_INVERSE_TEMPERATURES = (1.0, 2.0, 4.0)
_PRIOR_STRENGTH = 10.0


class HeldOut:
    """Sets aside one sentence in twenty, by its words, so that repeats stay out as well."""

    def __init__(self) -> None:
        self._sentences: dict[int, tuple[Hashes, Ints]] = {}
        self._vectors: dict[int, Floats] = {}
        self._n_words = 0

    def takes(self, rows: Hashes, heads: Ints) -> bool:
        """Return whether a sentence is held out from training, and store it if so."""
        key = _key(rows)
        if key not in self._sentences:
            if key % _ONE_IN or self._n_words >= _MAX_HELD_OUT_WORDS:
                return False
            self._n_words += len(rows)
        # The latest copy has the tagger's latest tags.
        self._sentences[key] = rows.copy(), heads
        return True

    def takes_vectors(self, rows: Hashes, vectors: Floats) -> bool:
        """Return whether a sentence is held out, and store its latest vectors if so.

        Calibration needs them, and a listener cannot compute them later.
        """
        key = _key(rows)
        if key in self._sentences:
            self._vectors[key] = vectors.copy()
        return key in self._sentences

    def calibrate(self, parser: Parser) -> Calibration:
        """Parse the held-out sentences, and fit the best temperature and regression."""
        prior = uncalibrated(parser.network is not None)
        if not self._sentences:
            return prior
        predictors: dict[float, list[Floats]] = {
            inverse_temperature: [] for inverse_temperature in _INVERSE_TEMPERATURES
        }
        outcomes, head_selection = [], parser.tables[HEAD_SELECTION]
        for key, (rows, gold) in self._sentences.items():
            scored, tree = parser.search(
                one_sentence(rows), self._vectors.get(key, no_vectors(rows))
            )
            heads = heads_of(scored.parts, tree)
            label_scores, known = parser.label_scores(scored.first, heads), gold[1:] >= 0
            outcomes.append((heads == gold)[1:][known])
            for inverse_temperature, found in predictors.items():
                found.append(
                    error_predictors(
                        scored, tree, label_scores, head_selection, inverse_temperature
                    )[known]
                )
        right = np.concatenate(outcomes)
        fits = {
            inverse_temperature: fit_logistic(np.vstack(s), right, np.array(prior.coefficients))
            for inverse_temperature, s in predictors.items()
        }
        best = min(fits, key=lambda inverse_temperature: fits[inverse_temperature][0])
        return Calibration(best, fits[best][1].tolist())


def _key(rows: Hashes) -> int:
    return hash_text(rows[:, WORD].tobytes().hex())


def fit_logistic(predictors: Floats, right: Bools, prior: Floats) -> tuple[float, Floats]:
    """Fit a logistic regression by Newton's method. Return its log loss and its coefficients.

    A Gaussian prior around `prior` keeps them sane on a few sentences.
    """
    coefficients = np.zeros_like(prior)
    for _ in range(25):
        probs = probabilities(predictors, coefficients)
        gradient = predictors.T @ (probs - right) + _PRIOR_STRENGTH * (coefficients - prior)
        curvature = (predictors.T * probs * (1 - probs)) @ predictors + _PRIOR_STRENGTH * np.eye(
            len(prior)
        )
        step = np.linalg.solve(curvature, gradient)
        coefficients -= step / max(1.0, np.abs(step).max())
    odds = predictors @ coefficients
    return float(np.logaddexp(0, np.where(right, -odds, odds)).sum()), coefficients
