"""From words and compiled templates to feature hashes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints, as_index
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import (
    HASH_LANES,
    SCORE_LANES,
    add,
    load,
    repeat,
    shift_and_mask,
    store,
    times,
    transpose,
    zeros_for,
)
from spacy_mst._kernels._pointers import bare
from spacy_mst.linear._templates import VALUE, Program, Template, compile_whole
from spacy_mst.text._words import WordTable

# The low bits of a sum of products are the least random, so an index leaves them out.
INDEX_SHIFT = 6
# Items go a block at a time, so that each term is one operation on a vector.
_BLOCK = SCORE_LANES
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
        self.program = compile_whole(templates)
        self.mask = (1 << bits) - 1

    def __call__(self, words: WordTable | Rows, roles: Ints, values: Hashes = _NO_VALUES) -> Hashes:
        """Return the weight indices as [item, template].

        `roles[role, item]` is a node or -1, and `values[value, item]` any number.
        """
        program, roles = self.program, np.ascontiguousarray(roles, np.int32)
        hashes = hash_items(words.table, words.root, roles, values, program, INDEX_SHIFT, self.mask)
        return hashes.reshape(roles.shape[1], program.width)


def hash_nodes(words: WordTable, program: Program) -> Hashes:
    """Return the hashes as [node, column], flat, for a program that reads only role 0."""
    nodes = np.arange(len(words.root), dtype=np.int32)[None]
    return hash_items(words.table, words.root, nodes, _NO_VALUES, program, 0, _ALL_BITS)


def row_keys(rows: Array) -> Array:
    """Mix each row of unsigned integers into 64 bits, to find equal rows. No key is ever saved."""
    return rows @ np.cumprod(np.full(rows.shape[1], 0x9E3779B97F4A7C15, np.uint64))


@inline
def scramble(value: int) -> int:
    """Spread a small or regular number over 32 bits."""
    mixed = (value + 0x9E3779B9) * 0x85EBCA6B & _ALL_BITS
    return mixed ^ mixed >> 15


@kernel
def hash_items(
    table: Hashes, root: Ints, roles: Ints, values: Hashes, compiled: Program, shift: int, mask: int
) -> Hashes:
    """Run a program on each item, and return the hashes as [item, column], flat.

    Each is shifted right by `shift` and masked. Items go in blocks: their attributes are read into
    lanes, the terms are summed for all of them at once, and the sums are transposed into rows.
    """
    n_items, width, n_sources = roles.shape[1], compiled.width, len(compiled.sources) // 3
    scratch = np.empty((n_sources + HASH_LANES + 1) * _BLOCK, np.int32)
    square = np.empty(HASH_LANES * HASH_LANES, np.uint32)
    hashes = np.empty(n_items * width + HASH_LANES, np.uint32)
    program = bare(compiled)
    for first in range(0, n_items, _BLOCK):
        size = min(_BLOCK, n_items - first)
        _read_sources(table, root, roles, values, program.sources, n_sources, first, size, scratch)
        # A row's last vector may spill into the next row, which is written after it.
        for column in range(len(compiled.seeds) - HASH_LANES, -1, -HASH_LANES):
            _sum_terms(program, column, scratch, n_sources * _BLOCK)
            seeds = load(program.seeds, column)
            for item in range(0, size, HASH_LANES):
                transpose(scratch, n_sources * _BLOCK + item, _BLOCK, square)
                for i in range(min(HASH_LANES, size - item)):
                    total = add(load(square, i * HASH_LANES), seeds)
                    place = (first + item + i) * width + column
                    store(hashes, place, shift_and_mask(total, shift, repeat(mask)))
    return hashes[: n_items * width]


@inline
def _read_sources(
    table: Hashes,
    root: Ints,
    roles: Ints,
    values: Hashes,
    sources: Ints,
    n_sources: int,
    first: int,
    size: int,
    scratch: Ints,
) -> None:
    """Read each source's value for `size` items from `first` on, scrambled, into `scratch`."""
    out, rows = bare(scratch), len(scratch) - _BLOCK
    for source in range(n_sources):
        role, offset, column = sources[3 * source], sources[3 * source + 1], sources[3 * source + 2]
        block = source * _BLOCK
        if role == VALUE:
            for i in range(size):
                out[block + i] = values[as_index(column), as_index(first + i)]
            continue
        if source == 0 or role != sources[3 * source - 3] or offset != sources[3 * source - 2]:
            for i in range(size):
                node = roles[as_index(role), as_index(first + i)]
                near = node + offset
                is_there = node >= 0 and 0 <= near < len(root)
                is_there = is_there and root[as_index(near)] == root[as_index(node)]
                out[rows + i] = near if is_there else -1
        for i in range(size):
            near = out[rows + i]
            value = table[as_index(max(near, 0)), as_index(column)]
            out[block + i] = value if near >= 0 else _OUTSIDE
    for i in range(n_sources * _BLOCK):
        out[i] = scramble(out[i])


@inline
def _sum_terms(program: Program, first_column: int, scratch: Ints, sums: int) -> None:
    """Sum the terms of HASH_LANES columns for a block of items, into `scratch` from `sums` on."""
    for i in range(HASH_LANES):
        total = zeros_for(scratch)
        for term in range(program.starts[first_column + i], program.starts[first_column + i + 1]):
            read = load(scratch, program.term_source[term] * _BLOCK)
            total = add(total, times(read, program.term_multiplier[term]))
        store(scratch, sums + i * _BLOCK, total)
