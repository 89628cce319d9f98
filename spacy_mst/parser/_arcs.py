"""First-order features: the scores of arcs, and of their labels during the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Hashes, Ints, as_index, as_int
from spacy_mst._kernels._jit import inline, kernel
from spacy_mst._kernels._lanes import HASH_LANES, add, load, repeat, shift_and_mask, store, times
from spacy_mst._kernels._pointers import bare
from spacy_mst.linear._hashing import INDEX_SHIFT, hash_nodes, scramble
from spacy_mst.linear._tables import Features, fetch_fours, score_classes, sum_variants
from spacy_mst.linear._templates import (
    LIST,
    VALUE,
    Grammar,
    Template,
    compile_partial_hashes,
    index_masks,
    value_multipliers,
)
from spacy_mst.parser._pairs import ARC_VALUES, distance_bin, pair_values, pos_class_of
from spacy_mst.text._words import FEAT, MAX_FEATS, N_COLUMNS, POS, WordTable

ARC_GRAMMAR = Grammar(("head", "dep"), ARC_VALUES, ("between.pos", "head.feat", "dep.feat"))
_BETWEEN_POS, _HEAD_FEAT, _DEP_FEAT = range(3)
_N_VALUES = len(ARC_VALUES)
_MAX_LIST_VALUES = 16
# So many arcs' weights load from memory together.
_ABREAST = 4
# From `distance_bin` to the papers' coarser bins: 1, 2, 3, 4-5, 6-10 and more.
_VARIANT_BINS = np.array([0, 0, 1, 2, 3, 3, 4, 4, 5, 5, 5], np.int8)


class ArcView(NamedTuple):
    """One group of arc templates, hashed for some sentences. All arrays are flat.

    Templates come in three runs: those of the two words alone, those with values, and lists.
    """

    table: Hashes
    counts: Array
    partial_hashes: Hashes  # [node, role, template]
    masks: Hashes
    indices: Hashes  # scratch: the features of _ABREAST arcs
    scratch: Hashes  # its whole hashes, and then a list's values
    multipliers: Hashes  # [value, template]
    lists: Hashes  # [list template, (which list, multiplier)]
    width: int
    first_with_value: int
    first_list: int
    n_lists: int


class ArcHasher:
    """One group of arc templates, compiled."""

    def __init__(self, templates: Sequence[Template], bits: int) -> None:
        ordered = sorted(templates, key=lambda t: (bool(t.of_role(LIST)), bool(t.of_role(VALUE))))
        lists = [atom[2:] for template in ordered for atom in template.of_role(LIST)]
        plain = sum(all(atom.role >= 0 for atom in template.atoms) for template in ordered)
        self.masks = index_masks(len(ordered), bits)
        self._program = compile_partial_hashes(ordered, 2)
        self._max_indices = len(self.masks) + len(lists) * _MAX_LIST_VALUES + HASH_LANES
        self._layout = (
            value_multipliers(ordered, _N_VALUES),
            np.array(lists, np.uint32).ravel(),
            len(self.masks),
            plain,
            len(ordered) - len(lists),
            len(lists),
        )

    def view(self, words: WordTable, counts: Array, masks: Hashes) -> ArcView:
        """Hash the words once for both roles. `masks` can switch templates off."""
        partial_hashes = hash_nodes(words, self._program)
        indices = np.empty(_ABREAST * self._max_indices, np.uint32)
        scratch = np.empty(len(masks) + _MAX_LIST_VALUES + 1, np.uint32)
        return ArcView(
            words.table.ravel(), counts, partial_hashes, masks, indices, scratch, *self._layout
        )


@inline
def _list_values(view: ArcView, which: int, head: int, dep: int) -> int:
    """Write the values of a list atom for one arc to the scratch, and return their number."""
    count = 0
    if which == _BETWEEN_POS:
        seen = 0
        for node in range(min(head, dep) + 1, max(head, dep)):
            bit = 1 << pos_class_of(view.counts, node)
            view.scratch[view.width + count] = view.table[node * N_COLUMNS + POS]
            count = min(count + (seen & bit == 0), _MAX_LIST_VALUES)
            seen |= bit
    else:
        node = head if which == _HEAD_FEAT else dep
        for i in range(MAX_FEATS):
            feat = view.scratch[view.width + i] = view.table[node * N_COLUMNS + FEAT + i]
            count += feat != 0
    return count


@inline
def _arc_indices(view: ArcView, head: int, dep: int, at: int) -> int:
    """Write an arc's weight indices from `view.indices[at]` on, and return their number."""
    width = view.width
    values = pair_values(view.table, view.counts, head, dep)
    for t in range(0, width, HASH_LANES):
        hashes = load(view.partial_hashes, 2 * head * width + t)
        hashes = add(hashes, load(view.partial_hashes, (2 * dep + 1) * width + t))
        if t + HASH_LANES > view.first_with_value:
            for i in range(_N_VALUES):
                hashes = add(hashes, times(load(view.multipliers, i * width + t), values[i]))
            store(view.scratch, t, hashes)
        store(view.indices, at + t, shift_and_mask(hashes, INDEX_SHIFT, load(view.masks, t)))
    count = view.first_list
    for i in range(view.n_lists):
        t, listed = view.first_list + i, _list_values(view, as_int(view.lists[2 * i]), head, dep)
        for j in range(listed):
            hashed = view.scratch[t] + scramble(view.scratch[width + j]) * view.lists[2 * i + 1]
            view.indices[at + count + j] = (as_int(hashed) >> INDEX_SHIFT) & view.masks[t]
        count += listed
    if view.n_lists:
        store(view.indices, at + count, repeat(0))
    return count


