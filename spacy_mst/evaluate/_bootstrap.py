"""How sure a score is, and whether two systems differ: a bootstrap over sentences (Koehn 2004)."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst.evaluate._records import precision_recall_f, scores_from

RESAMPLES = 10_000
CONFIDENCE = 0.95
_INTERVAL_ENDS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
_SEED = 0
_DRAWS_AT_ONCE = 1_000_000


class Difference(TypedDict):
    """One system's score minus another's, with its confidence interval and two-sided p-value."""

    difference: float
    low: float
    high: float
    p_value: float


def paired_bootstrap(
    counts: Mapping[str, Ints], other_counts: Mapping[str, Ints], resamples: int = RESAMPLES
) -> dict[str, Difference]:
    """Return the difference in each score that both systems have.

    The counts are those of `WordRecords.sum_by_sentence`.
    """
    names = list(counts)
    # [sentence, system, score, count]
    table = np.array([[each[name] for name in names] for each in (counts, other_counts)], float)
    table = np.moveaxis(table, 2, 0)

    def differences(totals: Array) -> dict[str, Floats]:
        scores = scores_from({name: totals[:, :, i] for i, name in enumerate(names)})
        return {name: score[:, 0] - score[:, 1] for name, score in scores.items()}

    observed = differences(table.sum(axis=0, keepdims=True))
    resampled = differences(_resample(table, resamples))
    n_differing = (table[:, 0] != table[:, 1]).any(axis=2).sum(axis=0)
    return {
        name: _summarize(observed[name][0], resampled[name], n_differing[i])
        for i, counted in enumerate(names)
        for name in scores_from({counted: np.ones(3)})
        if not np.isnan(observed[name][0])
    }


def confidence_interval(counts: Ints) -> tuple[float, float]:
    """Return the ends of a score's interval, given one of `WordRecords.sum_by_sentence`."""
    _, _, scores = precision_recall_f(_resample(counts.astype(float), RESAMPLES))
    low, high = np.nanquantile(scores, _INTERVAL_ENDS)
    return float(low), float(high)


def _resample(table: Floats, resamples: int) -> Floats:
    """Return the sums of samples of a table's sentences, drawn with replacement."""
    random, size = np.random.default_rng(_SEED), len(table)
    flat, step, sums = table.reshape(size, -1), max(_DRAWS_AT_ONCE // size, 1), []
    for done in range(0, resamples, step):
        samples = min(step, resamples - done)
        drawn = random.integers(size, size=(samples, size)) + size * np.arange(samples)[:, None]
        times_drawn = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape)
        sums.append(times_drawn.astype(float) @ flat)
    return np.concatenate(sums).reshape(resamples, *table.shape[1:])


def _summarize(observed: float, resampled: Floats, n_differing: int) -> Difference:
    """Return a percentile interval, and the p-value at which that would just reach zero."""
    resampled = np.nan_to_num(resampled)  # A sample with nothing to score shows no difference.
    low, high = np.quantile(resampled, _INTERVAL_ENDS)
    across_zero = min(np.count_nonzero(resampled <= 0), np.count_nonzero(resampled >= 0))
    p_value = 2 * (int(across_zero) + 1) / (len(resampled) + 1)
    # The bootstrap is too sure of a few sentences. By chance alone, they all favour one system:
    by_chance = 2 * 0.5 ** int(n_differing)
    p_value = min(max(p_value, by_chance), 1.0)
    return Difference(difference=float(observed), low=float(low), high=float(high), p_value=p_value)
