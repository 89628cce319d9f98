"""The best spanning tree under arc scores (Chu and Liu 1965; Edmonds 1967), in O(n^2).

Every word is a *group*, and every cycle among the groups' best heads becomes a new group. A group
has a row with the best score of entering it from each node. Rows are merged once and never
overwritten, which gives the bound and lets the tree be read back without back-pointers.
"""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Floats, Ints
from spacy_mst._kernels._jit import callable_from_both, inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import Parts, max_nodes, no_trees


class Groups(NamedTuple):
    """Scratch space for one sentence at a time, whose nodes are numbered from 0."""

    rows: Floats  # rows[group * n_nodes + head]; the caller fills those of the words
    best_score: Floats
    best_head: Ints
    head: Ints  # the node from which the tree enters each group: for words, the result
    outermost: Ints  # the largest group so far around each node
    first_member: Ints
    next_member: Ints  # around the cycle that a group belongs to, or -1


def make_groups(n_nodes: int) -> Groups:
    return _lay_out(*_allocate(n_nodes))


def _allocate(n_nodes: int) -> tuple[Floats, Floats, Ints]:
    size = 2 * n_nodes
    return np.empty(size * n_nodes), np.empty(size), np.empty((5, size), np.int32)


@callable_from_both
def _lay_out(rows: Floats, best_score: Floats, links: Ints) -> Groups:
    return Groups(rows, best_score, links[0], links[1], links[2], links[3], links[4])


def best_spanning(parts: Parts, single_root: bool) -> Ints:
    """Return `chosen` by `parts.arc` alone. It is all -1 in a sentence that has no tree."""
    chosen = no_trees(parts)
    fill_with_spanning(parts, single_root, chosen)
    return chosen


def fill_with_spanning(parts: Parts, single_root: bool, chosen: Ints) -> None:
    """Give its best spanning tree to each sentence that has no tree yet."""
    _decode(parts, single_root, make_groups(max_nodes(parts.bounds)), chosen)


@kernel
def _decode(batch: Parts, single_root: bool, space: Groups, chosen: Ints) -> None:
    """Run Chu-Liu-Edmonds on each sentence that has no tree in `chosen` yet."""
    parts, groups = bare(batch), bare(space)
    for sentence in range(len(batch.bounds) - 1):
        root, end = parts.bounds[sentence], parts.bounds[sentence + 1]
        if chosen[end - 1] >= 0:
            continue
        load_arcs(parts, parts.arc, root, end, groups)
        if find_heads(groups, end - root, single_root):
            store_tree(parts, root, end, groups, bare(chosen))


def best_dense(arc: Floats, single_root: bool) -> Ints | None:
    """Return the best heads for a whole matrix `arc[head, dep]`, without listing its arcs."""
    rows, best_score, links = _allocate(len(arc))
    rows[: arc.size].reshape(arc.shape)[:] = arc.T
    heads = np.empty(len(arc), np.int64)
    # Plain arrays, because handing over a tuple of them takes as long as a short sentence.
    return heads if _decode_rows(rows, best_score, links, single_root, heads) else None


@kernel
def _decode_rows(
    rows: Floats, best_score: Floats, links: Ints, single_root: bool, heads: Ints
) -> bool:
    """Decode a matrix whose rows are loaded, write `heads`, and return whether there is a tree."""
    groups, n_nodes = bare(_lay_out(rows, best_score, links)), len(heads)
    for word in range(1, n_nodes):
        groups.rows[word * n_nodes + word] = -np.inf
    found = find_heads(groups, n_nodes, single_root)
    for node in range(n_nodes):
        heads[node] = groups.head[node]
    return found


@inline
def load_arcs(parts: Parts, scores: Floats, root: int, end: int, groups: Groups) -> None:
    """Fill the words' rows with one sentence's arc scores, and -inf where there is no arc."""
    n_nodes = end - root
    for cell in range(n_nodes * n_nodes):
        groups.rows[cell] = -np.inf
    for arc in range(parts.into[root], parts.into[end]):
        groups.rows[(parts.dep[arc] - root) * n_nodes + parts.head[arc] - root] = scores[arc]


