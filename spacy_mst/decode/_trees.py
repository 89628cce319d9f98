"""The public decoders, on dense arrays."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spacy_mst._arrays import Ints
from spacy_mst.decode._checks import (
    as_scores,
    check_count,
    check_memory,
    count_nodes,
    memory_budget,
)
from spacy_mst.decode._decoder import TIME_LIMIT, Decoder
from spacy_mst.decode._dense import dense_parts, order_of
from spacy_mst.decode._parts import ARCS_ONLY, MAX_SCORE, Parts, has_tree, heads_of
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.decode.constraints._constraints import ConstraintError, Constraints, list_constraints
from spacy_mst.decode.constraints._penalty import Penalty
from spacy_mst.decode.crossing._chart import count_chart_bytes
from spacy_mst.decode.higher_order._dual import MAX_ITERATIONS
from spacy_mst.decode.higher_order._hill_climb import MAX_STEPS
from spacy_mst.decode.higher_order._ilp import LabelGroups, solve_labelled
from spacy_mst.decode.projective._callback import FamilyScore
from spacy_mst.decode.projective._cube_pruning import BEAM, best_by_cube_pruning
from spacy_mst.decode.spanning._chu_liu_edmonds import best_dense

# Generous estimates of peak memory. A dense sentence has about n^(2 + order) / 3 steps.
BYTES_PER_ARC, BYTES_PER_STEP, BYTES_PER_SOLVER_VARIABLE = 120, 12, 2000


@dataclass(frozen=True, eq=False)
class Solution:
    """A tree from a search that may stop early."""

    heads: Ints
    score: float
    optimal: bool  # whether no tree can score more
    labels: Ints | None = None  # with -1 first, if label scores were given


def eisner(
    arc: ArrayLike,
    *,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Ints:
    """Return the heads of the best projective tree.

    It takes O(n^3) with arcs and siblings (Eisner 1996; McDonald and Pereira 2006), and O(n^4)
    with grandparents or grandsiblings (Koo and Collins 2010).
    """
    parts = _checked_parts(arc, sibling, grandparent, grandsibling)
    return _solve(Decoder("eisner", single_root=bool(single_root)), parts, constraints).heads


def chu_liu_edmonds(
    arc: ArrayLike, *, single_root: bool = True, constraints: Constraints | None = None
) -> Ints:
    """Return the heads of the best tree, whose arcs may cross, in O(n^2)."""
    if constraints is not None:
        decoder = Decoder("chu_liu_edmonds", single_root=bool(single_root))
        return _solve(decoder, _checked_parts(arc), constraints).heads
    n_nodes = count_nodes(arc)
    check_memory(n_nodes, 24 * n_nodes**2)
    heads = best_dense(as_scores("arc", arc, n_nodes, "head, dep"), bool(single_root))
    if heads is None:
        raise no_tree_error(arc_decoder(False, single_root))
    return heads


def one_endpoint_crossing(
    arc: ArrayLike, *, single_root: bool = True, constraints: Constraints | None = None
) -> Ints:
    """Return the heads of the best tree in which all arcs that cross an arc share an endpoint.

    The arc from the root, at position 0, counts. It takes O(n^4) (Pitler, Kannan and Marcus 2013),
    or O(n^2) if the best of all trees is such a tree.
    """
    n_nodes = count_nodes(arc)
    check_memory(n_nodes, count_chart_bytes(n_nodes), "Split the sentence.")
    decoder = Decoder("one_endpoint_crossing", single_root=bool(single_root))
    return _solve(decoder, _checked_parts(arc), constraints).heads


def cube_pruning(
    arc: ArrayLike,
    *,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    score: FamilyScore | None = None,
    beam: int = BEAM,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Ints:
    """Return the heads of a good projective tree, in O(n^3) (Zhang and McDonald 2012).

    `score(head, dep, inner, children)` adds to each arc. `inner` has the head's dependents between
    it and `dep`, counted outwards, and `children` all of `dep`'s own, from left to right.
    Each cell of the chart keeps the best `beam` ways to fill it.
    """
    beam = check_count("beam", beam, 1)
    if score is not None and not callable(score):
        raise ValueError("`score` must be a function of (head, dep, inner, children).")
    if grandparent is not None:
        n_nodes = count_nodes(arc)
        check_memory(n_nodes, 24 * n_nodes**3)
        grandparent = as_scores("grandparent", grandparent, n_nodes, "grandparent, head, dep")
        grandparent = np.require(grandparent, np.float64, ["C", "A", "W"])
    parts, decoder = (
        _checked_parts(arc, sibling, None, grandsibling),
        arc_decoder(True, single_root),
    )
    # Rule out the simpler reasons for having no tree, each of which has its own error.
    _solve(decoder, parts._replace(order=ARCS_ONLY), constraints)
    # The penalty on a broken subtree must be able to outweigh any score.
    bound = np.array([0.0 if score is None and grandparent is None else MAX_SCORE])
    penalty = Penalty(parts, list_constraints(constraints or Constraints()))
    for attempt in penalty.attempts(parts, bound):
        chosen = best_by_cube_pruning(attempt, decoder.single_root, beam, grandparent, score)
        if penalty.obeyed_by(chosen):
            return _heads(parts, chosen)
        if not has_tree(chosen):
            break
    raise ValueError(
        "Found no tree without a part that is forbidden by -inf. A wider `beam` may find one."
    )


def hill_climb(
    arc: ArrayLike,
    *,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    start: str = "eisner",
    max_steps: int = MAX_STEPS,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Ints:
    """Return the heads of a tree that no one change improves (McDonald and Pereira 2006).

    The climb starts from the "eisner" or the "chu_liu_edmonds" tree, and a step takes O(n^2).
    """
    decoder = Decoder("hill_climb", start, max_steps, single_root=bool(single_root))
    return _solve(
        decoder, _checked_parts(arc, sibling, grandparent, grandsibling), constraints
    ).heads


def dual_decomposition(
    arc: ArrayLike,
    *,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    max_iterations: int = MAX_ITERATIONS,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Solution:
    """Return a tree that is certified optimal, or else the best one seen (Koo et al. 2010)."""
    decoder = Decoder("dual", single_root=bool(single_root), max_iterations=max_iterations)
    return _solve(decoder, _checked_parts(arc, sibling, grandparent, grandsibling), constraints)


def ilp(
    arc: ArrayLike,
    *,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    label: ArrayLike | None = None,
    at_most_one: LabelGroups = (),
    time_limit: float = TIME_LIMIT,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> Solution:
    """Return the best tree by integer programming (Martins et al. 2009). Needs `spacy-mst[ilp]`.

    `label[head, dep, label]` adds to an arc's score. `at_most_one` lists groups of labels, of each
    of which a head may have one dependent. After `time_limit` seconds in the solver, the best tree
    known is returned.
    """
    decoder = Decoder("ilp", time_limit=time_limit, single_root=bool(single_root))
    parts = _checked_parts(arc, sibling, grandparent, grandsibling, for_solver=True)
    if label is None:
        if len(at_most_one):
            raise ValueError("`at_most_one` needs the label scores in `label`.")
        return _solve(decoder, parts, constraints)
    label = as_scores("label", label, len(parts.into) - 1, "head, dep, label")
    _check_groups(at_most_one, label.shape[2])
    label_scores = label[parts.head, parts.dep].astype(np.float64)
    # Rule out the simpler reasons for having no tree, each of which has its own error.
    spanning = replace(decoder, name="chu_liu_edmonds")
    _solve(
        spanning,
        parts._replace(arc=parts.arc + label_scores.max(axis=1), order=ARCS_ONLY),
        constraints,
    )
    penalty = Penalty(parts, list_constraints(constraints or Constraints()))
    for attempt in penalty.attempts(parts, label_scores):
        chosen, labels, _, optimal = solve_labelled(
            attempt, label_scores, at_most_one, decoder.single_root, time_limit, constraints is None
        )
        if penalty.obeyed_by(chosen):
            score = tree_scores(parts, chosen)[0] + label_scores[chosen[1:], labels[1:]].sum()
            return Solution(_heads(parts, chosen), float(score), optimal, labels.astype(int))
    outcome = "exists" if optimal else "was found within the time limit"
    if constraints is None:
        raise ValueError(f"No tree that obeys `at_most_one` {outcome}.")
    raise ConstraintError(f"No tree that obeys both `at_most_one` and {constraints} {outcome}.")


def k_best(
    arc: ArrayLike,
    k: int,
    projective: bool = False,
    *,
    sibling: ArrayLike | None = None,
    single_root: bool = True,
    constraints: Constraints | None = None,
) -> list[tuple[float, Ints]]:
    """Return the k best trees as (score, heads), best first, or all trees if there are fewer.

    It takes O(n^3 + k n^2) if projective, and otherwise O(k n^2) (Camerini et al. 1980).
    """
    k = check_count("k", k, 1)
    if sibling is not None and not projective:
        raise ValueError(
            "Sibling scores need projective=True: with crossing arcs they are NP-hard."
        )
    decoder = arc_decoder(projective, single_root)
    parts = _checked_parts(arc, sibling)
    trees = decoder.k_best(parts, _list_size(len(parts.into) - 1, k), constraints)
    if not trees:
        raise no_tree_error(decoder)
    return [(score, _heads(parts, chosen)) for score, chosen in trees]


def arc_decoder(projective: bool, single_root: bool) -> Decoder:
    return Decoder("eisner" if projective else "chu_liu_edmonds", single_root=bool(single_root))


def no_tree_error(decoder: Decoder) -> ValueError:
    kind = decoder.tree_class + (" with a single root" if decoder.single_root else "")
    return ValueError(f"The scores admit no {kind}: too many parts are forbidden by -inf.")


def _checked_parts(
    arc: ArrayLike,
    sibling: ArrayLike | None = None,
    grandparent: ArrayLike | None = None,
    grandsibling: ArrayLike | None = None,
    for_solver: bool = False,
) -> Parts:
    """Check dense tables and the memory that they need, and turn them into `Parts`."""
    n_nodes, order = count_nodes(arc), order_of(sibling, grandparent, grandsibling)
    n_arcs, n_steps = n_nodes**2, 0 if order == ARCS_ONLY else n_nodes ** (2 + order) // 3
    solver_bytes = BYTES_PER_SOLVER_VARIABLE * (3 * n_arcs + n_steps) if for_solver else 0
    check_memory(n_nodes, BYTES_PER_ARC * n_arcs + BYTES_PER_STEP * n_steps + solver_bytes)
    tables = (
        ("sibling", sibling, "head, inner, dep"),
        ("grandparent", grandparent, "grandparent, head, dep"),
        ("grandsibling", grandsibling, "grandparent, head, inner, dep"),
    )
    return dense_parts(
        as_scores("arc", arc, n_nodes, "head, dep"),
        *(
            None if table is None else as_scores(name, table, n_nodes, axes)
            for name, table, axes in tables
        ),
    )


def _check_groups(groups: LabelGroups, n_labels: int) -> None:
    for group in groups:
        if not np.iterable(group) or not all(
            isinstance(label, int | np.integer) and 0 <= label < n_labels for label in group
        ):
            raise ValueError(
                f"`at_most_one` must hold lists of labels from 0 to {n_labels - 1}, not {group!r}."
            )


def _list_size(n_nodes: int, k: int) -> int:
    """Return k, or the number of trees if that is less. Raise if they would not fit in memory."""
    n_trees = min(k, n_nodes ** max(n_nodes - 2, 0))  # Cayley's formula.
    if n_trees * (1000 + 100 * n_nodes) > memory_budget():
        raise ValueError(f"{k:,} trees of {n_nodes - 1:,} words would exhaust memory. Lower `k`.")
    return n_trees


def _solve(decoder: Decoder, parts: Parts, constraints: Constraints | None) -> Solution:
    """Decode one sentence, and raise a ValueError that says why if no tree is found."""
    if constraints is None:
        chosen, [optimal] = decoder.solve(parts)
    else:
        chosen, optimal = decoder.solve_constrained(parts, constraints)
    score = float(tree_scores(parts, chosen)[0])
    if score > -np.inf:
        return Solution(_heads(parts, chosen), score, bool(optimal))
    if has_tree(chosen) or (decoder.name == "ilp" and not optimal):
        raise ValueError(
            "Found no tree without a part that is forbidden by -inf. Only `ilp`, given the time, "
            "can tell whether there is one."
        )
    raise no_tree_error(decoder)


def _heads(parts: Parts, chosen: Ints) -> Ints:
    return heads_of(parts, chosen).astype(int)
