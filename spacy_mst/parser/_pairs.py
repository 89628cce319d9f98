"""What an arc's templates can see beyond its two words."""

import numpy as np

from spacy_mst._arrays import Array, Hashes, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._pointers import bare
from spacy_mst.text._words import CASE, CONJ, GENDER, KIND, N_COLUMNS, NUMBER, POS, PUNCT, VERB

ARC_VALUES = (
    *("arc.direction", "arc.distance", "arc.agreement"),
    *("between.verbs", "between.puncts", "between.conjs", "between.like_head", "between.like_dep"),
)
_DISTANCE_BINS = np.array([0, 1, 2, 3, 4, 5, 6, 6, 7, 7, 7, *[8] * 5, *[9] * 9, 10], np.int8)
N_DISTANCE_BINS = 11
_MAX_DISTANCE = len(_DISTANCE_BINS) - 1
POS_CLASSES = 61
_VERBS, _PUNCTS, _CONJS, _OWN_CLASS, _ROW = range(POS_CLASSES, POS_CLASSES + 5)


@inline
def pos_class(pos: int) -> int:
    """Map the hash of a POS to one of a few classes."""
    # This shift keeps the 17 UD tags apart.
    return (pos >> 13) % POS_CLASSES


def count_tags(table: Hashes) -> Array:
    """Return prefix counts of POS classes (mod 256), for between-word features in O(1).

    The array is flat, with a row for each node. The row also has the counts of verbs, punctuation
    and conjunctions before the node, and the node's own class.
    """
    counts = np.zeros((len(table) + 1) * _ROW, np.uint8)
    _count(table.ravel(), len(table), counts)
    return counts


@kernel
def _count(words: Hashes, n_nodes: int, out: Array) -> None:
    table, counts = bare(words), bare(out)
    for node in range(n_nodes):
        row, kind = (node + 1) * _ROW, table[node * N_COLUMNS + KIND]
        for tag_class in range(_OWN_CLASS):
            counts[row + tag_class] = counts[row - _ROW + tag_class]
        own = counts[row - _ROW + _OWN_CLASS] = pos_class(table[node * N_COLUMNS + POS])
        counts[row + own] += 1
        counts[row + _VERBS] += kind & VERB != 0
        counts[row + _PUNCTS] += kind & PUNCT != 0
        counts[row + _CONJS] += kind & CONJ != 0


@inline
def pos_class_of(counts: Array, node: int) -> int:
    return as_int(counts[node * _ROW + _OWN_CLASS])


@inline
def distance_bin(head: int, dep: int) -> int:
    return as_int(_DISTANCE_BINS[as_index(min(abs(head - dep), _MAX_DISTANCE))])


@inline
def _between(counts: Array, head: int, dep: int, tag_class: int, limit: int) -> int:
    """Count the words of one class between two nodes, up to a limit."""
    after, before = (min(head, dep) + 1) * _ROW, max(head, dep) * _ROW
    return min(
        (as_int(counts[before + tag_class]) - as_int(counts[after + tag_class])) & 255, limit
    )


@inline
def _agrees(table: Hashes, head: int, dep: int, column: int) -> int:
    """Return 0 if either word lacks the feature, 1 if they clash, and 2 if they agree."""
    ours, theirs = table[head * N_COLUMNS + column], table[dep * N_COLUMNS + column]
    return ((ours != 0) & (theirs != 0)) * (1 + (ours == theirs))


@inline
def agreement(table: Hashes, head: int, dep: int) -> int:
    """Return one code for whether case, number and gender each agree, clash or are missing.

    `table` is flat.
    """
    case, number = _agrees(table, head, dep, CASE), _agrees(table, head, dep, NUMBER)
    return 9 * case + 3 * number + _agrees(table, head, dep, GENDER)


@inline
def pair_values(table: Hashes, counts: Array, head: int, dep: int) -> tuple[int, ...]:
    """Return the ARC_VALUES of an arc. The distance includes the direction."""
    direction = as_int(dep > head)
    return (
        direction,
        2 * distance_bin(head, dep) + direction,
        agreement(table, head, dep),
        _between(counts, head, dep, _VERBS, 2),
        _between(counts, head, dep, _PUNCTS, 3),
        _between(counts, head, dep, _CONJS, 2),
        _between(counts, head, dep, pos_class_of(counts, head), 3),
        _between(counts, head, dep, pos_class_of(counts, dep), 2),
    )
