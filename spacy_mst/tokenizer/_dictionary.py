"""The tokens or words of the training text, as a trie in a hash table."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst.tokenizer._characters import code_points

MAX_ENTRY_CHARS = 40
# What `find` gives in place of an entry's number.
PREFIX, ABSENT = -1, -2


class Dictionary(NamedTuple):
    """Entries with their costs and tags, found by hashing a string a character at a time."""

    slots: Array  # pairs of a prefix's hash, or 0 if free, and its entry's number or PREFIX
    costs: Floats  # of each entry: its negative log probability, or 0 to hide it
    tags: Ints  # of each entry: the number of its commonest part of speech, from 1


def make_dictionary(entries: Sequence[str], counts: Ints, tags: Ints) -> Dictionary:
    lengths = np.fromiter(map(len, entries), np.int64, len(entries))
    codes = code_points("".join(entries))
    slots = _fill(codes, lengths, 2 << len(codes).bit_length())
    # Most prefixes are shared, and a smaller table stays in the CPU's cache.
    size = 2 << int(np.count_nonzero(slots[::2])).bit_length()
    return Dictionary(_fill(codes, lengths, size), entry_costs(counts), tags)


def entry_costs(counts: Ints) -> Floats:
    """Return each entry's negative log probability, or 0 for one with no count."""
    costs = np.log((counts.sum() + 1) / np.maximum(counts, 1))
    return (costs * (counts > 0)).astype(np.float32)


@inline
def extend(hashed: int, code: int) -> int:
    """Hash a string one character further. The empty string is 0, and no other."""
    return as_int(as_index(hashed ^ hashed >> 29 ^ code << 1) * as_index(0x2545F4914F6CDD1D)) | 1


@inline
def _slot(slots: Array, hashed: int) -> int:
    """Return the slot that holds a hash, or the free one where it would go."""
    mask = len(slots) - 2
    slot = hashed >> 32 & mask
    while slots[as_index(slot)] != hashed and slots[as_index(slot)] != 0:
        slot = slot + 2 & mask
    return as_index(slot)


@inline
def find(dictionary: Dictionary, hashed: int) -> int:
    """Return the entry with this hash, or PREFIX if it only begins one, or else ABSENT."""
    slot = _slot(dictionary.slots, hashed)
    if dictionary.slots[slot] == 0:
        return ABSENT
    entry = dictionary.slots[slot + as_index(1)]
    return entry if entry >= 0 and dictionary.costs[as_index(entry)] > 0 else PREFIX


@kernel
def _fill(codes: Hashes, lengths: Ints, size: int) -> Array:
    """Return a hash table of `size` slots with every prefix of every entry."""
    slots = np.empty(2 * size, np.int64)
    for slot in range(size):
        slots[2 * slot], slots[2 * slot + 1] = 0, PREFIX
    start = 0
    for entry in range(len(lengths)):
        hashed = 0
        for i in range(lengths[entry]):
            hashed = extend(hashed, codes[start + i])
            place = _slot(slots, hashed)
            slots[place] = hashed
            if i == lengths[entry] - 1:
                slots[place + as_index(1)] = entry
        start += lengths[entry]
    return slots


@inline
def hash_span(codes: Hashes, start: int, end: int) -> int:
    hashed = 0
    for i in range(as_index(start), as_index(end)):
        hashed = extend(hashed, codes[i])
    return hashed
