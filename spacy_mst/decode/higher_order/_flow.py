"""Non-projective decoding of any order as an integer program (Martins, Smith and Xing 2009).

The root sends one unit of flow to each word along chosen arcs, which rules out cycles. Each chain
is a path of steps from its head to its stop, in the context that is chosen.
"""

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.decode._dense import list_sides
from spacy_mst.decode._parts import ARCS_ONLY, GRANDPARENTS, Parts
from spacy_mst.decode.higher_order._program import IntegerProgram


def add_tree(program: IntegerProgram, parts: Parts, single_root: bool) -> Ints:
    """Describe the trees of one sentence and their scores. Return the variable of each arc."""
    n_words, word = len(parts.into) - 2, parts.dep - 1
    from_root = parts.head == 0
    arcs = program.variables(parts.arc, whole=True)
    program.add(program.rows(n_words, 1, 1)[word], arcs)
    if single_root:
        program.add(program.rows(1, 1, 1), arcs[from_root])

    flow = program.variables(np.zeros(len(arcs)), upper=n_words)
    kept = program.rows(n_words, 1, 1)
    program.add(kept[word], flow)
    program.add(kept[parts.head[~from_root] - 1], flow[~from_root], -1.0)
    capacity = program.rows(len(arcs), -np.inf, 0)
    program.add(capacity, flow)
    program.add(capacity, arcs, np.where(from_root, -n_words, 1 - n_words))

    # The flow implies that no two words head each other, but only once the arcs are whole.
    pair = np.minimum(parts.head, parts.dep) * np.int64(n_words + 1) + np.maximum(
        parts.head, parts.dep
    )
    _, pair, sizes = np.unique(pair, return_inverse=True, return_counts=True)
    mutual = sizes[pair] == 2
    program.add(program.rows(len(sizes), 0, 1)[pair[mutual]], arcs[mutual])
    if parts.order != ARCS_ONLY:
        _add_chains(program, parts, arcs)
    return arcs


def _add_chains(program: IntegerProgram, parts: Parts, arcs: Ints) -> None:
    """Add the steps' variables, and the rows that tie them to the chosen arcs."""
    chain = program.variables(parts.chain)
    for side in list_sides(parts):
        steps, size, contexts = chain[side.place], len(side.arcs), side.place.shape[1]
        has_context = parts.order == GRANDPARENTS and side.head > 0
        starts = program.rows(contexts, float(not has_context), float(not has_context))
        if has_context:
            program.add(starts, arcs[parts.into[side.head] : parts.into[side.head + 1]], -1.0)
        # In each context, a path leaves the head once and leaves each dependent that it reaches.
        leaves = np.append(starts, program.rows(size * contexts, 0, 0)).reshape(-1, contexts)
        program.add(leaves[side.source], steps)
        goes_on = side.target < size
        program.add(leaves[side.target[goes_on] + 1], steps[goes_on], -1.0)
        reached = program.rows(size, 0, 0)
        program.add(reached[side.target[goes_on], None], steps[goes_on])
        program.add(reached, arcs[side.arcs], -1.0)


def add_labels(
    program: IntegerProgram, parts: Parts, arcs: Ints, label_scores: Floats, in_group: Bools
) -> tuple[Ints, Ints, Ints]:
    """Give each chosen arc a label. Return the variables with the arc and the label of each.

    A head has at most one dependent with a label of each row of `in_group[group, label]`.
    """
    # No label that scores below an arc's best unrestricted one can be worth taking.
    free_scores = np.where(in_group.any(axis=0), -np.inf, label_scores)
    useful = label_scores > free_scores.max(axis=1, keepdims=True)
    useful[np.arange(len(arcs)), free_scores.argmax(axis=1)] = True
    arc, label = np.nonzero(useful)
    labelled = program.variables(label_scores[arc, label], whole=True)
    one_label = program.rows(len(arcs), 0, 0)
    program.add(one_label[arc], labelled)
    program.add(one_label, arcs, -1.0)
    for group in in_group:
        members = group[label]
        at_most_one = program.rows(len(parts.into) - 1, 0, 1)
        program.add(at_most_one[parts.head[arc[members]]], labelled[members])
    return labelled, arc, label
