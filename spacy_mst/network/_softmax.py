"""Log probabilities from scores, and the loss of right answers."""

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints

# Smaller gradients would become subnormal numbers, which some CPUs multiply very slowly.
_MIN_LOG_PROB = -25.0


def log_softmax(scores: Floats) -> Floats:
    """Normalise each row."""
    shifted = scores - scores.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))


def log_softmax_runs(scores: Floats, starts: Ints) -> Floats:
    """Normalise each run of scores, from one start to the next."""
    sizes = np.diff(starts, append=len(scores))
    shifted = scores - np.maximum.reduceat(scores, starts).repeat(sizes)
    return shifted - np.log(np.add.reduceat(np.exp(shifted), starts)).repeat(sizes)


def cross_entropy(log_probs: Floats, starts: Ints, gold: Ints) -> tuple[float, Floats]:
    """Return the loss and the scores' gradient.

    `gold` has the right answer's index within each run, or a negative number if it is unknown.
    """
    known = gold >= 0
    right, flat = (starts + gold)[known], log_probs.ravel()
    counts = known.repeat(np.diff(starts, append=len(flat))) & (flat > _MIN_LOG_PROB)
    gradient = np.exp(np.maximum(flat, _MIN_LOG_PROB)) * counts
    gradient[right] -= 1
    return -float(flat[right].sum(dtype=np.float64)), gradient.reshape(log_probs.shape)


def set_loss(scores: Floats, allowed: Bools) -> tuple[float, Floats]:
    """Return the loss where any `allowed` [item, class] is right, and the scores' gradient."""
    log_probs, among_allowed = log_softmax(scores), log_softmax(np.where(allowed, scores, -np.inf))
    best = np.arange(len(scores)), among_allowed.argmax(axis=1)
    probs, targets = (np.exp(each) * (each > _MIN_LOG_PROB) for each in (log_probs, among_allowed))
    return float((among_allowed - log_probs)[best].sum(dtype=np.float64)), probs - targets


def class_loss(scores: Floats, gold: Ints) -> tuple[float, Floats]:
    """Return the cross-entropy of [item, class] scores, and its gradient."""
    return cross_entropy(log_softmax(scores), np.arange(len(scores)) * scores.shape[1], gold)
