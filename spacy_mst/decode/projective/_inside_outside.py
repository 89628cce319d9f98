"""Sums over all projective trees under arc scores, by inside-outside on Eisner's chart, in O(n^3).

Inside scores are logarithms. The outside pass hands each item's probability down to its children,
so it needs no range beyond 0 to 1. A draw follows one way down instead of all.
"""

import math

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, max_nodes

# The three n x n layers of a table, each indexed [head, other end].
_COMPLETE_LAYER, _INCOMPLETE_LAYER, _ARC_LAYER = 0, 1, 2
_MIN_LOG_SHARE = -60.0  # A term with a smaller share of its sum is left out.


def projective_marginals(parts: Parts, scores: Floats, single_root: bool) -> tuple[Floats, Floats]:
    """Return each sentence's log partition and each arc's probability, over projective trees."""
    inside, probability = np.empty((2, 3 * max_nodes(parts.bounds) ** 2))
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
    """Run the inside and outside passes on each sentence, to fill `totals` and `marginals`."""
    parts, inside, probability = bare(batch), bare(inside_table), bare(probability_table)
    for sentence in range(len(totals)):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        n = end - root
        for cell in range(3 * n * n):
            probability[cell] = 0.0
        _sum_inside(parts, bare(scores), root, inside, n, single_root)
        whole = _cell(n, _COMPLETE_LAYER, 0, n - 1)
        totals[sentence] = inside[whole]
        if inside[whole] > -np.inf:
            probability[whole] = 1.0
            _hand_down(inside, probability, n, single_root)
            for arc in range(parts.into[root], parts.into[end]):
                cell = _cell(n, _INCOMPLETE_LAYER, parts.head[arc] - root, parts.dep[arc] - root)
                marginals[arc] = min(probability[cell], 1.0)


def draw_projective(parts: Parts, single_root: bool, n: int, random: np.random.Generator) -> Ints:
    """Return `chosen` for each of n trees. The one sentence must have a tree."""
    n_nodes = len(parts.into) - 1
    arc_at = np.empty((n_nodes, n_nodes), np.int32)
    arc_at[parts.head, parts.dep] = np.arange(len(parts.arc))
    trees, stack = np.full((n, n_nodes), -1, np.int32), np.empty(2 * n_nodes, np.int64)
    _draw(parts, single_root, np.empty(3 * n_nodes**2), arc_at, stack, random, trees)
    return trees


@kernel
def _draw(
    sentence: Parts,
    single_root: bool,
    inside_table: Floats,
    arc_at: Ints,
    stack: Ints,
    random: np.random.Generator,
    trees: Ints,
) -> None:
    """Fill each row of `trees` with a draw.

    From the top down, each item takes one of its terms, by that term's share of the sum.
    """
    parts, inside, n = bare(sentence), bare(inside_table), len(arc_at)
    _sum_inside(parts, parts.arc, 0, inside, n, single_root)
    for draw in range(len(trees)):
        stack[0], size = _cell(n, _COMPLETE_LAYER, 0, n - 1), 1
        while size:
            size -= 1
            layer, head, end = stack[size] // (n * n), stack[size] // n % n, stack[size] % n
            if head == end:
                continue
            if layer == _INCOMPLETE_LAYER:
                trees[draw, end] = arc_at[head, end]
            turn = 2 * (layer == _COMPLETE_LAYER) + (end < head)
            _, _, first, second, stride, count = _item(
                inside, n, min(head, end), max(head, end), turn, single_root
            )
            term = _pick_term(inside, first, second, stride, count, random.random())
            stack[size], stack[size + 1] = first + term, second + term * stride
            size += 2


@inline
def _pick_term(
    inside: Floats, first: int, second: int, stride: int, count: int, point: float
) -> int:
    """Return the term at `point`, from 0 to 1, in their cumulative distribution."""
    peak, total = _sum_terms(inside, first, second, stride, count)
    rest, picked = point * total, 0
    for term in range(count):
        gap = inside[first + term] + inside[second + term * stride] - peak
        if gap > _MIN_LOG_SHARE and rest >= 0:
            rest, picked = rest - math.exp(gap), term
    return picked


@inline
def _sum_terms(
    inside: Floats, first: int, second: int, stride: int, count: int
) -> tuple[float, float]:
    """Return the log of an item's largest term, and the sum of all in units of that one."""
    peak, total = -np.inf, 0.0
    for term in range(count):
        peak = max(peak, inside[first + term] + inside[second + term * stride])
    for term in range(count if peak > -np.inf else 0):
        gap = inside[first + term] + inside[second + term * stride] - peak
        if gap > _MIN_LOG_SHARE:
            total += math.exp(gap)
    return peak, total


@inline
def _cell(n: int, layer: int, head: int, end: int) -> int:
    return (layer * n + head) * n + end


@inline
def _item(
    inside: Floats, n: int, left: int, right: int, turn: int, single_root: bool
) -> tuple[int, float, int, int, int, int]:
    """Describe one of a span's four items. Turns 0 and 1 are incomplete, and odd ones point left.

    Return its cell, its own score, and its terms: term t < count joins the cells `first + t` and
    `second + t * stride`.
    """
    head, end = (right, left) if turn & 1 else (left, right)
    if turn < 2:
        count = 1 if single_root and left == 0 else right - left
        first, second = (
            _cell(n, _COMPLETE_LAYER, left, left),
            _cell(n, _COMPLETE_LAYER, right, left + 1),
        )
        own = inside[_cell(n, _ARC_LAYER, head, end)]
        return (
            _cell(n, _INCOMPLETE_LAYER, head, end),
            own,
            first,
            second,
            1,
            count if own > -np.inf else 0,
        )
    dep = left if turn & 1 else left + 1
    first, second = _cell(n, _INCOMPLETE_LAYER, head, dep), _cell(n, _COMPLETE_LAYER, dep, end)
    return _cell(n, _COMPLETE_LAYER, head, end), 0.0, first, second, n, right - left


@inline
def _sum_inside(
    parts: Parts, scores: Floats, root: int, inside: Floats, n: int, single_root: bool
) -> None:
    """Fill `inside` with the log of each item's summed weights."""
    for cell in range(3 * n * n):
        inside[cell] = -np.inf
    for arc in range(parts.into[root], parts.into[root + n]):
        inside[_cell(n, _ARC_LAYER, parts.head[arc] - root, parts.dep[arc] - root)] = scores[arc]
    for left in range(n - 1, -1, -1):
        inside[_cell(n, _COMPLETE_LAYER, left, left)] = 0.0
        for right in range(left + 1, n):
            for turn in range(4):
                cell, own, first, second, stride, count = _item(
                    inside, n, left, right, turn, single_root
                )
                peak, total = _sum_terms(inside, first, second, stride, count)
                if peak > -np.inf:
                    inside[cell] = own + (peak + math.log(total))


@inline
def _hand_down(inside: Floats, probability: Floats, n: int, single_root: bool) -> None:
    """Run the outside pass: share each item's probability among its terms, widest first."""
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
                    if gap > _MIN_LOG_SHARE:
                        share = probability[cell] * math.exp(gap)
                        probability[one] += share
                        probability[other] += share
