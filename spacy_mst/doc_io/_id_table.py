"""A cache from our own 64-bit hashes to the ids of one Vocab's strings, for filling batches.

A `DescriptionCache` cannot do this job. Its keys are ids, which the tokenizer's words do not have
yet, and it takes a lock and calls Python, while this table is read from inside a kernel.

A key has four slots in one cache line, and a new key pushes out the oldest. A slot holds an id,
and that id XOR its key. So no lock is needed: a half-written slot matches no key.
"""

import numpy as np

from spacy_mst._arrays import Array, aligned_empty, as_index
from spacy_mst._kernels._jit import inline, kernel

_LINE_BITS, _LINE = 15, 8


def make_id_table() -> Array:
    """Return an empty table."""
    table = aligned_empty((_LINE << _LINE_BITS,), np.uint64)
    table[:] = 0
    return table


@inline
def _line(key: int) -> int:
    return (as_index(key) >> as_index(64 - _LINE_BITS)) * as_index(_LINE)


@inline
def find_id(table: Array, key: int) -> int:
    """Return a key's id, or 0 if the key is not there."""
    found, line = as_index(0), _line(key)
    for slot in range(0, _LINE, 2):
        kept = table[line + as_index(slot)]
        found = kept if table[line + as_index(slot + 1)] ^ kept == as_index(key) else found
    return found


@kernel
def find_ids(table: Array, keys: Array) -> Array:
    ids = np.empty(len(keys), np.uint64)
    for i in range(len(keys)):
        ids[i] = find_id(table, keys[i])
    return ids


@kernel
def keep_ids(table: Array, keys: Array, ids: Array) -> None:
    """Store the ids under their keys. A new key pushes out the oldest of its line."""
    for i in range(len(keys)):
        if not find_id(table, keys[i]):
            line = _line(keys[i])
            for place in range(_LINE - 1, 1, -1):
                table[line + as_index(place)] = table[line + as_index(place - 2)]
            table[line], table[line + as_index(1)] = ids[i], ids[i] ^ keys[i]
