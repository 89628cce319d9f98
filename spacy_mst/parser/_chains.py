"""Higher-order features: siblings, grandparents and grandsiblings.

A chain is a head's dependents on one side, from the nearest outwards, and each part scores a step
along one. A sentence's root is never a dependent, so it stands for the missing word at both ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Floats, Hashes, Ints, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import HASH_LANES, add, load, shift_and_mask, store
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import GRANDPARENTS, Parts, count_contexts, step_index
from spacy_mst.linear._hashing import INDEX_SHIFT, hash_nodes
from spacy_mst.linear._tables import fetch_fours, sum_variants
from spacy_mst.linear._templates import Grammar, Template, compile_partial_hashes, index_masks
from spacy_mst.parser._pairs import distance_bin
from spacy_mst.text._words import WordTable

CHAIN_GRAMMARS = {
    "sibling": Grammar(("head", "sib", "dep")),
    "grandparent": Grammar(("grand", "head", "dep")),
    "grandsibling": Grammar(("grand", "head", "sib", "dep")),
}
_WAITING = 32  # parts in the queue before they are summed
_ENTRY = 6  # numbers for each of them
_NO_VARIANT = -1


class ChainView(NamedTuple):
    """One group of templates, hashed for some sentences."""

    partial_hashes: Hashes  # [node, role, template], flat
    masks: Hashes
    width: int
    size: int


class ChainHasher:
    """One group of higher-order templates, compiled."""

    def __init__(self, templates: Sequence[Template], n_roles: int, bits: int) -> None:
        self.masks = index_masks(len(templates), bits)
        self._program = compile_partial_hashes(templates, n_roles)
        self._count = len(templates)

    def view(self, words: WordTable, masks: Hashes) -> ChainView:
        partial_hashes = hash_nodes(words, self._program)
        return ChainView(partial_hashes, masks, len(masks), self._count)


@inline
def _find(view: ChainView, nodes: tuple[int, ...], out: Hashes, at: int) -> None:
    """Write from `out[at]` on the features of the part that has these nodes in its roles."""
    width = view.width
    for t in range(0, width, HASH_LANES):
        hashes = load(view.partial_hashes, nodes[0] * len(nodes) * width + t)
        for role in range(1, len(nodes)):
            hashes = add(
                hashes, load(view.partial_hashes, (nodes[role] * len(nodes) + role) * width + t)
            )
        store(out, at + t, shift_and_mask(hashes, INDEX_SHIFT, load(view.masks, t)))


@inline
def _sibling_variants(root: int, side: int, sib: int, dep: int) -> tuple[int, int]:
    """Return a step's two variants: with its direction, and with its direction and length."""
    source = side >> 1 if sib == root else sib
    length = 0 if dep == root else min(distance_bin(source, dep), 6)
    return side & 1, 2 + (side & 1) + 2 * length


@inline
def _grand_variant(grand: int, side: int, dep: int) -> int:
    """Return the variant for the order of the three words, which shows if the arc spans `grand`."""
    return 1 + (side & 1) + 2 * (grand > side >> 1) + 4 * (grand > dep)


class _Queue(NamedTuple):
    """Parts that wait to be summed, so that their weights load from memory at the same time."""

    weights: Array
    indices: Hashes  # a row for each
    entries: Ints  # for each, the arguments of `_enqueue` from `variants` on, and its size
    row: int


@inline
def _enqueue(
    queue: _Queue,
    n_waiting: int,
    view: ChainView,
    nodes: tuple[int, ...],
    variants: tuple[int, int],
    steps: tuple[int, int, int],
) -> int:
    """Hash a part, start loading its weights, and return the new length of the queue.

    `steps` are the entries of `parts.chain` that get its score: the first, the stride and the
    count.
    """
    at, start = n_waiting * _ENTRY, n_waiting * queue.row
    _find(view, nodes, queue.indices, start)
    fetch_fours(queue.weights, queue.indices, start, start + view.size)
    queue.entries[at], queue.entries[at + 1] = variants
    queue.entries[at + 2], queue.entries[at + 3], queue.entries[at + 4] = steps
    queue.entries[at + 5] = view.size
    return n_waiting + (view.size > 0)


@inline
def _add_waiting(queue: _Queue, n_waiting: int, chain: Floats) -> None:
    """Sum the weights of each waiting part, and add them to its entries of `chain`."""
    for part in range(n_waiting):
        at, start = part * _ENTRY, part * queue.row
        end, variant, other = (
            start + queue.entries[at + 5],
            queue.entries[at],
            queue.entries[at + 1],
        )
        if other == _NO_VARIANT:
            total = sum_variants(queue.weights, queue.indices, start, end, (variant,))
        else:
            total = sum_variants(queue.weights, queue.indices, start, end, (variant, other))
        for i in range(queue.entries[at + 4]):
            chain[queue.entries[at + 2] + i * queue.entries[at + 3]] += total


