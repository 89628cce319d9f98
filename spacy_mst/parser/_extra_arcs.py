"""Candidates for a word's further parents, described by the path that joins them in the tree."""

import numpy as np

from spacy_mst._arrays import Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.linear._hashing import scramble
from spacy_mst.linear._templates import Grammar
from spacy_mst.parser._pairs import agreement, distance_bin
from spacy_mst.text._words import KIND, POS, PUNCT

EXTRA_GRAMMAR = Grammar(
    # `parent` is the dependent's head in the tree, and `via` is the new head's.
    roles=("dep", "head", "parent", "via"),
    values=(
        *("path.labels", "path.pos", "path.shape", "path.rest", "dep.label", "head.label"),
        *("head.has_label", "head.labels", "arc.direction", "arc.distance", "arc.agreement"),
    ),
)
DEP_ROLE, HEAD_ROLE = 0, 1
_N_VALUES = len(EXTRA_GRAMMAR.values)
_MAX_PATH_ARCS = 4
# Bounds the work under a head with hundreds of dependents.
_MAX_WORDS_APART = 60


@inline
def _extend(path: int, value: int) -> int:
    return scramble(path * 31 + value & 0xFFFFFFFF)


@inline
def _meet(heads: Ints, dep: int, head: int) -> tuple[int, int]:
    """Return the steps up from `dep` and then down to `head`, or (0, 0) if the arc is no candidate.

    An arc from one of the word's descendants is none, since it would close a cycle.
    """
    top = dep
    for up in range(_MAX_PATH_ARCS + 1):
        node = head
        for down in range(_MAX_PATH_ARCS + 1 - up):
            if node == top:
                return (up, down) if up > 0 and up + down > 1 else (0, 0)
            node = heads[node]
            if node < 0:
                break
        top = heads[top]
        if top < 0:
            break
    return 0, 0


@kernel
def extra_items(table: Hashes, root: Ints, heads: Ints, labels: Ints) -> tuple[Ints, Hashes]:
    """Return the roles and values of EXTRA_GRAMMAR for each candidate, by rising dependent."""
    n_nodes, flat = len(heads), table.reshape(-1)
    child_labels = np.empty(n_nodes, np.uint64)
    for node in range(n_nodes):
        child_labels[node] = 0
    for node in range(n_nodes):
        if heads[node] >= 0 and not table[node, KIND] & PUNCT:
            child_labels[heads[node]] |= np.uint64(1) << np.uint64(labels[node] & 63)
    roles, values = np.empty((4, 0), np.int32), np.empty((_N_VALUES, 0), np.uint32)
    for filling in (False, True):
        size = 0
        for dep in range(n_nodes):
            if heads[dep] < 0 or table[dep, KIND] & PUNCT:
                continue
            for head in range(
                max(root[dep] + 1, dep - _MAX_WORDS_APART), min(n_nodes, dep + _MAX_WORDS_APART)
            ):
                if root[head] != root[dep]:
                    break
                up, down = _meet(heads, dep, head)
                if up == 0 or table[head, KIND] & PUNCT:
                    continue
                if filling:
                    rest = pos = shape = 8 * up + down
                    for start, steps in ((dep, up), (head, down)):
                        node = start
                        for _ in range(steps):
                            if node != dep:
                                rest = _extend(rest, labels[node])
                            shape = _extend(shape, heads[node] > node)
                            node = heads[node]
                            pos = _extend(pos, table[node, POS])
                    siblings = child_labels[head]
                    row = (
                        *(_extend(rest, labels[dep]), pos, shape, rest),
                        *(as_int(labels[dep]), as_int(labels[head])),
                        as_int(siblings >> np.uint64(labels[dep] & 63)) & 1,
                        as_int(siblings ^ siblings >> np.uint64(29)),
                        as_int(dep > head),
                        2 * distance_bin(head, dep) + (dep > head),
                        agreement(flat, head, dep),
                    )
                    for value in range(_N_VALUES):
                        values[value, size] = row[value]
                    roles[DEP_ROLE, size], roles[HEAD_ROLE, size] = dep, head
                    roles[2, size], roles[3, size] = heads[dep], heads[head]
                size += 1
        if not filling:
            roles, values = np.empty((4, size), np.int32), np.empty((_N_VALUES, size), np.uint32)
    return roles, values


def label_features(features: Hashes) -> Hashes:
    """Return the features for an extra arc's labels, whose weights follow the arc's own."""
    return features + as_index(1)
