"""How a 1-endpoint-crossing tree is built from intervals (after Pitler, Kannan and Marcus 2013).

An item covers the words from i to j. Those strictly between have all their arcs in the item, which
for most kinds includes arcs to one exterior node x. `_RULES` ignores the arcs' directions.

To keep the result a tree, an item also has a *state*: the topmost ancestor that each of i, j and x
has within it. The paper lists the states that combine. Here they are worked out from the rules.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Ints

_KINDS = (
    "arc",
    "root_arc",  # With a single root, this is the only kind of arc that leaves it.
    "tree",  # The whole sentence with a single root, from that to a place after the last word.
    "interval",  # No exterior node.
    "neither",  # Nothing in the item crosses an arc to x.
    "left",  # Only arcs at i do.
    "right",  # Only arcs at j do.
    "either",  # An arc joins i and j. Each arc to x is crossed by arcs at i, or by arcs at j.
)
WORD_ARC, ROOT_ARC, TREE, INTERVAL, NEITHER, EITHER = map(
    _KINDS.index, ("arc", "root_arc", "tree", "interval", "neither", "either")
)

# i < k < l < j. A rule that names its own item comes after the others for that item.
_RULES = """
tree(i j)       = root_arc(i k) interval(i k) interval(k j)
tree(i j)       = root_arc(i k) right(i k l) interval(k l) left(l j k)
tree(i j)       = root_arc(i l) right(i k l) interval(k l) left(l j k)

interval(i j)   = interval(i k) interval(k j)
interval(i j)   = either(i k j) interval(k j)
interval(i j)   = arc(i k) right(i k l) interval(k l) left(l j k)
interval(i j)   = arc(i l) right(i k l) interval(k l) left(l j k)
interval(i j)   = arc(i l) interval(i k) left(k l i) neither(l j k)
interval(i j)   = arc(i j) interval(i j)

neither(i j x)  = interval(i j)
neither(i j x)  = arc(x k) neither(i k x) interval(k j)
neither(i j x)  = arc(x i) neither(i j x)
neither(i j x)  = arc(x j) neither(i j x)

left(i j x)     = interval(i j)
left(i j x)     = arc(x k) left(i k x) neither(k j i)
left(i j x)     = arc(x k) interval(i k) left(k j i)
left(i j x)     = arc(x i) left(i j x)
left(i j x)     = arc(x j) left(i j x)

right(i j x)    = interval(i j)
right(i j x)    = arc(x k) right(k j x) neither(i k j)
right(i j x)    = arc(x k) interval(k j) right(i k j)
right(i j x)    = arc(x i) right(i j x)
right(i j x)    = arc(x j) right(i j x)

either(i j x)   = arc(i j) left(i j x)
either(i j x)   = arc(i j) right(i j x)
either(i j x)   = arc(i j) left(i k x) right(k j x)
"""
_NODES = "ijxkl"
FIRST_SPLIT, SECOND_SPLIT = _NODES.index("k"), _NODES.index("l")
MAX_FACTORS = 4

State = tuple[int, ...]  # for each of an item's nodes, which of them is its topmost ancestor
RuleItem = tuple[int, list[int]]  # a kind, and its nodes as places in _NODES


def _list_states(n_nodes: int) -> list[State]:
    every = product(range(n_nodes), repeat=n_nodes)
    return [tops for tops in every if all(tops[top] == top for top in tops)]


_STATES = {n_nodes: _list_states(n_nodes) for n_nodes in (2, 3)}
N_STATES = len(_STATES[3])
FIRST_ABOVE, APART, SECOND_ABOVE = map(_STATES[2].index, [(0, 0), (0, 1), (1, 1)])


class Rules(NamedTuple):
    """The rules as flat tables. A *case* is one way to combine the states of a rule's factors."""

    first_rule: Ints  # of each kind, and their number last
    n_splits: Ints  # how many of k and l each rule has
    n_factors: Ints
    factors: Ints  # [rule, MAX_FACTORS, (kind, node, node, node)]
    first_case: Ints  # of each rule, and their number last
    cases: Ints  # [case, (the result's state, each of MAX_FACTORS factors' states)]


@cache
def compile_rules() -> Rules:
    rules = [_parse(line) for line in _RULES.splitlines() if line]
    cases = [list(_list_cases(result, factors)) for result, *factors in rules]
    table = np.zeros((len(rules), MAX_FACTORS, 4), np.int64)
    for row, (_, *factors) in zip(table, rules, strict=True):
        for slot, (kind, nodes) in zip(row, factors, strict=False):
            slot[: 1 + len(nodes)] = kind, *nodes
    splits = [{node for _, nodes in rule for node in nodes} - {0, 1, 2} for rule in rules]
    padded = [case + [0] * (1 + MAX_FACTORS - len(case)) for own in cases for case in own]
    return Rules(
        first_rule=np.searchsorted([rule[0][0] for rule in rules], range(len(_KINDS) + 1)),
        n_splits=np.array(list(map(len, splits))),
        n_factors=np.array([len(rule) - 1 for rule in rules]),
        factors=table.ravel(),
        first_case=np.cumsum([0, *map(len, cases)]),
        cases=np.array(padded, np.uint8).ravel(),
    )


def _parse(rule: str) -> list[RuleItem]:
    return [
        (_KINDS.index(kind), list(map(_NODES.index, nodes.split())))
        for kind, nodes in re.findall(r"(\w+)\((.*?)\)", rule)
    ]


def _list_cases(result: RuleItem, factors: Sequence[RuleItem]) -> Iterator[list[int]]:
    """Yield the states that give each inner node one head, no node two, and close no cycle."""
    _, outer = result
    inner = {node for _, nodes in factors for node in nodes} - set(outer)
    for states in product(*(enumerate(_STATES[len(nodes)]) for _, nodes in factors)):
        links = [
            (node, nodes[top])
            for (_, nodes), (_, tops) in zip(factors, states, strict=True)
            for node, top in zip(nodes, tops, strict=True)
            if nodes[top] != node
        ]
        above, numbers = dict(links), [number for number, _ in states]
        lacks_arc = factors[0][0] <= ROOT_ARC and numbers[0] == APART
        if lacks_arc or len(above) < len(links) or not inner <= above.keys():
            continue
        tops = [*outer, *inner]
        for _ in above:
            tops = [above.get(node, node) for node in tops]
        if above.keys().isdisjoint(tops):
            state = tuple(map(outer.index, tops[: len(outer)]))
            yield [_STATES[len(outer)].index(state), *numbers]
