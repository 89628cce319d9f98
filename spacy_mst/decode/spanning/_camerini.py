"""The k best spanning trees under arc scores (Camerini, Fratta and Maffioli 1980), in O(k n^2).

The second-best tree enters exactly one group of the contraction by another arc. So one contraction
tells which arc of the best tree is cheapest to lose, and the trees are split on that arc.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._lawler import Cell
from spacy_mst.decode._parts import Parts, has_tree, no_trees
from spacy_mst.decode._subtrees import is_under, number_subtrees
from spacy_mst.decode.spanning._chu_liu_edmonds import (
    Groups,
    contract,
    entered_member,
    entry_score,
    expand,
    load_arcs,
    make_groups,
    store_tree,
)


def ranked_spanning(parts: Parts, single_root: bool) -> Iterator[Ints]:
    """Yield the trees of one sentence, best first by `parts.arc`."""
    n_nodes = len(parts.into) - 1
    groups, numbers = make_groups(n_nodes), np.empty(4 * n_nodes, np.int32)
    queue: list[tuple[float, int, float, int, Ints, Cell]] = []
    ticket = count()

    def explore(cell: Cell, lost: float, known: Ints | None = None) -> Ints:
        """Return a cell's best tree, and queue the cell by the loss of its second best."""
        best = no_trees(parts)
        loss, word = _best_and_loss(cell.restrict(parts), single_root, groups, numbers, best)
        if known is not None and (differs := best != known).any():
            best, loss, word = known, 0.0, int(differs.argmax())  # A tie went the other way.
        if loss < np.inf:
            heapq.heappush(queue, (lost + loss, next(ticket), lost, int(best[word]), best, cell))
        return best

    if has_tree(first := explore(Cell(), 0.0)):
        yield first
    while queue:
        lost, _, lost_by_best, arc, best, cell = heapq.heappop(queue)
        yield explore(cell.banning(arc), lost)
        explore(cell.requiring(arc), lost_by_best, best)


@kernel
def _best_and_loss(
    sentence: Parts, single_root: bool, space: Groups, numbers: Ints, chosen: Ints
) -> tuple[float, int]:
    """Find the best tree. Return what the second best loses, and a word that it moves."""
    parts, groups, n_nodes = bare(sentence), bare(space), len(chosen)
    load_arcs(parts, parts.arc, 0, n_nodes, groups)
    n_groups = contract(groups, n_nodes, single_root)
    least, moved = np.inf, 0
    if n_groups == 0 or (expand(groups, n_nodes, n_groups) > 1 and single_root):
        return least, moved
    store_tree(parts, 0, n_nodes, groups, bare(chosen))
    number_subtrees(groups.head, n_nodes, bare(numbers))
    for group in range(1, n_groups):
        if groups.head[group] == groups.best_head[group]:
            loss, word = _other_entry(groups, n_nodes, group, single_root, bare(numbers))
            if loss < least:
                least, moved = loss, word
    return least, moved


@inline
def _other_entry(
    groups: Groups, n_nodes: int, group: int, single_root: bool, numbers: Ints
) -> tuple[float, int]:
    """Return the least loss from entering a group by another arc, and the word now entered."""
    head, word, loss = groups.head[group], group, np.inf
    while word >= n_nodes:  # A row hides all but the best arc from each head, so look inside.
        word = entered_member(groups, n_nodes, word)
        taken, member = entry_score(groups, n_nodes, word, head), groups.next_member[word]
        while member != word:
            loss = min(loss, taken - entry_score(groups, n_nodes, member, head))
            member = groups.next_member[member]
    for other in range(1 if single_root else 0, n_nodes):
        if other != head and not is_under(numbers, n_nodes, other, word):
            loss = min(loss, -entry_score(groups, n_nodes, group, other))
    return loss, word
