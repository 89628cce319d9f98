"""k-best trees from any decoder, by splitting the remaining trees into cells (Lawler 1972)."""

import heapq
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints
from spacy_mst.decode._parts import Parts, has_tree
from spacy_mst.decode._tree_scores import tree_scores


class Cell(NamedTuple):
    """The trees that have all of some arcs and none of some others."""

    required: tuple[int, ...] = ()
    banned: tuple[int, ...] = ()

    def requiring(self, arc: int) -> "Cell":
        return Cell((*self.required, arc), self.banned)

    def banning(self, arc: int) -> "Cell":
        return Cell(self.required, (*self.banned, arc))

    def restrict(self, parts: Parts) -> Parts:
        """Return the parts with every arc forbidden that no tree of the cell has."""
        scores = parts.arc.copy()
        for arc in self.required:
            dep = parts.dep[arc]
            scores[parts.into[dep] : parts.into[dep + 1]] = -np.inf
            scores[arc] = parts.arc[arc]
        for arc in self.banned:
            scores[arc] = -np.inf
        return parts._replace(arc=scores)


def ranked_by_decoder(parts: Parts, decode: Callable[[Parts], Ints]) -> Iterator[Ints]:
    """Yield distinct trees of one sentence, at up to n decodings each.

    The first is the decoder's own. They come best first if the decoder is exact.
    """
    queue: list[tuple[float, int, Ints, Cell]] = []
    ticket = count()

    def offer(cell: Cell) -> None:
        chosen = decode(cell.restrict(parts))
        if has_tree(chosen) and (score := tree_scores(parts, chosen)[0]) > -np.inf:
            heapq.heappush(queue, (-score, next(ticket), chosen, cell))

    offer(Cell())
    while queue:
        _, _, chosen, cell = heapq.heappop(queue)
        yield chosen
        has_rivals = np.diff(parts.into) > 1
        for arc in chosen[has_rivals].tolist():
            if arc not in cell.required:
                offer(cell.banning(arc))
                cell = cell.requiring(arc)
