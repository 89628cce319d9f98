"""Sums over all spanning trees (Matrix-Tree theorem; McDonald and Satta 2007), in O(n^3).

The determinant of the Laplacian is found by eliminating one word at a time, last word first: the
word's heads are normalised by their sum, the *pivot*, and inherited by its dependents. Nothing is
subtracted, so a strong cycle costs no precision. Marginals come from the same steps in reverse.

With a single root, root arcs count as infinitely light. They are then missing from every pivot but
that of the *final* word, which has no other head left and is eliminated after all others.
"""

import math
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, max_nodes

# A product of two weights in this range neither underflows nor overflows. A sentence that leaves
# the range is done again with logarithms, which is several times slower.
LIGHTEST, HEAVIEST = 1e-140, 1e140
_MAX_LOG_GAP = 40.0  # A term this many nats below another does not change their sum.
NO_TREE, OUT_OF_RANGE = -1, -2


class _Elimination(NamedTuple):
    """Scratch space for one sentence at a time."""

    weight: Floats  # [dep * n_nodes + head]
    gradient: Floats  # of the log partition by each weight
    peak: Floats  # each word's best score, which is taken out of its weights
    pivot: Floats
    share: Floats  # one word's weights over its pivot
    flow: Floats  # how often one word's dependents inherit each of its heads
    live: Ints  # the heads that one word still has


def spanning_marginals(parts: Parts, scores: Floats, single_root: bool) -> tuple[Floats, Floats]:
    """Return each sentence's log partition and each arc's probability, over all spanning trees."""
    n = max_nodes(parts.bounds)
    (weight, gradient), (peak, pivot, share, flow) = np.empty((2, n * n)), np.empty((4, n))
    tables = _Elimination(weight, gradient, peak, pivot, share, flow, np.empty(n, np.int32))
    totals, marginals = np.empty(len(parts.bounds) - 1), np.zeros(len(scores))
    _sum_trees(parts, scores, single_root, tables, totals, marginals)
    return totals, marginals


@kernel
def _sum_trees(
    batch: Parts,
    scores: Floats,
    single_root: bool,
    space: _Elimination,
    totals: Floats,
    marginals: Floats,
) -> None:
    """Fill `totals` and `marginals`, with plain weights if they stay in range, else with logs."""
    parts, tables = bare(batch), bare(space)
    for sentence in range(len(totals)):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        n, final, logs = end - root, OUT_OF_RANGE, False
        totals[sentence] = -np.inf
        for attempt in range(2):
            logs = attempt == 1
            if _load(parts, bare(scores), root, n, tables, logs):
                final = _eliminate(tables, n, single_root, logs)
            if final != OUT_OF_RANGE:
                break
        if final < 0:
            continue
        _differentiate(tables, n, single_root, final, logs)
        totals[sentence] = 0.0
        for word in range(1, n):
            pivot = tables.pivot[word]
            totals[sentence] += tables.peak[word] + (pivot if logs else math.log(pivot))
        for arc in range(parts.into[root], parts.into[end]):
            dep, head = parts.dep[arc] - root, parts.head[arc] - root
            weight = _from_log(scores[arc] - tables.peak[dep], logs)
            marginal = _plain(_times(weight, tables.gradient[dep * n + head], logs), logs)
            marginals[arc] = min(marginal, 1.0)


@inline
def _load(
    parts: Parts, scores: Floats, root: int, n: int, tables: _Elimination, logs: bool
) -> bool:
    """Fill in the weights, relative to each word's best. Tell whether they are in range."""
    for cell in range(n * n):
        tables.weight[cell] = tables.gradient[cell] = _zero(logs)
    for word in range(1, n):
        first, last = parts.into[root + word], parts.into[root + word + 1]
        peak = -1e308
        for arc in range(first, last):
            peak = max(peak, scores[arc])
        tables.peak[word] = peak
        for arc in range(first, last):
            weight = _from_log(scores[arc] - peak, logs)
            if not logs and weight < LIGHTEST and scores[arc] > -np.inf:
                return False
            tables.weight[word * n + parts.head[arc] - root] = weight
    return True


