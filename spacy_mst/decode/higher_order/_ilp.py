"""Exact non-projective decoding of any order, with rules on labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.decode._parts import Parts, check_scores, has_tree, no_trees
from spacy_mst.decode._tree_scores import tree_scores
from spacy_mst.decode.higher_order._dual import best_by_dual
from spacy_mst.decode.higher_order._flow import add_labels, add_tree
from spacy_mst.decode.higher_order._program import IntegerProgram, import_highs
from spacy_mst.decode.spanning._chu_liu_edmonds import best_spanning

LabelGroups = Sequence[Sequence[int]]


class Answer(NamedTuple):
    """One sentence's tree, with -1 throughout if none was found."""

    chosen: Ints
    labels: Ints
    score: float
    optimal: bool


def best_labelled(
    parts: Parts, label_scores: Floats, groups: LabelGroups, single_root: bool, time_limit: float
) -> tuple[Ints, Ints]:
    """Return `chosen` and each node's label for one sentence. See `solve_labelled`."""
    return solve_labelled(parts, label_scores, groups, single_root, time_limit)[:2]


def solve_labelled(
    parts: Parts,
    label_scores: Floats,
    groups: LabelGroups,
    single_root: bool,
    time_limit: float,
    projective_start: bool = True,
) -> Answer:
    """Find the best tree in which no head has two dependents with labels of one group.

    `label_scores[arc, label]` adds to `parts.arc`. If time runs out, the best tree known is given.
    """
    import_highs()  # Fail on every sentence alike, not only on those that need the solver.
    label_scores = np.asarray(label_scores, np.float64)
    in_group = np.zeros((len(groups), label_scores.shape[1]), bool)
    for row, group in zip(in_group, groups, strict=True):
        row[list(group)] = True
    unruled = parts._replace(arc=parts.arc + label_scores.max(axis=1))
    check_scores(unruled)
    if np.diff(parts.into).max() <= 1:
        chosen, certified = best_spanning(unruled, single_root), True  # There is no choice of tree.
    else:
        chosen, [certified] = best_by_dual(unruled, single_root, projective_start)
    if not has_tree(chosen):
        return Answer(chosen, no_trees(parts), -np.inf, True)
    labels = _label_greedily(parts, chosen, label_scores, in_group)
    known = _answer(parts, chosen, labels, label_scores)
    rules_cost_nothing = (labels[1:] == label_scores[chosen[1:]].argmax(axis=1)).all()
    if certified and rules_cost_nothing:
        return known._replace(optimal=True)
    solved = run_solver(parts, label_scores, in_group, single_root, time_limit)
    return solved if solved.score >= known.score else known._replace(optimal=solved.optimal)


def run_solver(
    parts: Parts, label_scores: Floats, in_group: Bools, single_root: bool, time_limit: float
) -> Answer:
    """Solve the integer program of a sentence in which every word has a candidate arc."""
    program = IntegerProgram()
    arcs = add_tree(program, parts, single_root)
    variables, arc, label = add_labels(program, parts, arcs, label_scores, in_group)
    values, finished = program.solve(time_limit)
    chosen, labels = no_trees(parts), no_trees(parts)
    if values is not None:
        taken = values[variables] > 0.5
        chosen[parts.dep[arc[taken]]], labels[parts.dep[arc[taken]]] = arc[taken], label[taken]
    return _answer(parts, chosen, labels, label_scores)._replace(optimal=finished)


def _label_greedily(parts: Parts, chosen: Ints, label_scores: Floats, in_group: Bools) -> Ints:
    """Let the words take their best remaining labels in turn. A word that finds none gets -1."""
    labels, scores = no_trees(parts), label_scores[chosen[1:]]
    labels[1:] = scores.argmax(axis=1)
    heads = parts.head[chosen[1:]]
    used = np.zeros((len(chosen), len(in_group)), bool)
    ruled = np.flatnonzero(in_group[:, labels[1:]].any(axis=0))
    for word in ruled[np.argsort(-scores[ruled].max(axis=1), kind="stable")]:
        remaining = np.where(in_group[used[heads[word]]].any(axis=0), -np.inf, scores[word])
        label = remaining.argmax()
        labels[word + 1] = label if remaining[label] > -np.inf else -1
        used[heads[word]] |= in_group[:, label]
    return labels


def _answer(parts: Parts, chosen: Ints, labels: Ints, label_scores: Floats) -> Answer:
    """Score a labelled tree. One with a missing label or a forbidden part counts as none."""
    if (labels[1:] >= 0).all():
        score = tree_scores(parts, chosen)[0] + label_scores[chosen[1:], labels[1:]].sum()
        if score > -np.inf:
            return Answer(chosen, labels, float(score), False)
    return Answer(no_trees(parts), no_trees(parts), -np.inf, False)
