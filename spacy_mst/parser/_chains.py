"""Higher-order features: siblings, grandparents and grandsiblings, as the steps of chains.

A sentence's root is never a dependent, so it stands for the missing word at both ends of a chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import HASH_LANES, add, load, shift_and_mask, store
from spacy_mst._kernels._pointers import bare
from spacy_mst.decode._parts import GRANDPARENTS, Parts, count_contexts, step_index
from spacy_mst.features._hashing import INDEX_SHIFT, hash_nodes
from spacy_mst.features._tables import fetch, sum_weights
from spacy_mst.features._templates import Grammar, Template, compile_partial_hashes, index_masks
from spacy_mst.features._words import Words
from spacy_mst.parser._pairs import distance_bin

CHAIN_GRAMMARS = {
    "sibling": Grammar(("head", "sib", "dep")),
    "grandparent": Grammar(("grand", "head", "dep")),
    "grandsibling": Grammar(("grand", "head", "sib", "dep")),
}


class ChainView(NamedTuple):
    """One group of templates, hashed for some sentences."""

    partial_hashes: Hashes  # [node, role, template], flat
    masks: Hashes
    indices: Hashes  # scratch: one part's features
    width: int
    size: int


class ChainHasher:
    def __init__(self, templates: Sequence[Template], n_roles: int, bits: int) -> None:
        self.masks = index_masks(len(templates), bits)
        self._program = compile_partial_hashes(templates, n_roles)
        self._count = len(templates)

    def view(self, words: Words, masks: Hashes) -> ChainView:
        partial_hashes = hash_nodes(words, self._program)
        return ChainView(partial_hashes, masks, np.empty_like(masks), len(masks), self._count)


@inline
def _find(view: ChainView, nodes: tuple[int, ...]) -> None:
    """Write to `view.indices` the features of the part that has these nodes in its roles."""
    width = view.width
    for t in range(0, width, HASH_LANES):
        hashes = load(view.partial_hashes, nodes[0] * len(nodes) * width + t)
        for role in range(1, len(nodes)):
            hashes = add(
                hashes, load(view.partial_hashes, (nodes[role] * len(nodes) + role) * width + t)
            )
        store(view.indices, t, shift_and_mask(hashes, INDEX_SHIFT, load(view.masks, t)))


@inline
def _sibling_variants(root: int, side: int, sib: int, dep: int) -> tuple[int, int]:
    """With the direction, and with direction and the length of the step."""
    source = side >> 1 if sib == root else sib
    length = 0 if dep == root else min(distance_bin(source, dep), 6)
    return side & 1, 2 + (side & 1) + 2 * length


@inline
def _grand_variant(grand: int, side: int, dep: int) -> int:
    """The order of the three words, which also shows whether the arc passes over `grand`."""
    return 1 + (side & 1) + 2 * (grand > side >> 1) + 4 * (grand > dep)


@inline
def _sum_both(weights: Array, view: ChainView, variants: tuple[int, int]) -> float:
    total = sum_weights(weights, view.indices, 0, view.size, variants[0])
    return total + sum_weights(weights, view.indices, 0, view.size, variants[1])


@inline
def _fetch_side(
    parts: Parts, sibling: ChainView, grandparent: ChainView, weights: Array, root: int, side: int
) -> None:
    """Start loading the weights that a side will need. Waiting for them is most of its cost."""
    head, first, end = side >> 1, parts.side_start[side], parts.side_start[side + 1]
    for target in range(first, end + 1):
        dep = root if target == end else parts.dep[parts.side_arcs[target]]
        for source in range(first - 1, target):
            _find(
                sibling, (head, root if source < first else parts.dep[parts.side_arcs[source]], dep)
            )
            fetch(weights, sibling.indices, 0, sibling.size, 1)
        if target < end:
            for arc in range(parts.into[head], parts.into[head + 1]):
                _find(grandparent, (as_int(parts.head[arc]), head, dep))
                fetch(weights, grandparent.indices, 0, grandparent.size, 1)


@kernel
def score_chains(batch: Parts, views: tuple[ChainView, ...], table: Array, scale: float) -> None:
    """Fill `batch.chain`."""
    parts, weights = bare(batch), bare(table)
    sibling, grandparent, grandsibling = bare(views[0]), bare(views[1]), bare(views[2])
    for sentence in range(len(batch.bounds) - 1):
        root = as_int(parts.bounds[sentence])
        for side in range(2 * root, 2 * parts.bounds[sentence + 1]):
            head, first = side >> 1, parts.side_start[side]
            if side + 2 < 2 * parts.bounds[sentence + 1]:
                _fetch_side(parts, sibling, grandparent, weights, root, side + 2)
            size = parts.side_start[side + 1] - first
            contexts = count_contexts(parts.into, parts.order, head)
            has_grand = parts.order == GRANDPARENTS and parts.into[head + 1] > parts.into[head]
            for target in range(size + 1):
                dep = root if target == size else parts.dep[parts.side_arcs[first + target]]
                steps = step_index(parts, side, 0, target)
                # The grandparent's score is the same from every source, so it is found only once.
                for context in range(contexts):
                    parts.chain[steps + context] = 0.0
                    if has_grand and target < size:
                        grand = as_int(parts.head[parts.into[head] + context])
                        if grand != dep:
                            _find(grandparent, (grand, head, dep))
                            variants = 0, _grand_variant(grand, side, dep)
                            parts.chain[steps + context] = _sum_both(weights, grandparent, variants)
                for source in range(target, -1, -1):
                    sib = root if source == 0 else parts.dep[parts.side_arcs[first + source - 1]]
                    _find(sibling, (head, sib, dep))
                    shared = _sum_both(weights, sibling, _sibling_variants(root, side, sib, dep))
                    for context in range(contexts):
                        total = shared + parts.chain[steps + context]
                        if has_grand and grandsibling.size:
                            grand = as_int(parts.head[parts.into[head] + context])
                            _find(grandsibling, (grand, head, sib, dep))
                            variant = _grand_variant(grand, side, head)
                            total += sum_weights(
                                weights, grandsibling.indices, 0, grandsibling.size, variant
                            )
                        parts.chain[steps + source * contexts + context] = total * scale


@inline
def _emit(view: ChainView, variant: int, out: Hashes, size: int) -> int:
    for i in range(view.size):
        out[size + i] = view.indices[i] ^ variant
    return size + view.size


@kernel
def chain_features(
    batch: Parts, views: tuple[ChainView, ...], chosen: Ints, wanted: Bools
) -> Hashes:
    """Return the features of the steps that one sentence's tree takes from the wanted heads."""
    parts = bare(batch)
    sibling, grandparent, grandsibling = bare(views[0]), bare(views[1]), bare(views[2])
    per_step = 2 * sibling.size + 2 * grandparent.size + grandsibling.size
    out = np.empty(3 * len(chosen) * per_step, np.uint32)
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
            _find(sibling, (head, sib, dep))
            for variant in _sibling_variants(root, side, sib, dep):
                size = _emit(sibling, variant, out, size)
            if head != root:
                grand = as_int(parts.head[chosen[head]])
                _find(grandsibling, (grand, head, sib, dep))
                size = _emit(grandsibling, _grand_variant(grand, side, head), out, size)
                if dep != root:
                    _find(grandparent, (grand, head, dep))
                    for variant in (0, _grand_variant(grand, side, dep)):
                        size = _emit(grandparent, variant, out, size)
            sib = dep
    return out[:size]
