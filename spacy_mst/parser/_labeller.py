"""The features of a word's label, once its whole tree is known."""

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst.linear._templates import Grammar
from spacy_mst.parser._pairs import agreement, distance_bin, pos_class
from spacy_mst.text._words import CLOSED, KIND, MARKER, POS, PUNCT

LABEL_GRAMMAR = Grammar(
    roles=("dep", "head", "grand", "inner", "outer", "first", "last", "marker", "head_marker"),
    values=("arc.direction", "arc.distance", "arc.agreement", "dep.children", "head.children"),
)
_DEP, _HEAD, _GRAND, _INNER, _OUTER, _FIRST, _LAST, _MARKER, _HEAD_MARKER = range(9)


@kernel
def label_items(table: Hashes, heads: Ints) -> tuple[Ints, Hashes]:
    """Return the roles and values of LABEL_GRAMMAR for every node."""
    n_nodes, flat = len(heads), table.reshape(-1)
    roles = np.empty((9, n_nodes), np.int32)
    values = np.empty((5, n_nodes), np.uint32)
    latest = np.empty(n_nodes, np.int32)
    for node in range(n_nodes):
        for role in range(9):
            roles[role, node] = -1
        for value in range(5):
            values[value, node] = 0
        roles[_DEP, node], roles[_HEAD, node], latest[node] = node, heads[node], -1
    for dep in range(n_nodes):
        head, kind = heads[dep], table[dep, KIND]
        if head < 0 or kind & PUNCT:
            continue
        previous = latest[head]
        if previous < 0:
            roles[_FIRST, head] = dep
        elif dep < head:
            roles[_OUTER, dep], roles[_INNER, previous] = previous, dep
        elif previous > head:
            roles[_INNER, dep], roles[_OUTER, previous] = previous, dep
        latest[head] = roles[_LAST, head] = dep
        if kind & MARKER and roles[_MARKER, head] < 0:
            roles[_MARKER, head] = dep
        if kind & CLOSED:
            values[3, head] |= 1 << pos_class(table[dep, POS]) % 32
    for dep in range(n_nodes):
        head = heads[dep]
        if head >= 0:
            roles[_GRAND, dep], roles[_HEAD_MARKER, dep] = heads[head], roles[_MARKER, head]
            values[0, dep] = dep > head
            values[1, dep] = 2 * distance_bin(head, dep) + (dep > head)
            values[2, dep] = agreement(flat, head, dep)
            values[4, dep] = values[3, head]
    return roles, values
