"""Making any decoder obey constraints, by changing the arc scores that it sees.

Most constraints only forbid arcs. A subtree also needs exactly one arc to enter it. Every tree has
at least one, so a penalty on entering arcs costs all obedient trees the same and the others more.
"""

from collections.abc import Callable, Iterator

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.decode._parts import Parts, has_tree
from spacy_mst.decode.constraints._constraints import Constraint, mask_arcs

PENALTY_GROWTH = 1e4


class Penalty:
    """Some constraints, applied to the arcs of one sentence."""

    def __init__(self, parts: Parts, constraints: list[Constraint]) -> None:
        self._allowed = mask_arcs(constraints, len(parts.into) - 2)[parts.head, parts.dep]
        self._entries = np.zeros(len(parts.arc), int)  # how many subtrees each arc enters
        spans = [constraint for constraint in constraints if constraint.kind == "subtrees"]
        for _, first, last in spans:
            arcs = slice(parts.into[first], parts.into[last + 1])
            self._entries[arcs] += (parts.head[arcs] < first) | (parts.head[arcs] > last)
        self._n_spans = len(spans)

    def obeyed_by(self, chosen: Ints) -> bool:
        """Return whether a tree that was decoded from one of the `attempts` obeys."""
        return has_tree(chosen) and bool(self.obeyed_by_each(chosen))

    def obeyed_by_each(self, trees: Ints) -> Bools:
        return self._entries[trees[..., 1:]].sum(axis=-1) == self._n_spans

    def attempts(self, parts: Parts, *other_scores: Floats) -> Iterator[Parts]:
        """Yield the scores under growing penalties. The last outweighs all else.

        An obedient best tree is right under any penalty, and a small one rounds the scores less.
        """
        scores = np.where(self._allowed, parts.arc, -np.inf)
        enough = _score_range(parts, *other_scores) + 1 if self._n_spans else 0.0
        penalty = PENALTY_GROWTH
        while penalty < enough:
            yield parts._replace(arc=scores - penalty * self._entries)
            penalty *= PENALTY_GROWTH
        yield parts._replace(arc=scores - enough * self._entries)


def _score_range(parts: Parts, *other_scores: Floats) -> float:
    """Return a bound on the difference between two trees' scores."""
    largest = max(
        float(np.abs(scores).max(initial=0, where=scores > -np.inf))
        for scores in (parts.arc, parts.chain, *other_scores)
    )
    return min(10 * len(parts.into) * largest, 1e280)  # A node has at most five scores.


def minimal_conflict(
    constraints: list[Constraint], can_obey: Callable[[list[Constraint]], bool]
) -> list[Constraint]:
    """Shrink a set that cannot be obeyed, until each constraint left is part of the reason."""
    block = len(constraints)
    while block:
        start = 0
        while start < len(constraints):
            rest = constraints[:start] + constraints[start + block :]
            if can_obey(rest):
                start += block
            else:
                constraints = rest
        block //= 2
    return constraints