@inline
def _variants(head: int, dep: int) -> tuple[int, int]:
    """Return an arc's two variants: with its direction, and with its direction and distance."""
    direction = as_int(dep > head)
    return 1 + direction, 3 + direction + 2 * _VARIANT_BINS[distance_bin(head, dep)]


@kernel
def score_arcs(
    arrays: ArcView, table: Array, scale: float, heads: Ints, deps: Ints, variants: bool
) -> Floats:
    """Score each arc. With `variants`, its features also fire with its direction and length."""
    view, weights = bare(arrays), bare(table)
    scores = np.empty(len(heads), np.float64)
    row, ends = len(arrays.indices) // _ABREAST, np.empty(_ABREAST, np.int64)
    for first in range(0, len(heads), _ABREAST):
        count = min(_ABREAST, len(heads) - first)
        for i in range(count):
            arc = as_index(first + i)
            ends[i] = i * row + _arc_indices(view, heads[arc], deps[arc], i * row)
            fetch_fours(weights, view.indices, i * row, ends[i])
        for i in range(count):
            arc, plain = as_index(first + i), as_int(0)
            if variants:
                directed, distant = _variants(heads[arc], deps[arc])
                each = plain, directed, distant
                scores[arc] = sum_variants(weights, view.indices, i * row, ends[i], each) * scale
            else:
                scores[arc] = (
                    sum_variants(weights, view.indices, i * row, ends[i], (plain,)) * scale
                )
    return scores


def score_labels(
    view: ArcView, weights: Array, scale: float, heads: Ints, deps: Ints, n_labels: int
) -> Floats:
    """Return the score of each label on each arc, as [arc, label]."""
    features = _label_features(view, heads, deps)
    return score_classes(weights, scale, features, n_labels)


@kernel
def _label_features(arrays: ArcView, heads: Ints, deps: Ints) -> Hashes:
    """Return the arcs' weight indices as rows of one width, padded with zeros."""
    view, width = bare(arrays), arrays.first_list + arrays.n_lists * _MAX_LIST_VALUES
    features = np.empty((len(heads), width), np.uint32)
    for arc in range(len(heads)):
        count = _arc_indices(view, heads[arc], deps[arc], 0)
        for i in range(width):
            features[arc, i] = view.indices[i] * (i < count)
    return features


def arc_features(
    view: ArcView, heads: Ints, deps: Ints, labels: Ints, amounts: Floats, variants: bool
) -> Features:
    """Return a sparse vector for each arc: the features that score it, times its amount."""
    starts, indices = _arc_features(view, heads, deps, labels, 3 if variants else 1)
    return Features(starts, indices, amounts.repeat(starts[1:] - starts[:-1]))


@kernel
def _arc_features(
    arrays: ArcView, heads: Ints, deps: Ints, labels: Ints, n_variants: int
) -> tuple[Ints, Hashes]:
    """Return where each arc's weight indices start, and all of those indices."""
    view = bare(arrays)
    starts = np.empty(len(heads) + 1, np.int64)
    out = np.empty(len(heads) * n_variants * (len(arrays.indices) // _ABREAST), np.uint32)
    size = starts[0] = 0
    for arc in range(len(heads)):
        count = _arc_indices(view, heads[arc], deps[arc], 0)
        directed, distant = _variants(heads[arc], deps[arc])
        flips = (0, directed, distant)
        for i in range(count):
            for variant in range(n_variants):
                out[as_index(size)] = (view.indices[i] ^ flips[variant]) + labels[arc]
                size += 1
        starts[arc + 1] = size
    return starts, out[:size]
