"""From words and compiled templates to feature hashes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import HASH_LANES, add, load, repeat, shift_and_mask, store, times
from spacy_mst._kernels._pointers import bare
from spacy_mst.features._templates import VALUE, Program, Template, compile_whole
from spacy_mst.features._words import Words

# The low bits of a sum of products are the least random, so an index leaves them out.
INDEX_SHIFT = 6
_BLOCK = 32
_OUTSIDE = 0x4E4F4E45
_NO_VALUES = np.empty((0, 0), np.uint32)
_ALL_BITS = 0xFFFFFFFF


class Rows(NamedTuple):
    """A table of attributes that is not one of words."""

    table: Hashes  # [node, column]
    root: Ints  # of each node: an offset in a template reaches only nodes with the same one


class ItemHasher:
    """Turns items, each a few words in given roles, into one weight index per template."""

    def __init__(self, templates: Sequence[Template], bits: int) -> None:
        self._program = compile_whole(templates)
        self._mask = (1 << bits) - 1

    def __call__(self, words: Words | Rows, roles: Ints, values: Hashes = _NO_VALUES) -> Hashes:
        """`roles[role, item]` is a node or -1, and `values[value, item]` any number."""
        return _hash(words, roles, values, self._program, INDEX_SHIFT, self._mask)


def hash_nodes(words: Words, program: Program) -> Hashes:
    """Return [node, column], flat, for a program in which every node takes role 0."""
    nodes = np.arange(len(words.root), dtype=np.int32)[None]
    return _hash(words, nodes, _NO_VALUES, program, 0, _ALL_BITS).reshape(-1)


def row_keys(rows: Array) -> Array:
    """Mix each row of unsigned integers into 64 bits, to find equal rows. No key is ever saved."""
    return rows @ np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))


@inline
def scramble(value: int) -> int:
    """Spread a small or regular number over 32 bits."""
    mixed = (value + 0x9E3779B9) * 0x85EBCA6B & _ALL_BITS
    return mixed ^ mixed >> 15


class _Job(NamedTuple):
    table: Hashes
    root: Ints
    roles: Ints
    values: Hashes
    scratch: Hashes  # a block for each source, and one for the sums
    hashes: Hashes


def _hash(
    words: Words | Rows, roles: Ints, values: Hashes, program: Program, shift: int, mask: int
) -> Hashes:
    hashes = np.empty((roles.shape[1], len(program.seeds)), np.uint32)
    if hashes.size:
        scratch = np.empty((len(program.sources) // 3 + 1) * _BLOCK, np.uint32)
        job = _Job(
            words.table.ravel(), words.root, roles.ravel(), values.ravel(), scratch, hashes.ravel()
        )
        _run(job, program, len(hashes), words.table.shape[1], shift, mask)
    return hashes


@kernel
def _run(
    arrays: _Job, compiled: Program, n_items: int, n_columns: int, shift: int, mask: int
) -> None:
    """Items go a block at a time, so that each term is a few vector operations."""
    job, program = bare(arrays), bare(compiled)
    n_nodes, n_sources, width = len(arrays.root), len(compiled.sources) // 3, len(compiled.seeds)
    sums = n_sources * _BLOCK
    for first in range(0, n_items, _BLOCK):
        size = min(_BLOCK, n_items - first)
        for source in range(n_sources):
            role, offset = program.sources[3 * source], program.sources[3 * source + 1]
            column = program.sources[3 * source + 2]
            for i in range(size):
                value = _OUTSIDE
                if role == VALUE:
                    value = job.values[column * n_items + first + i]
                else:
                    node = job.roles[role * n_items + first + i]
                    near = node + offset
                    if node >= 0 and 0 <= near < n_nodes and job.root[near] == job.root[node]:
                        value = job.table[near * n_columns + column]
                job.scratch[source * _BLOCK + i] = scramble(value)
        for column in range(width):
            for i in range(0, _BLOCK, HASH_LANES):
                total = repeat(program.seeds[column])
                for term in range(program.starts[column], program.starts[column + 1]):
                    read = load(job.scratch, program.term_source[term] * _BLOCK + i)
                    total = add(total, times(read, program.term_multiplier[term]))
                store(job.scratch, sums + i, shift_and_mask(total, shift, repeat(mask)))
            for i in range(size):
                job.hashes[(first + i) * width + column] = job.scratch[sums + i]
