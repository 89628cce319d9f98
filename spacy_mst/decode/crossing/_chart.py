"""The chart over the items of `_rules.py`, in O(n^2) for each arc that is allowed."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._checks import check_memory
from spacy_mst.decode._parts import Parts, no_trees
from spacy_mst.decode.crossing._rules import (
    APART,
    EITHER,
    FIRST_ABOVE,
    FIRST_SPLIT,
    INTERVAL,
    MAX_FACTORS,
    N_STATES,
    NEITHER,
    ROOT_ARC,
    SECOND_ABOVE,
    SECOND_SPLIT,
    TREE,
    WORD_ARC,
    Rules,
    compile_rules,
)

_EXTERIOR_KINDS = EITHER + 1 - NEITHER
_NO_FACTOR = 0  # The place of the root's arc to itself, which is lent a score of 0.
_STACK_ENTRY = 5  # An item to expand is its kind, three nodes and state.


class CrossingChart(NamedTuple):
    """The items of one sentence. One more node follows its last word, and has no arcs."""

    n_nodes: int
    first_item: Ints  # [i * n_nodes + j], of those with an exterior node
    scores: Floats  # [item * N_STATES + state]
    possible: Ints  # 1 if any state of an item is
    nodes: Ints  # the present i, j, x, k and l
    places: Ints  # of the present factors in `scores`; an absent factor is _NO_FACTOR
    winner: Ints  # the best rule, case, k and l for the item that is being expanded
    stack: Ints


def count_chart_bytes(n_nodes: int) -> int:
    return _count_items(n_nodes + 1) * (8 * N_STATES + 1)


def _count_items(n_nodes: int) -> int:
    return NEITHER * n_nodes**2 + _EXTERIOR_KINDS * n_nodes * (n_nodes - 1) * (n_nodes - 2) // 3


def best_in_chart(parts: Parts, single_root: bool) -> Ints:
    """Return `chosen` for one sentence that has words. It is all -1 if the class has no tree."""
    chosen = no_trees(parts)
    check_memory(len(chosen), count_chart_bytes(len(chosen)), "Split the sentence.")
    chart = _make_chart(len(chosen) + 1)
    arcs = chart.scores.reshape(-1, N_STATES)[: TREE * chart.n_nodes**2]
    arcs = arcs.reshape(TREE, chart.n_nodes, chart.n_nodes, N_STATES)
    arcs[:] = -np.inf
    kinds = np.where(single_root & (parts.head == 0), ROOT_ARC, WORD_ARC)
    arcs[kinds, parts.head, parts.dep, FIRST_ABOVE] = parts.arc
    arcs[kinds, parts.dep, parts.head, SECOND_ABOVE] = parts.arc
    chart.possible[: arcs.size // N_STATES] = arcs.max(axis=3).ravel() > -np.inf
    chart.scores[_NO_FACTOR] = 0.0
    heads = no_trees(parts)
    _decode(compile_rules(), chart, TREE if single_root else INTERVAL, heads)
    found = np.flatnonzero(heads[parts.dep] == parts.head)
    chosen[parts.dep[found]] = found
    return chosen


def _make_chart(n_nodes: int) -> CrossingChart:
    i, j = np.ogrid[:n_nodes, :n_nodes]
    sizes = (_EXTERIOR_KINDS * (n_nodes - (j - i + 1)) * (i < j)).ravel()
    n_items = _count_items(n_nodes)
    return CrossingChart(
        n_nodes,
        first_item=NEITHER * n_nodes**2 + np.cumsum(sizes) - sizes,
        scores=np.empty(n_items * N_STATES),
        possible=np.empty(n_items, np.uint8),
        nodes=np.zeros(SECOND_SPLIT + 1, np.int64),
        places=np.zeros(MAX_FACTORS, np.int64),
        winner=np.zeros(4, np.int64),
        # Each item on it is an arc, or has a gap between two words to itself.
        stack=np.empty(_STACK_ENTRY * (2 * n_nodes + MAX_FACTORS), np.int64),
    )


@kernel
def _decode(tables: Rules, space: CrossingChart, goal: int, heads: Ints) -> None:
    """Fill the chart from narrow items to wide ones, and write the best tree's `heads`, if any."""
    rules, chart, last = bare(tables), bare(space), space.n_nodes - 1
    for width in range(1, last + 1):
        for i in range(last + 1 - width):
            _fill(rules, chart, INTERVAL, i, i + width, 0)
            for x in range(last + 1):
                if not i <= x <= i + width:
                    for kind in range(NEITHER, EITHER + 1):
                        _fill(rules, chart, kind, i, i + width, x)
    _fill(rules, chart, TREE, 0, last, 0)
    if chart.scores[_item(chart, goal, 0, last, 0) * N_STATES + APART] > -np.inf:
        _read_tree(rules, chart, goal, bare(heads))


@inline
def _item(chart: CrossingChart, kind: int, i: int, j: int, x: int) -> int:
    """Return the number of an item in the chart."""
    if kind < NEITHER:
        return (kind * chart.n_nodes + i) * chart.n_nodes + j
    exterior = x if x < i else x - (j - i + 1)
    return chart.first_item[i * chart.n_nodes + j] + exterior * _EXTERIOR_KINDS + kind - NEITHER


