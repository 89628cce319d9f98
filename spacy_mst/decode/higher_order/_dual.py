"""Dual decomposition between a spanning tree and head automata (Koo et al. 2010).

An arc's Lagrange multiplier is taken from the automata and added to the tree. For any multipliers,
the two best scores add up to a bound on every tree's score. Subgradient steps lower the bound,
and a tree that reaches it is certified to be the best.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, Parts, max_nodes, no_trees
from spacy_mst.decode._tree_scores import score_tree
from spacy_mst.decode.higher_order._automata import Automata, make_automata, run_automaton
from spacy_mst.decode.higher_order._hill_climb import MAX_STEPS, best_by_climbing, climb
from spacy_mst.decode.spanning._chu_liu_edmonds import (
    Groups,
    best_spanning,
    find_heads,
    load_arcs,
    make_groups,
    store_tree,
)

MAX_ITERATIONS = 500
# Overshooting the best known score ends the search sooner. The steps shrink whenever the bound
# has not fallen for a while, and momentum damps their zigzag.
BOLDNESS, PATIENCE, SHRINKAGE, MOMENTUM = 1.5, 15, 0.7, 0.3


class _Subgradient(NamedTuple):
    tree: Ints  # the spanning tree at the present multipliers
    adjusted: Floats  # each arc's score plus its multipliers
    direction: Floats  # of the last step, for each role


def best_by_dual(
    parts: Parts,
    single_root: bool,
    projective_start: bool = True,
    max_steps: int = MAX_STEPS,
    max_iterations: int = MAX_ITERATIONS,
) -> tuple[Ints, Bools]:
    """Return `chosen`, never worse than the climber's, and whether each sentence is certified."""
    if parts.order == ARCS_ONLY:
        return best_spanning(parts, single_root), np.ones(len(parts.bounds) - 1, bool)
    chosen = best_by_climbing(parts, single_root, projective_start, max_steps)
    longest, n_arcs = max_nodes(parts.bounds), len(parts.head)
    search = _Subgradient(no_trees(parts), np.empty(n_arcs), np.zeros(2 * n_arcs))
    automata, groups = make_automata(parts, longest), make_groups(longest)
    certified = np.zeros(len(parts.bounds) - 1, bool)
    _tighten(parts, chosen, single_root, max_iterations, search, automata, groups, certified)
    if not certified.all():
        climb(parts, chosen, single_root, max_steps)
    return chosen, certified


@kernel
def _tighten(
    batch: Parts,
    chosen: Ints,
    single_root: bool,
    max_iterations: int,
    search_space: _Subgradient,
    automata_space: Automata,
    groups: Groups,
    certified: Bools,
) -> None:
    """Take subgradient steps on each sentence until its tree meets the bound or the steps run out.

    `chosen` starts as the climber's trees, and takes any better one. `certified` is set for each
    sentence whose tree is proved the best.
    """
    parts, search, automata = bare(batch), bare(search_space), bare(automata_space)
    for sentence in range(len(certified)):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        if chosen[end - 1] < 0:
            certified[sentence] = True  # There is no tree, or no word.
            continue
        best = score_tree(parts, bare(chosen), root, end)
        lowest, boldness, stalled = np.inf, BOLDNESS, 0
        for _ in range(max_iterations):
            bound = _solve_apart(parts, root, end, single_root, search, automata, bare(groups))
            if not bound > -np.inf:
                certified[sentence] = True
                break
            score = score_tree(parts, search.tree, root, end)
            if score > best:
                best = score
                for word in range(root + 1, end):
                    chosen[word] = search.tree[word]
            if bound - best <= 1e-9 + 1e-13 * abs(bound):
                certified[sentence] = True
                break
            stalled += 1
            if bound < lowest:
                lowest, stalled = bound, 0
            elif stalled >= PATIENCE:
                boldness, stalled = boldness * SHRINKAGE, 0
            gap = bound - best if best > -np.inf else 1.0
            _subgradient_step(
                2 * parts.into[root], 2 * parts.into[end], boldness * gap, search, automata
            )


@inline
def _solve_apart(
    parts: Parts,
    root: int,
    end: int,
    single_root: bool,
    search: _Subgradient,
    automata: Automata,
    groups: Groups,
) -> float:
    """Solve both halves at these multipliers, note where they differ, and return the bound."""
    for arc in range(parts.into[root], parts.into[end]):
        search.adjusted[arc] = (
            parts.arc[arc] + automata.multiplier[2 * arc] + automata.multiplier[2 * arc + 1]
        )
        automata.surplus[2 * arc] = automata.surplus[2 * arc + 1] = 0.0
    load_arcs(parts, search.adjusted, root, end, groups)
    if not find_heads(groups, end - root, single_root):
        return -np.inf
    store_tree(parts, root, end, groups, search.tree)
    bound = 0.0
    for node in range(root, end):
        bound += run_automaton(parts, automata, node, single_root and node == root)
        if node > root:
            arc = search.tree[node]
            bound += search.adjusted[arc]
            automata.surplus[2 * arc] -= 1.0
            automata.surplus[2 * arc + 1] -= parts.order == GRANDPARENTS
    return bound


@inline
def _subgradient_step(
    first: int, last: int, drop: float, search: _Subgradient, automata: Automata
) -> None:
    """Take the step that would lower the bound by `drop` if it were linear (Polyak's rule)."""
    norm = 0.0
    for role in range(first, last):
        direction = automata.surplus[role] + MOMENTUM * search.direction[role]
        search.direction[role] = direction if abs(direction) > 1e-6 else 0.0
        norm += direction * direction
    step = drop / max(norm, 1.0)
    for role in range(first, last):
        automata.multiplier[role] += step * search.direction[role]
