"""Labelling a tree so that no head has two dependents with labels of one group.

`scores` is [node, label], `heads` is -1 where a node has none, and `groups` has each label's group,
or FREE for a label that may repeat. Some label must be free. Under each head, this is an assignment
problem between its dependents and the groups.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import inline, kernel

FREE = -1
# Stands for minus infinity, so that differences stay finite.
_FORBIDDEN = -1e6
# Smaller gains are rounding errors, and following them could lead round a cycle.
_MIN_GAIN = 1e-7


def best_labels(scores: Floats, heads: Ints, groups: Ints) -> Ints:
    """Return the best labels that obey the groups. If none do, some of the result score -inf."""
    labels = scores.argmax(axis=1).astype(np.int32)
    n_groups = int(groups.max()) + 1
    grouped = np.flatnonzero((groups[labels] != FREE) & (heads >= 0))
    slots = np.sort(heads[grouped].astype(np.int64) * n_groups + groups[labels[grouped]])
    repeated = slots[1:][slots[1:] == slots[:-1]]
    if len(repeated):
        nodes = np.flatnonzero(np.isin(heads, repeated // n_groups))
        nodes = nodes[np.argsort(heads[nodes], kind="stable")]
        best, options = _best_in_groups(
            scores[nodes].astype(np.float64), groups.astype(np.int64), n_groups
        )
        taken = _assign(best[:, :-1] - best[:, -1:], heads[nodes].astype(np.int64))
        labels[nodes] = options[np.arange(len(nodes)), taken]
    return labels


@kernel
def _best_in_groups(scores: Floats, groups: Ints, n_groups: int) -> tuple[Floats, Ints]:
    """Return each row's best score and label in each group, and last among the free labels."""
    best = np.empty((len(scores), n_groups + 1), np.float64)
    labels = np.empty((len(scores), n_groups + 1), np.int32)
    for row in range(len(scores)):
        for group in range(n_groups + 1):
            best[row, group], labels[row, group] = 2 * _FORBIDDEN, 0
        for label in range(len(groups)):
            group = n_groups if groups[label] == FREE else groups[label]
            score = max(scores[row, label], _FORBIDDEN)
            if score > best[row, group]:
                best[row, group], labels[row, group] = score, label
    return best, labels


@kernel
def _assign(gains: Floats, heads: Ints) -> Ints:
    """Return the best group, or FREE, for each row, so that no two rows of one head share a group.

    `gains` is [row, group], and rows with the same head are adjacent. Each row is added by one
    augmenting path.
    """
    n_rows, n_groups = gains.shape
    taken = np.empty(n_rows, np.int64)
    owners, sources = np.empty(n_groups, np.int64), np.empty(n_groups, np.int64)
    totals = np.empty(n_groups, np.float64)
    for row in range(n_rows):
        if row == 0 or heads[row] != heads[row - 1]:
            for group in range(n_groups):
                owners[group] = -1
        taken[row] = FREE
        group = _best_path(gains, row, owners, totals, sources)
        if group != FREE and owners[group] >= 0:
            taken[owners[group]] = FREE
        while group != FREE:
            source = sources[group]
            owners[group] = row if source == FREE else owners[source]
            taken[owners[group]] = group
            group = source
    return taken


@inline
def _best_path(gains: Floats, row: int, owners: Ints, totals: Floats, sources: Ints) -> int:
    """Return where the best augmenting path ends, or FREE if none gains (Bellman-Ford).

    On a path, the row takes a group, whose owner takes another, and so on.
    """
    n_groups = len(owners)
    for group in range(n_groups):
        totals[group], sources[group] = gains[row, group], FREE
    has_changed = True
    while has_changed:
        has_changed = False
        for source in range(n_groups):
            owner = owners[source]
            for group in range(n_groups if owner >= 0 else 0):
                total = totals[source] - gains[owner, source] + gains[owner, group]
                if total > totals[group] + _MIN_GAIN:
                    totals[group], sources[group], has_changed = total, source, True
    end, most = FREE, 0.0
    for group in range(n_groups):
        total = totals[group] - (gains[owners[group], group] if owners[group] >= 0 else 0.0)
        if total > most:
            end, most = group, total
    return end


def with_fixed(scores: Floats, fixed: Ints) -> Floats:
    """Forbid all other labels to each node whose `fixed` label is not negative."""
    is_other = (fixed[:, None] >= 0) & (fixed[:, None] != np.arange(scores.shape[1]))
    return np.where(is_other, -np.inf, scores)


def ranked_labellings(scores: Floats, heads: Ints, groups: Ints) -> Iterator[tuple[float, Ints]]:
    """Yield each labelling that obeys, best first, with how far it falls short of the best.

    This is Lawler's method. A subproblem keeps the labels before some node, and bans some at that
    node. Few are ever needed, so each waits under a bound on its cost, and is solved in its turn.
    """
    scores, order = scores.astype(np.float64), count()
    nodes = np.flatnonzero(heads >= 0)
    # A part that is not solved yet has its parent's labels, and last its parent's cost.
    queue: list[tuple[float, int, Ints, int, list[int], float | None]] = [
        (0.0, next(order), best_labels(scores, heads, groups), 0, [], None)
    ]
    while queue:
        cost, rank, labels, first, banned, parent_cost = heapq.heappop(queue)
        if parent_cost is not None:
            loss, labels = _solve_part(scores, heads, groups, labels, first, banned)
            if loss < np.inf:
                heapq.heappush(queue, (parent_cost + loss, rank, labels, first, banned, None))
            continue
        yield cost, labels
        later = nodes[nodes >= first]
        bounds = _least_losses(scores[later], labels[later], banned)
        for node, bound in zip(later.tolist(), bounds.tolist(), strict=True):
            if bound < np.inf:
                bans = [labels[node], *(banned if node == first else [])]
                heapq.heappush(queue, (cost + bound, next(order), labels, node, bans, cost))


def _least_losses(scores: Floats, labels: Ints, banned: list[int]) -> Floats:
    """Return a lower bound on the cost of changing each row's label. `banned` is for row 0."""
    rows, others = np.arange(len(scores)), scores.copy()
    others[rows, labels] = others[:1, banned] = -np.inf
    chosen = scores[rows, labels]
    # The change may free a group, and so win back at most what the rules cost.
    return np.maximum(chosen - others.max(axis=1) - (scores.max(axis=1) - chosen).sum(), 0)


def _solve_part(
    scores: Floats, heads: Ints, groups: Ints, labels: Ints, node: int, banned: list[int]
) -> tuple[float, Ints]:
    """Label the node and its later siblings anew. Return what that loses, and all labels."""
    family = np.flatnonzero(heads == heads[node])
    own = with_fixed(scores[family], np.where(family < node, labels[family], -1))
    own[family == node, banned] = -np.inf
    new = labels.copy()
    new[family] = best_labels(own, heads[family], groups)
    loss = (scores[family, labels[family]] - own[np.arange(len(family)), new[family]]).sum()
    return max(float(loss), 0), new