@inline
def _fill(rules: Rules, chart: CrossingChart, kind: int, i: int, j: int, x: int) -> None:
    """Score an item in each of its states."""
    item = _item(chart, kind, i, j, x)
    for state in range(N_STATES):
        chart.scores[item * N_STATES + state] = -np.inf
    chart.possible[item] = kind == INTERVAL and j == i + 1
    if chart.possible[item]:
        chart.scores[item * N_STATES + APART] = 0.0
    _apply_rules(rules, chart, kind, i, j, x, -1)


@inline
def _apply_rules(
    rules: Rules, chart: CrossingChart, kind: int, i: int, j: int, x: int, wanted: int
) -> None:
    """Raise an item's scores by every rule and split.

    With a `wanted` state that is not negative, only record that state's best rule in `winner`.
    """
    item, best = _item(chart, kind, i, j, x), -np.inf
    chart.nodes[0], chart.nodes[1], chart.nodes[2] = i, j, x
    for rule in range(rules.first_rule[kind], rules.first_rule[kind + 1]):
        # Most arcs are pruned, so look at a rule's arc as soon as both its ends are known.
        first_kind, start, _, _ = _factor(rules, chart, rule, 0)
        arcs = _item(chart, WORD_ARC, start, 0, 0)
        end = rules.factors[4 * rule * MAX_FACTORS + 2] if first_kind == WORD_ARC else -1
        if 0 <= end < FIRST_SPLIT and not chart.possible[arcs + chart.nodes[end]]:
            continue
        n_splits = rules.n_splits[rule]
        for k in range(i + 1, j if n_splits else i + 2):
            if end == FIRST_SPLIT and not chart.possible[arcs + k]:
                continue
            for split in range(k + 1, j if n_splits == 2 else k + 2):
                if end == SECOND_SPLIT and not chart.possible[arcs + split]:
                    continue
                chart.nodes[FIRST_SPLIT], chart.nodes[SECOND_SPLIT] = k, split
                if _place_factors(rules, chart, rule):
                    best = _apply_cases(rules, chart, rule, item, wanted, best)
        chart.possible[item] |= best > -np.inf


@inline
def _apply_cases(
    rules: Rules, chart: CrossingChart, rule: int, item: int, wanted: int, best: float
) -> float:
    """Try a rule's combinations of states on the placed factors. Return the best score so far."""
    scores, cases = chart.scores, rules.cases
    a, b, c, d = chart.places[0], chart.places[1], chart.places[2], chart.places[3]
    for case in range(rules.first_case[rule], rules.first_case[rule + 1]):
        at = case * (1 + MAX_FACTORS)
        score = scores[a + cases[at + 1]] + scores[b + cases[at + 2]]
        score += scores[c + cases[at + 3]] + scores[d + cases[at + 4]]
        if wanted < 0:
            place = item * N_STATES + int(cases[at])
            scores[place], best = max(scores[place], score), max(best, score)
        elif cases[at] == wanted and score > best:
            best = score
            chart.winner[0], chart.winner[1] = rule, case
            chart.winner[2], chart.winner[3] = chart.nodes[FIRST_SPLIT], chart.nodes[SECOND_SPLIT]
    return best


@inline
def _factor(
    rules: Rules, chart: CrossingChart, rule: int, factor: int
) -> tuple[int, int, int, int]:
    """Return the kind and the nodes of one of a rule's factors."""
    at, factors, nodes = 4 * (rule * MAX_FACTORS + factor), rules.factors, chart.nodes
    return factors[at], nodes[factors[at + 1]], nodes[factors[at + 2]], nodes[factors[at + 3]]


@inline
def _place_factors(rules: Rules, chart: CrossingChart, rule: int) -> bool:
    """Fill in `chart.places`, unless a factor is impossible."""
    for factor in range(MAX_FACTORS):
        chart.places[factor] = _NO_FACTOR
    for factor in range(rules.n_factors[rule]):
        kind, i, j, x = _factor(rules, chart, rule, factor)
        item = _item(chart, kind, i, j, x)
        if not chart.possible[item]:
            return False
        chart.places[factor] = item * N_STATES
    return True


@inline
def _read_tree(rules: Rules, chart: CrossingChart, goal: int, heads: Ints) -> None:
    """Write the best tree to `heads`, from the top down.

    The chart keeps no back-pointers, so each item on the way tries its rules again.
    """
    stack = chart.stack
    size = _push(stack, 0, goal, 0, chart.n_nodes - 1, 0, APART)
    while size:
        size -= _STACK_ENTRY
        kind, state = stack[size], stack[size + 4]
        i, j, x = stack[size + 1], stack[size + 2], stack[size + 3]
        if kind <= ROOT_ARC:
            head, dep = (i, j) if state == FIRST_ABOVE else (j, i)
            heads[dep] = head
        elif not (kind == INTERVAL and j == i + 1 and state == APART):
            _apply_rules(rules, chart, kind, i, j, x, state)
            rule, case = chart.winner[0], chart.winner[1]
            chart.nodes[FIRST_SPLIT], chart.nodes[SECOND_SPLIT] = chart.winner[2], chart.winner[3]
            for factor in range(rules.n_factors[rule]):
                kind, i, j, x = _factor(rules, chart, rule, factor)
                state = rules.cases[case * (1 + MAX_FACTORS) + 1 + factor]
                size = _push(stack, size, kind, i, j, x, state)


@inline
def _push(stack: Ints, size: int, kind: int, i: int, j: int, x: int, state: int) -> int:
    stack[size], stack[size + 4] = kind, state
    stack[size + 1], stack[size + 2], stack[size + 3] = i, j, x
    return size + _STACK_ENTRY
