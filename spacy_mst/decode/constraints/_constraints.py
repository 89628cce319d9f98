"""What a caller demands of a tree, and the arcs that this leaves."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools

NameNode = Callable[[int], str]
Pair = tuple[int, int]


class ConstraintError(ValueError):
    """No tree obeys the constraints. The message names those at fault."""


@dataclass(frozen=True)
class Constraints:
    """Demands on a tree. The root is node 0 and words count from 1.

    arcs: (head, dependent) pairs that the tree must have.
    forbidden: (head, dependent) pairs that it must not have.
    root: the one word that is attached to the root.
    subtrees: (first, last) spans of words, inclusive, that must each be one word's whole subtree.
    """

    arcs: Sequence[Pair] = ()
    forbidden: Sequence[Pair] = ()
    root: int | None = None
    subtrees: Sequence[Pair] = ()

    def __post_init__(self) -> None:
        for field in ("arcs", "forbidden", "subtrees"):
            try:
                pairs = [(operator.index(a), operator.index(b)) for a, b in getattr(self, field)]
            except (TypeError, ValueError):
                raise ConstraintError(f"`{field}` must be a list of pairs of integers.") from None
            object.__setattr__(self, field, tuple(dict.fromkeys(pairs)))
        if self.root is not None and not isinstance(self.root, int | np.integer):
            raise ConstraintError(f"`root` must be the number of a word, not {self.root!r}.")


class Demand(NamedTuple):
    """One constraint. That on the root is the pair (0, word)."""

    kind: str  # the field of `Constraints` that it comes from
    first: int
    second: int

    def describe(self, name_node: NameNode) -> str:
        first, second = name_node(self.first), name_node(self.second)
        return {
            "arcs": f"the fixed arc {first} -> {second}",
            "forbidden": f"the forbidden arc {first} -> {second}",
            "root": f"the root word {second}",
            "subtrees": f"the subtree from {first} to {second}",
        }[self.kind]


def list_demands(constraints: Constraints) -> list[Demand]:
    root = [] if constraints.root is None else [Demand("root", 0, constraints.root)]
    kinds = ("arcs", "forbidden", "subtrees")
    return root + [Demand(kind, *pair) for kind in kinds for pair in getattr(constraints, kind)]


def conflict(reason: str, demands: Iterable[Demand], name_node: NameNode) -> ConstraintError:
    return ConstraintError(f"{reason}: {'; '.join(d.describe(name_node) for d in demands)}.")


def allowed_arcs(
    constraints: Constraints, n_words: int, *, single_root: bool = True, name_node: NameNode = str
) -> Bools:
    """Return `allowed[head, dep]`, or raise a ConstraintError for an outright contradiction.

    Whether the allowed arcs hold a tree that enters each subtree once is for a decoder to find.
    """
    demands = list_demands(constraints)
    for demand in demands:
        _check_range(demand, n_words)
    fixed = _check_fixed_arcs(demands, single_root, name_node)
    _check_cycles(fixed, name_node)
    _check_subtrees(demands, fixed, name_node)
    return mask_arcs(demands, n_words)


def mask_arcs(demands: Iterable[Demand], n_words: int) -> Bools:
    allowed = ~np.eye(n_words + 1, dtype=bool)
    allowed[:, 0] = False
    for kind, first, second in demands:
        if kind == "forbidden":
            allowed[first, second] = False
        elif kind == "subtrees":
            allowed[first : second + 1, :first] = allowed[first : second + 1, second + 1 :] = False
        else:
            allowed[:first, second] = allowed[first + 1 :, second] = False
        if kind == "root":
            allowed[0, :second] = allowed[0, second + 1 :] = False
    return allowed


def _check_range(demand: Demand, n_words: int) -> None:
    kind, first, second = demand
    in_range = 1 <= first <= second if kind == "subtrees" else 0 <= first <= n_words
    if not (in_range and 1 <= second <= n_words):
        # The caller's names may not exist for these numbers.
        raise conflict(f"Out of range in a sentence with words 1 to {n_words}", [demand], str)


def _check_fixed_arcs(
    demands: list[Demand], single_root: bool, name_node: NameNode
) -> dict[int, Demand]:
    """Return the demand that fixes each word's head."""
    fixed: dict[int, Demand] = {}
    for demand in demands:
        earlier = fixed.get(demand.second)
        if demand.kind in ("root", "arcs"):
            if fixed.setdefault(demand.second, demand).first != demand.first:
                raise conflict("A word has two heads", [fixed[demand.second], demand], name_node)
        elif demand.kind == "forbidden" and earlier and earlier.first == demand.first:
            raise conflict("An arc is both fixed and forbidden", [earlier, demand], name_node)
    on_root = [demand for demand in fixed.values() if demand.first == 0]
    if len(on_root) > 1 and (single_root or on_root[0].kind == "root"):
        raise conflict("Only one word may be attached to the root", on_root, name_node)
    return fixed


def _check_cycles(fixed: dict[int, Demand], name_node: NameNode) -> None:
    unvisited = dict(fixed)
    for node in fixed:
        path = []
        while node in unvisited:
            path.append(node)
            node = unvisited.pop(node).first
        if node in path:
            cycle = [fixed[word] for word in path[path.index(node) :]]
            raise conflict("The fixed arcs form a cycle", cycle, name_node)


def _check_subtrees(demands: list[Demand], fixed: dict[int, Demand], name_node: NameNode) -> None:
    spans = sorted(demand for demand in demands if demand.kind == "subtrees")
    for left, right in combinations(spans, 2):
        if left.first < right.first <= left.second < right.second:
            raise conflict("Two subtrees cross", [left, right], name_node)
    for span in spans:
        words = range(span.first, span.second + 1)
        for arc in fixed.values():
            if arc.first in words and arc.second not in words:
                raise conflict("An arc leaves a subtree", [arc, span], name_node)
