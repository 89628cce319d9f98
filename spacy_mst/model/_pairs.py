"""What an arc's templates can see beyond its two words."""

import numpy as np

from spacy_mst._arrays import Array, Hashes
from spacy_mst._jit import inline, kernel
from spacy_mst.model._words import CASE, CONJ, GENDER, KIND, NUMBER, POS, PUNCT, VERB

PAIR_VALUES = (
    *("arc.direction", "arc.distance", "arc.agreement"),
    *("between.verbs", "between.puncts", "between.conjs", "between.like_head", "between.like_dep"),
)
_DISTANCE_BINS = np.array([0, 1, 2, 3, 4, 5, 6, 6, 7, 7, 7, *[8] * 5, *[9] * 9, 10], np.uint32)
_POS_BUCKETS = 61
_VERBS, _PUNCTS, _CONJS = range(_POS_BUCKETS, _POS_BUCKETS + 3)


@inline
def pos_bucket(pos: int) -> int:
    # This shift keeps the 17 UD tags apart.
    return (pos >> 13) % _POS_BUCKETS


@kernel
def count_tags(table: Hashes) -> Array:
    """Count the nodes of each sort before each node, modulo 256. The last column is its sort."""
    counts = np.empty((len(table), _CONJS + 2), np.uint8)
    running = np.empty(_CONJS + 1, np.uint8)
    for sort in range(_CONJS + 1):
        running[sort] = 0
    for node in range(len(table)):
        for sort in range(_CONJS + 1):
            counts[node, sort] = running[sort]
        own = pos_bucket(table[node, POS])
        counts[node, _CONJS + 1] = own
        running[own] += 1
        running[_VERBS] += table[node, KIND] & VERB != 0
        running[_PUNCTS] += table[node, KIND] & PUNCT != 0
        running[_CONJS] += table[node, KIND] & CONJ != 0
    return counts


@inline
def distance_bin(head: int, dep: int) -> int:
    return _DISTANCE_BINS[np.uint64(min(abs(head - dep), len(_DISTANCE_BINS) - 1))]


@inline
def _between(counts: Array, head: int, dep: int, sort: int, most: int) -> int:
    after, before = np.uint64(min(head, dep) + 1), np.uint64(max(head, dep))
    return min((np.int64(counts[before, sort]) - np.int64(counts[after, sort])) & 255, most)


@inline
def _agrees(table: Hashes, head: int, dep: int, column: int) -> int:
    ours, theirs = table[np.uint64(head), column], table[np.uint64(dep), column]
    return ((ours != 0) & (theirs != 0)) * (1 + (ours == theirs))


@inline
def agreement(table: Hashes, head: int, dep: int) -> int:
    """Whether case, number and gender each agree, clash, or are missing on a side."""
    case, number = _agrees(table, head, dep, CASE), _agrees(table, head, dep, NUMBER)
    return 9 * case + 3 * number + _agrees(table, head, dep, GENDER)


@inline
def pair_values(table: Hashes, counts: Array, head: int, dep: int) -> tuple[int, ...]:
    """Return the PAIR_VALUES of an arc. The distance includes the direction."""
    direction = np.int64(dep > head)
    return (
        direction,
        2 * np.int64(distance_bin(head, dep)) + direction,
        agreement(table, head, dep),
        _between(counts, head, dep, _VERBS, 2),
        _between(counts, head, dep, _PUNCTS, 3),
        _between(counts, head, dep, _CONJS, 2),
        _between(counts, head, dep, counts[np.uint64(head), _CONJS + 1], 3),
        _between(counts, head, dep, counts[np.uint64(dep), _CONJS + 1], 2),
    )
