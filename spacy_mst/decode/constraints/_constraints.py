"""What a caller requires of a tree, and the arcs that this leaves."""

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
    """Constraints on a tree. The root is node 0 and words count from 1.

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


class Constraint(NamedTuple):
    """One constraint, as its kind and two nodes. A root word is the pair (0, word)."""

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


def list_constraints(constraints: Constraints) -> list[Constraint]:
    root = [] if constraints.root is None else [Constraint("root", 0, constraints.root)]
    kinds = ("arcs", "forbidden", "subtrees")
    return root + [Constraint(kind, *pair) for kind in kinds for pair in getattr(constraints, kind)]


def conflict(reason: str, listed: Iterable[Constraint], name_node: NameNode) -> ConstraintError:
    return ConstraintError(f"{reason}: {'; '.join(d.describe(name_node) for d in listed)}.")


def allowed_arcs(
    constraints: Constraints, n_words: int, *, single_root: bool = True, name_node: NameNode = str
) -> Bools:
    """Return `allowed[head, dep]`, or raise a ConstraintError for an outright contradiction.

    Only a decoder can tell whether the allowed arcs hold a tree that enters each subtree once.
    """
    listed = list_constraints(constraints)
    for constraint in listed:
        _check_range(constraint, n_words)
    fixed = _check_fixed_arcs(listed, single_root, name_node)
    _check_cycles(fixed, name_node)
    _check_subtrees(listed, fixed, name_node)
    return mask_arcs(listed, n_words)


def mask_arcs(listed: Iterable[Constraint], n_words: int) -> Bools:
    """Return `allowed[head, dep]`, without checking the constraints."""
    allowed = ~np.eye(n_words + 1, dtype=bool)
    allowed[:, 0] = False
    for kind, first, second in listed:
        if kind == "forbidden":
            allowed[first, second] = False
        elif kind == "subtrees":
            allowed[first : second + 1, :first] = allowed[first : second + 1, second + 1 :] = False
        else:
            allowed[:first, second] = allowed[first + 1 :, second] = False
        if kind == "root":
            allowed[0, :second] = allowed[0, second + 1 :] = False
    return allowed


def _check_range(constraint: Constraint, n_words: int) -> None:
    kind, first, second = constraint
    in_range = 1 <= first <= second if kind == "subtrees" else 0 <= first <= n_words
    if not (in_range and 1 <= second <= n_words):
        # The caller's names may not exist for these numbers.
        raise conflict(f"Out of range in a sentence with words 1 to {n_words}", [constraint], str)


def _check_fixed_arcs(
    listed: list[Constraint], single_root: bool, name_node: NameNode
) -> dict[int, Constraint]:
    """Return the constraint that fixes each word's head."""
    fixed: dict[int, Constraint] = {}
    for constraint in listed:
        earlier = fixed.get(constraint.second)
        if constraint.kind in ("root", "arcs"):
            if fixed.setdefault(constraint.second, constraint).first != constraint.first:
                raise conflict(
                    "A word has two heads", [fixed[constraint.second], constraint], name_node
                )
        elif constraint.kind == "forbidden" and earlier and earlier.first == constraint.first:
            raise conflict("An arc is both fixed and forbidden", [earlier, constraint], name_node)
    on_root = [constraint for constraint in fixed.values() if constraint.first == 0]
    if len(on_root) > 1 and (single_root or on_root[0].kind == "root"):
        raise conflict("Only one word may be attached to the root", on_root, name_node)
    return fixed


def _check_cycles(fixed: dict[int, Constraint], name_node: NameNode) -> None:
    unvisited = dict(fixed)
    for node in fixed:
        path = []
        while node in unvisited:
            path.append(node)
            node = unvisited.pop(node).first
        if node in path:
            cycle = [fixed[word] for word in path[path.index(node) :]]
            raise conflict("The fixed arcs form a cycle", cycle, name_node)


def _check_subtrees(
    listed: list[Constraint], fixed: dict[int, Constraint], name_node: NameNode
) -> None:
    spans = sorted(constraint for constraint in listed if constraint.kind == "subtrees")
    for left, right in combinations(spans, 2):
        if left.first < right.first <= left.second < right.second:
            raise conflict("Two subtrees cross", [left, right], name_node)
    for span in spans:
        words = range(span.first, span.second + 1)
        for arc in fixed.values():
            if arc.first in words and arc.second not in words:
                raise conflict("An arc leaves a subtree", [arc, span], name_node)