def score_chains(
    parts: Parts, views: tuple[ChainView, ...], table: Array, scale: float, choices_only: bool
) -> None:
    """Fill `parts.chain`, which must be zero, with the scores of the higher-order parts.

    `choices_only` skips the parts that words with one candidate head make certain or impossible.
    That shifts every tree's score by the same amount.
    """
    max_heads, max_deps = (int(np.diff(edges).max()) for edges in (parts.into, parts.side_start))
    capacity = _WAITING + (max_deps + 2) * (max_heads + 1)
    row = max(view.width for view in views)
    queue = _Queue(
        table, np.empty(capacity * row, np.uint32), np.empty(capacity * _ENTRY, np.int64), row
    )
    _score_chains(parts, views, choices_only, queue)
    parts.chain[:] *= scale


@kernel
def _score_chains(
    batch: Parts, views: tuple[ChainView, ...], choices_only: bool, space: _Queue
) -> None:
    """Add the unscaled score of every sibling, grandparent and grandsibling part to `chain`.

    On each side of each head, a step leads from a source (the chain's start or a nearer candidate)
    to a target (a candidate or the chain's end). It has one entry for each context, which is a
    candidate head of the head. A grandsibling part adds to one entry, a sibling part to all of a
    step's contexts, and a grandparent part to all of a target's sources.
    """
    parts, queue = bare(batch), bare(space)
    sibling, grandparent, grandsibling = bare(views[0]), bare(views[1]), bare(views[2])
    n_waiting = as_int(0)
    for sentence in range(len(batch.bounds) - 1):
        root = as_int(parts.bounds[sentence])
        for side in range(2 * root, 2 * parts.bounds[sentence + 1]):
            head, first = side >> 1, parts.side_start[side]
            size = parts.side_start[side + 1] - first
            contexts = count_contexts(parts.into, parts.order, head)
            n_grands = (parts.into[head + 1] - parts.into[head]) * (parts.order == GRANDPARENTS)
            nearest = 0  # No tree has a step from a source before this one.
            for target in range(size + 1):
                dep = root if target == size else parts.dep[parts.side_arcs[first + target]]
                is_certain = choices_only & (parts.into[dep + 1] - parts.into[dep] <= 1)
                steps = step_index(parts, side, nearest, target)
                n_sources = target + 1 - nearest
                for context in range(n_grands * (target < size) * (n_grands > is_certain)):
                    grand = as_int(parts.head[parts.into[head] + context])
                    if grand != dep:
                        variants = as_int(0), _grand_variant(grand, side, dep)
                        own = steps + context, contexts, n_sources
                        n_waiting = _enqueue(
                            queue, n_waiting, grandparent, (grand, head, dep), variants, own
                        )
                for source in range(nearest, target + 1):
                    sib = root if source == 0 else parts.dep[parts.side_arcs[first + source - 1]]
                    if n_sources > is_certain:
                        variants = _sibling_variants(root, side, sib, dep)
                        own = steps, as_int(1), contexts
                        n_waiting = _enqueue(
                            queue, n_waiting, sibling, (head, sib, dep), variants, own
                        )
                    for context in range(n_grands * (grandsibling.size > 0)):
                        grand = as_int(parts.head[parts.into[head] + context])
                        variants = _grand_variant(grand, side, head), as_int(_NO_VARIANT)
                        own = steps + context, as_int(1), as_int(1)
                        n_waiting = _enqueue(
                            queue, n_waiting, grandsibling, (grand, head, sib, dep), variants, own
                        )
                    steps += contexts
                nearest = target + 1 if is_certain else nearest
                if n_waiting >= _WAITING:
                    _add_waiting(queue, n_waiting, parts.chain)
                    n_waiting = 0
    _add_waiting(queue, n_waiting, parts.chain)


@inline
def _emit(view: ChainView, nodes: tuple[int, ...], variant: int, out: Hashes, size: int) -> int:
    """Append one variant of a part's features to `out`, and return the new size."""
    _find(view, nodes, out, size)
    for i in range(size, size + view.size):
        out[i] ^= variant
    return size + view.size


@kernel
def chain_features(
    batch: Parts, views: tuple[ChainView, ...], chosen: Ints, wanted: Bools
) -> Hashes:
    """Return the features of the steps that one sentence's tree takes from the wanted heads."""
    parts = bare(batch)
    sibling, grandparent, grandsibling = bare(views[0]), bare(views[1]), bare(views[2])
    per_step = 2 * sibling.size + 2 * grandparent.size + grandsibling.size
    out = np.empty(3 * len(chosen) * per_step + HASH_LANES, np.uint32)
    size = root = as_int(0)
    for side in range(2 * len(chosen)):
        head, sib = side >> 1, root
        if not wanted[head]:
            continue
        for place in range(parts.side_start[side], parts.side_start[side + 1] + 1):
            dep = root
            if place < parts.side_start[side + 1]:
                dep = as_int(parts.dep[parts.side_arcs[place]])
                if chosen[dep] != parts.side_arcs[place]:
                    continue
            for variant in _sibling_variants(root, side, sib, dep):
                size = _emit(sibling, (head, sib, dep), variant, out, size)
            if head != root:
                grand = as_int(parts.head[chosen[head]])
                variant = _grand_variant(grand, side, head)
                size = _emit(grandsibling, (grand, head, sib, dep), variant, out, size)
                if dep != root:
                    for variant in (0, _grand_variant(grand, side, dep)):
                        size = _emit(grandparent, (grand, head, dep), variant, out, size)
            sib = dep
    return out[:size]
