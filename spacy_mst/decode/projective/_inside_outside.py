"""Sums over all projective trees under arc scores, by inside-outside on Eisner's chart, in O(n^3).

Inside scores are logarithms. The outside pass hands each item's probability down to its children,
so it needs no range beyond 0 to 1.
"""

import math

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, most_nodes

# The three n x n layers of a table, each indexed [head, other end].
COMPLETE, INCOMPLETE, ARC = 0, 1, 2
NEGLIGIBLE = -60.0  # A term this many nats below its sum is left out.


def projective_marginals(parts: Parts, scores: Floats, single_root: bool) -> tuple[Floats, Floats]:
    inside, probability = np.empty((2, 3 * most_nodes(parts.bounds) ** 2))
    totals, marginals = np.empty(len(parts.bounds) - 1), np.zeros(len(scores))
    _sum_trees(parts, scores, single_root, inside, probability, totals, marginals)
    return totals, marginals


@kernel
def _sum_trees(
    batch: Parts,
    scores: Floats,
    single_root: bool,
    inside_table: Floats,
    probability_table: Floats,
    totals: Floats,
    marginals: Floats,
) -> None:
    parts, inside, probability = bare(batch), bare(inside_table), bare(probability_table)
    for sentence in range(len(totals)):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        n = end - root
        for cell in range(3 * n * n):
            inside[cell], probability[cell] = -np.inf, 0.0
        for arc in range(parts.into[root], parts.into[end]):
            inside[_cell(n, ARC, parts.head[arc] - root, parts.dep[arc] - root)] = scores[arc]
        _sum_inside(inside, n, single_root)
        whole = _cell(n, COMPLETE, 0, n - 1)
        totals[sentence] = inside[whole]
        if inside[whole] > -np.inf:
            probability[whole] = 1.0
            _hand_down(inside, probability, n, single_root)
            for arc in range(parts.into[root], parts.into[end]):
                cell = _cell(n, INCOMPLETE, parts.head[arc] - root, parts.dep[arc] - root)
                marginals[arc] = min(probability[cell], 1.0)


@inline
def _cell(n: int, layer: int, head: int, end: int) -> int:
    return (layer * n + head) * n + end


@inline
def _item(
    inside: Floats, n: int, left: int, right: int, turn: int, single_root: bool
) -> tuple[int, float, int, int, int, int]:
    """Describe one of a span's four items; the two incomplete ones have the first turns.

    Return its cell, its own score, and its terms: term t < count joins the cells `first + t` and
    `second + t * stride`.
    """
    head, end = (right, left) if turn & 1 else (left, right)
    if turn < 2:
        count = 1 if single_root and left == 0 else right - left
        first, second = _cell(n, COMPLETE, left, left), _cell(n, COMPLETE, right, left + 1)
        own = inside[_cell(n, ARC, head, end)]
        return _cell(n, INCOMPLETE, head, end), own, first, second, 1, count if own > -np.inf else 0
    dep = left if turn & 1 else left + 1
    first, second = _cell(n, INCOMPLETE, head, dep), _cell(n, COMPLETE, dep, end)
    return _cell(n, COMPLETE, head, end), 0.0, first, second, n, right - left


@inline
def _sum_inside(inside: Floats, n: int, single_root: bool) -> None:
    for left in range(n - 1, -1, -1):
        inside[_cell(n, COMPLETE, left, left)] = 0.0
        for right in range(left + 1, n):
            for turn in range(4):
                cell, own, first, second, stride, count = _item(
                    inside, n, left, right, turn, single_root
                )
                peak, total = -np.inf, 0.0
                for term in range(count):
                    peak = max(peak, inside[first + term] + inside[second + term * stride])
                if peak == -np.inf:
                    continue
                for term in range(count):
                    gap = inside[first + term] + inside[second + term * stride] - peak
                    if gap > NEGLIGIBLE:
                        total += math.exp(gap)
                inside[cell] = own + (peak + math.log(total))


@inline
def _hand_down(inside: Floats, probability: Floats, n: int, single_root: bool) -> None:
    for left in range(n):
        for right in range(n - 1, left, -1):
            for turn in range(3, -1, -1):
                cell, own, first, second, stride, count = _item(
                    inside, n, left, right, turn, single_root
                )
                if probability[cell] == 0.0:
                    continue
                for term in range(count):
                    one, other = first + term, second + term * stride
                    gap = own + (inside[one] + inside[other]) - inside[cell]
                    if gap > NEGLIGIBLE:
                        share = probability[cell] * math.exp(gap)
                        probability[one] += share
                        probability[other] += share
