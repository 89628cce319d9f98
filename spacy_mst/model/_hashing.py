"""From words and compiled templates to feature hashes."""

from collections.abc import Sequence

import numpy as np

from spacy_mst._arrays import Hashes, Ints
from spacy_mst._jit import inline, kernel
from spacy_mst.model._lanes import HASH_LANES, add, load, store, times
from spacy_mst.model._templates import VALUE, Program, Template, compile_whole
from spacy_mst.model._words import Words

# The low bits of a sum of products are the least random, so an index leaves them out.
INDEX_SHIFT = 6
_BLOCK = 32
_OUTSIDE = 0x4E4F4E45
_NO_VALUES = np.empty((0, 0), np.uint32)
_ALL_BITS = 0xFFFFFFFF


class ItemHasher:
    """Turns items, each a few words in given roles, into one weight index per template."""

    def __init__(self, templates: Sequence[Template], bits: int) -> None:
        self._program = compile_whole(templates)
        self._mask = (1 << bits) - 1

    def __call__(self, words: Words, roles: Ints, values: Hashes = _NO_VALUES) -> Hashes:
        """`roles[role, item]` is a node or -1, and `values[value, item]` any number."""
        return _hash(
            words.table, words.root, roles, values, *self._program, INDEX_SHIFT, self._mask
        )


def hash_nodes(words: Words, program: Program) -> Hashes:
    """Return [node, column] for a program in which every node takes role 0."""
    nodes = np.arange(len(words.root), dtype=np.int32)[None]
    return _hash(words.table, words.root, nodes, _NO_VALUES, *program, 0, _ALL_BITS)


@inline
def scramble(value: int) -> int:
    """Spread a small or regular number over 32 bits."""
    mixed = np.uint32((np.uint64(value) + np.uint64(0x9E3779B9)) * np.uint64(0x85EBCA6B))
    return np.uint32(mixed ^ (mixed >> np.uint32(15)))  # type: ignore[return-value]


@kernel
def _hash(
    table: Hashes,
    root: Ints,
    roles: Ints,
    values: Hashes,
    sources: Ints,
    starts: Ints,
    term_source: Ints,
    term_multiplier: Hashes,
    seeds: Hashes,
    shift: int,
    mask: int,
) -> Hashes:
    n_items = roles.shape[1]
    hashes = np.empty((n_items, len(seeds)), np.uint32)
    # Items go a block at a time, so that each term is a few vector operations.
    read = np.empty((len(sources), _BLOCK), np.uint32)
    sums = np.empty(_BLOCK, np.uint32)
    for first in range(0, n_items, _BLOCK):
        size = min(_BLOCK, n_items - first)
        for source in range(len(sources)):
            role, offset = sources[source, 0], sources[source, 1]
            column = np.uint64(sources[source, 2])
            for i in range(size):
                value = np.uint32(_OUTSIDE)
                if role == VALUE:
                    value = values[column, first + i]
                else:
                    node = roles[np.uint64(role), np.uint64(first + i)]
                    near = np.uint64(node + offset)
                    if node >= 0 and near < np.uint64(len(root)):  # noqa: SIM102
                        if root[near] == root[np.uint64(node)]:
                            value = table[near, column]
                read[source, i] = scramble(value)
        for column in range(len(seeds)):
            for i in range(_BLOCK):
                sums[i] = seeds[column]
            for term in range(starts[column], starts[column + 1]):
                at, multiplier = term_source[term] * _BLOCK, term_multiplier[term]
                for i in range(0, _BLOCK, HASH_LANES):
                    store(sums, i, add(load(sums, i), times(load(read, at + i), multiplier)))
            for i in range(size):
                hashes[np.uint64(first + i), np.uint64(column)] = (sums[i] >> shift) & mask
    return hashes