@inline
def _list_heads(tables: _Elimination, n: int, word: int, final: int, logs: bool) -> int:
    """List the nodes that remain as heads of `word` when its turn comes, and count them."""
    n_live = 0
    for place in range(word + (final > word)):
        head = place if place < word else final
        tables.live[n_live] = head
        n_live += tables.weight[word * n + head] > _zero(logs)
    return n_live


@inline
def _eliminate(tables: _Elimination, n: int, single_root: bool, logs: bool) -> int:
    """Find every word's pivot. Return the final word (0 if none), NO_TREE or OUT_OF_RANGE."""
    weight, final = tables.weight, 0
    for word in range(n - 1, 0, -1):
        n_live, row = _list_heads(tables, n, word, final, logs), word * n
        pivot = _zero(logs)
        for place in range(n_live):
            if tables.live[place] > 0 or not single_root:
                pivot = _plus(pivot, weight[row + tables.live[place]], logs)
        if pivot == _zero(logs):
            if final > 0 or n_live == 0:
                return NO_TREE
            final, tables.pivot[word] = word, weight[row]
            continue
        tables.pivot[word] = pivot
        for place in range(n_live):
            tables.share[place] = _over(weight[row + tables.live[place]], pivot, logs)
            if not (logs or LIGHTEST <= tables.share[place] <= HEAVIEST):
                return OUT_OF_RANGE
        for dep in range(1, word):
            link = weight[dep * n + word]
            if link == _zero(logs):
                continue
            if not logs and link < LIGHTEST:
                return OUT_OF_RANGE
            for place in range(n_live):
                cell = dep * n + tables.live[place]
                weight[cell] = _plus(weight[cell], _times(link, tables.share[place], logs), logs)
    return final


@inline
def _differentiate(tables: _Elimination, n: int, single_root: bool, final: int, logs: bool) -> None:
    """Put the words back, first word first, and find the gradient of the arcs that return."""
    weight, gradient, share, flow = tables.weight, tables.gradient, tables.share, tables.flow
    if final > 0:
        gradient[final * n] = _over(_from_log(0.0, logs), tables.pivot[final], logs)
    for word in range(1, n):
        if word == final:
            continue
        n_live, row = _list_heads(tables, n, word, final, logs), word * n
        for place in range(n_live):
            share[place] = _over(weight[row + tables.live[place]], tables.pivot[word], logs)
            flow[place] = 0.0
        # The word needs one head, and each dependent that inherits a head has accounted for one.
        unaccounted = 1.0
        for dep in range(1, word):
            link, used = weight[dep * n + word], 0.0
            if link == _zero(logs):
                continue
            for place in range(n_live):
                inherited = _times(link, share[place], logs)
                marginal = _plain(
                    _times(inherited, gradient[dep * n + tables.live[place]], logs), logs
                )
                flow[place] += marginal
                used += marginal
            gradient[dep * n + word] = _over(_from_plain(used, logs), link, logs)
            unaccounted -= used
        for place in range(n_live):
            head, marginal = tables.live[place], flow[place]
            if head > 0 or not single_root:
                marginal = max(marginal + unaccounted * _plain(share[place], logs), 0.0)
            gradient[row + head] = _over(_from_plain(marginal, logs), weight[row + head], logs)


# Arithmetic on weights, which are logarithms if `logs` is set.


@inline
def _zero(logs: bool) -> float:
    return -np.inf if logs else 0.0


@inline
def _plus(a: float, b: float, logs: bool) -> float:
    """Add two weights, of which `b` is not zero."""
    if not logs:
        return a + b
    gap = abs(a - b)
    return max(a, b) + (math.log1p(math.exp(-gap)) if gap < _MAX_LOG_GAP else 0.0)


@inline
def _times(a: float, b: float, logs: bool) -> float:
    return a + b if logs else a * b


@inline
def _over(a: float, b: float, logs: bool) -> float:
    return a - b if logs else a / b


@inline
def _plain(weight: float, logs: bool) -> float:
    if not logs:
        return weight
    return math.exp(weight) if weight > -700.0 else 0.0  # Underflow is slow.


@inline
def _from_plain(number: float, logs: bool) -> float:
    return np.log(number) if logs else number


@inline
def _from_log(score: float, logs: bool) -> float:
    return score if logs else math.exp(score)