@inline
def store_tree(parts: Parts, root: int, end: int, groups: Groups, chosen: Ints) -> None:
    """Write the tree in `groups.head` to `chosen`, as arcs."""
    for word in range(root + 1, end):
        arc = parts.into[word]
        while parts.head[arc] - root != groups.head[word - root]:
            arc += 1
        chosen[word] = arc


@inline
def find_heads(groups: Groups, n_nodes: int, single_root: bool) -> bool:
    """Put the best tree in `groups.head`, and tell whether there is one."""
    # Shunning the root contracts the whole sentence, so first see if it is needed.
    for attempt in range(2):
        n_groups = contract(groups, n_nodes, attempt == 1)
        if n_groups == 0:
            return False
        if expand(groups, n_nodes, n_groups) <= 1 or not single_root:
            return True
    return False


@inline
def contract(groups: Groups, n_nodes: int, shun_root: bool) -> int:
    """Contract all cycles. Return the number of groups, or 0 if one cannot be entered.

    With `shun_root`, a group takes the root only if it has no other head. That acts as an infinite
    penalty on root arcs, so the tree has as few as possible, and no score is rounded.
    """
    for node in range(n_nodes):
        groups.outermost[node] = node
    group, n_groups = 1, n_nodes
    while group < n_groups:
        row = group * n_nodes
        best_head, best_score = 0, -np.inf if shun_root else groups.rows[row]
        for head in range(1, n_nodes):
            if groups.rows[row + head] > best_score:
                best_head, best_score = head, groups.rows[row + head]
        best_score = groups.rows[row + best_head]
        if not best_score > -np.inf:
            return 0
        groups.best_head[group], groups.best_score[group] = best_head, best_score
        groups.next_member[group] = -1
        above = groups.outermost[best_head]
        while 0 < above < group:  # These have their heads, and no cycle among them.
            above = groups.outermost[groups.best_head[above]]
        if above == group:
            _merge_cycle(groups, n_nodes, group, n_groups)
            n_groups += 1
        group += 1
    return n_groups


@inline
def _merge_cycle(groups: Groups, n_nodes: int, first: int, merged: int) -> None:
    """Make the cycle through group `first` into the new group `merged`, and compute its row."""
    rows, row = groups.rows, merged * n_nodes
    for head in range(n_nodes):
        rows[row + head] = -np.inf
    groups.first_member[merged] = member = first
    while groups.next_member[member] < 0:
        member_row, given_up = member * n_nodes, groups.best_score[member]
        for head in range(n_nodes):
            rows[row + head] = max(rows[row + head], rows[member_row + head] - given_up)
        groups.next_member[member] = groups.outermost[groups.best_head[member]]
        member = groups.next_member[member]
    for node in range(1, n_nodes):
        around = groups.outermost[node]
        if around <= first and groups.next_member[around] >= 0:
            groups.outermost[node] = merged
            rows[row + node] = -np.inf


@inline
def entry_score(groups: Groups, n_nodes: int, member: int, head: int) -> float:
    """Return what a cycle gains if the tree enters it at `member`, from `head`."""
    return groups.rows[member * n_nodes + head] - groups.best_score[member]


@inline
def entered_member(groups: Groups, n_nodes: int, group: int) -> int:
    """Return the member at which the tree enters a cycle."""
    head, first = groups.head[group], groups.first_member[group]
    best, member = first, groups.next_member[first]
    while member != first:
        if entry_score(groups, n_nodes, member, head) > entry_score(groups, n_nodes, best, head):
            best = member
        member = groups.next_member[member]
    return best


@inline
def expand(groups: Groups, n_nodes: int, n_groups: int) -> int:
    """Break each cycle where the tree enters it. Return the number of words under the root."""
    groups.head[0] = -1
    for group in range(1, n_groups):
        groups.head[group] = groups.best_head[group]
    for group in range(n_groups - 1, n_nodes - 1, -1):
        groups.head[entered_member(groups, n_nodes, group)] = groups.head[group]
    n_roots = 0
    for word in range(1, n_nodes):
        n_roots += groups.head[word] == 0
    return n_roots
