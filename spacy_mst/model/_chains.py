"""Higher-order features: siblings, grandparents and grandsiblings, as the steps of chains.

A sentence's root is never a dependent, so it stands for the missing word at both ends of a chain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Bools, Hashes, Ints
from spacy_mst._jit import inline, kernel
from spacy_mst.decode._parts import Parts, count_contexts
from spacy_mst.model._hashing import INDEX_SHIFT, hash_nodes
from spacy_mst.model._lanes import HASH_LANES, add, load, shift_and_mask, store
from spacy_mst.model._pairs import distance_bin
from spacy_mst.model._tables import sum_weights
from spacy_mst.model._templates import Grammar, Template, compile_shares, index_masks
from spacy_mst.model._words import Words

CHAIN_GRAMMARS = {
    "sibling": Grammar(("head", "sib", "dep")),
    "grandparent": Grammar(("grand", "head", "dep")),
    "grandsibling": Grammar(("grand", "head", "sib", "dep")),
}


class ChainView(NamedTuple):
    """One group of templates, hashed for some sentences."""

    shares: Hashes  # [node, role and template]
    masks: Hashes
    n_templates: int


class ChainHasher:
    def __init__(self, templates: Sequence[Template], n_roles: int, bits: int) -> None:
        self.masks = index_masks(len(templates), bits)
        self._program = compile_shares(templates, n_roles)
        self._count = len(templates)

    def view(self, words: Words, masks: Hashes) -> ChainView:
        return ChainView(hash_nodes(words, self._program), masks, self._count)


@inline
def _indices(view: ChainView, nodes: tuple[int, ...], out: Hashes) -> None:
    width, row = len(view.masks), view.shares.shape[1]
    for t in range(0, width, HASH_LANES):
        hashes = load(view.shares, nodes[0] * row + t)
        for role in range(1, len(nodes)):
            hashes = add(hashes, load(view.shares, nodes[role] * row + role * width + t))
        store(out, t, shift_and_mask(hashes, INDEX_SHIFT, load(view.masks, t)))


@inline
def _sibling_variants(root: int, side: int, sib: int, dep: int) -> tuple[int, int]:
    """With the direction, and with direction and the length of the step."""
    source = side >> 1 if sib == root else sib
    length = 0 if dep == root else min(np.int64(distance_bin(source, dep)), 6)
    return side & 1, 2 + (side & 1) + 2 * length


@inline
def _grand_variant(grand: int, side: int, dep: int) -> int:
    """The order of the three words, which also shows whether the arc passes over `grand`."""
    return 1 + (side & 1) + 2 * (grand > side >> 1) + 4 * (grand > dep)


@kernel
def score_chains(
    parts: Parts,
    sibling: ChainView,
    grandparent: ChainView,
    grandsibling: ChainView,
    weights: Array,
    scale: float,
) -> None:
    """Fill `parts.chain`, in the order in which it is laid out."""
    out = np.empty(len(sibling.masks) + len(grandparent.masks) + len(grandsibling.masks), np.uint32)
    by_context = np.empty(len(parts.into), np.float64)
    for sentence in range(len(parts.bounds) - 1):
        root = np.int64(parts.bounds[sentence])
        for side in range(2 * root, 2 * parts.bounds[sentence + 1]):
            head, first = side >> 1, parts.side_start[side]
            size = parts.side_start[side + 1] - first
            contexts = count_contexts(parts.into, parts.order, head)
            has_grand = parts.into[head + 1] > parts.into[head]
            step = np.uint64(parts.chain_start[side])
            for target in range(size + 1):
                dep = root if target == size else parts.dep[parts.side_arcs[first + target]]
                for context in range(contexts):
                    by_context[context] = 0.0
                    if grandparent.n_templates and has_grand and target < size:
                        grand = np.int64(parts.head[parts.into[head] + context])
                        if grand != dep:
                            _indices(grandparent, (grand, head, dep), out)
                            count, variant = (
                                grandparent.n_templates,
                                _grand_variant(grand, side, dep),
                            )
                            by_context[context] = sum_weights(weights, out, count, 0) + sum_weights(
                                weights, out, count, variant
                            )
                for source in range(target + 1):
                    sib = root if source == 0 else parts.dep[parts.side_arcs[first + source - 1]]
                    _indices(sibling, (head, sib, dep), out)
                    directed, distant = _sibling_variants(root, side, sib, dep)
                    shared = sum_weights(weights, out, sibling.n_templates, directed)
                    shared += sum_weights(weights, out, sibling.n_templates, distant)
                    for context in range(contexts):
                        total = shared + by_context[context]
                        if grandsibling.n_templates and has_grand:
                            grand = np.int64(parts.head[parts.into[head] + context])
                            _indices(grandsibling, (grand, head, sib, dep), out)
                            variant = _grand_variant(grand, side, head)
                            total += sum_weights(weights, out, grandsibling.n_templates, variant)
                        parts.chain[step] = total * scale
                        step += np.uint64(1)


@inline
def _emit(indices: Hashes, count: int, variant: int, out: Hashes, size: int) -> int:
    for i in range(count):
        out[size + i] = indices[i] ^ variant
    return size + count


@kernel
def chain_features(
    parts: Parts,
    sibling: ChainView,
    grandparent: ChainView,
    grandsibling: ChainView,
    chosen: Ints,
    wanted: Bools,
) -> Hashes:
    """Return the features of the steps that one sentence's tree takes from the wanted heads."""
    per_step = 2 * len(sibling.masks) + 2 * len(grandparent.masks) + len(grandsibling.masks)
    indices = np.empty(per_step, np.uint32)
    out = np.empty(3 * len(chosen) * per_step, np.uint32)
    size = root = np.int64(0)
    for side in range(2 * len(chosen)):
        head, sib = side >> 1, root
        if not wanted[head]:
            continue
        grand = np.int64(parts.head[chosen[head]])
        for place in range(parts.side_start[side], parts.side_start[side + 1] + 1):
            dep = root
            if place < parts.side_start[side + 1]:
                dep = np.int64(parts.dep[parts.side_arcs[place]])
                if chosen[dep] != parts.side_arcs[place]:
                    continue
            _indices(sibling, (head, sib, dep), indices)
            for variant in _sibling_variants(root, side, sib, dep):
                size = _emit(indices, sibling.n_templates, variant, out, size)
            if head != root:
                _indices(grandsibling, (grand, head, sib, dep), indices)
                variant = _grand_variant(grand, side, head)
                size = _emit(indices, grandsibling.n_templates, variant, out, size)
                if dep != root:
                    _indices(grandparent, (grand, head, dep), indices)
                    for variant in (0, _grand_variant(grand, side, dep)):
                        size = _emit(indices, grandparent.n_templates, variant, out, size)
            sib = dep
    return out[:size]
