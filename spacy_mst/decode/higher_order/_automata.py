"""Head automata: each head picks its context and its dependents with no regard for the others."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats
from spacy_mst._kernels._jit import inline
from spacy_mst.decode._parts import GRANDPARENTS, Parts, count_contexts, side_size, step_index


class Automata(NamedTuple):
    """The state of all head automata.

    An arc has two *roles*. Role `2 * arc` is its use as a dependent in its head's automaton, and
    the next role is its use as a context in its dependent's.
    """

    multiplier: Floats  # what an automaton pays for each role
    surplus: Floats  # each role's uses by the automata, less its use by the tree
    path: Floats  # the best way to each place on one head's two sides, in each context


def make_automata(parts: Parts, n_nodes: int) -> Automata:
    n_roles = 2 * len(parts.head)
    return Automata(np.zeros(n_roles), np.zeros(n_roles), np.empty((n_nodes + 3) * n_nodes))


@inline
def run_automaton(parts: Parts, automata: Automata, head: int, only_child: bool) -> float:
    """Return the best score of a head's chains less their multipliers, and count the roles used."""
    contexts, path = count_contexts(parts.into, parts.order, head), automata.path
    n_left, n_right = (
        side_size(parts.side_start, 2 * head),
        side_size(parts.side_start, 2 * head + 1),
    )
    right = (n_left + 2) * contexts  # A side's places are its head, its arcs and its stop.
    for direction in range(2):
        _walk_side(parts, automata, 2 * head + direction, direction * right, only_child)
    has_context = parts.order == GRANDPARENTS and parts.into[head] < parts.into[head + 1]
    best, best_context = -np.inf, 0
    for context in range(contexts):
        score = path[right - contexts + context] + path[right + (n_right + 1) * contexts + context]
        if has_context:
            score -= _multiplier(parts, automata, parts.into[head] + context, 1)
        if score > best:
            best, best_context = score, context
    if has_context:
        automata.surplus[2 * (parts.into[head] + best_context) + 1] += 1.0
    for direction in range(2):
        side, start = 2 * head + direction, direction * right + best_context
        target = side_size(parts.side_start, side)
        while target > 0:
            step = step_index(parts, side, 0, target) + best_context
            best_source, best_score = 0, -np.inf
            for source in range(_count_sources(parts, side, target, only_child)):
                score = path[start + source * contexts] + parts.chain[step + source * contexts]
                if score > best_score:
                    best_source, best_score = source, score
            target = best_source - 1
            if target >= 0:
                automata.surplus[2 * parts.side_arcs[parts.side_start[side] + target]] += 1.0
    return best


@inline
def _walk_side(parts: Parts, automata: Automata, side: int, start: int, only_child: bool) -> None:
    """Run Viterbi along one side of a head in each context, into `automata.path[start:]`."""
    contexts, path = count_contexts(parts.into, parts.order, side >> 1), automata.path
    size = side_size(parts.side_start, side)
    for context in range(contexts):
        path[start + context] = 0.0
    for target in range(size + 1):
        step, n_sources = (
            step_index(parts, side, 0, target),
            _count_sources(parts, side, target, only_child),
        )
        multiplier = 0.0
        if target < size:
            multiplier = _multiplier(
                parts, automata, parts.side_arcs[parts.side_start[side] + target], 0
            )
        for context in range(contexts):
            best = -np.inf
            for source in range(n_sources):
                offset = source * contexts + context
                best = max(best, path[start + offset] + parts.chain[step + offset])
            path[start + (target + 1) * contexts + context] = best - multiplier


@inline
def _count_sources(parts: Parts, side: int, target: int, only_child: bool) -> int:
    return 1 if only_child and target < side_size(parts.side_start, side) else target + 1


@inline
def _multiplier(parts: Parts, automata: Automata, arc: int, role: int) -> float:
    return automata.multiplier[2 * arc + role] if parts.arc[arc] > -np.inf else np.inf
