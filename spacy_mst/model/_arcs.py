"""First-order features: the scores of arcs, and of their labels during the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Array, Floats, Hashes, Ints
from spacy_mst._jit import inline, kernel
from spacy_mst.model._hashing import INDEX_SHIFT, hash_nodes, scramble
from spacy_mst.model._lanes import HASH_LANES, add, load, shift_and_mask, store, times
from spacy_mst.model._pairs import PAIR_VALUES, distance_bin, pair_values, pos_bucket
from spacy_mst.model._settings import MAX_CLASSES
from spacy_mst.model._tables import best_of, sum_rows, sum_weights
from spacy_mst.model._templates import (
    LIST,
    VALUE,
    Grammar,
    Template,
    compile_shares,
    index_masks,
    value_multipliers,
)
from spacy_mst.model._words import FEAT, MAX_FEATS, POS, Words

ARC_GRAMMAR = Grammar(("head", "dep"), PAIR_VALUES, ("between.pos", "head.feat", "dep.feat"))
_BETWEEN_POS, _HEAD_FEAT, _DEP_FEAT = range(3)
_N_VALUES = len(PAIR_VALUES)
_LONGEST_LIST = 16
# From `distance_bin` to the papers' coarser bins: 1, 2, 3, 4-5, 6-10 and more.
_VARIANT_BINS = np.array([0, 0, 1, 2, 3, 3, 4, 4, 5, 5, 5], np.uint32)


class ArcView(NamedTuple):
    """One group of arc templates, hashed for some sentences.

    Templates come in three runs: those of the two words alone, those with values, and lists.
    """

    table: Hashes
    counts: Array
    shares: Hashes  # [node, role and template]
    masks: Hashes
    multipliers: Hashes  # [value, template]
    lists: Hashes  # [list template, (which list, multiplier)]
    first_with_value: int
    first_list: int


class ArcHasher:
    def __init__(self, templates: Sequence[Template], bits: int) -> None:
        ordered = sorted(templates, key=lambda t: (bool(t.of_role(LIST)), bool(t.of_role(VALUE))))
        lists = [atom[2:] for template in ordered for atom in template.of_role(LIST)]
        plain = sum(all(atom.role >= 0 for atom in template.atoms) for template in ordered)
        self.masks = index_masks(len(ordered), bits)
        self._program = compile_shares(ordered, 2)
        self._layout = (
            value_multipliers(ordered, _N_VALUES),
            np.array(lists, np.uint32).reshape(-1, 2),
            plain,
            len(ordered) - len(lists),
        )

    def view(self, words: Words, counts: Array, masks: Hashes) -> ArcView:
        return ArcView(words.table, counts, hash_nodes(words, self._program), masks, *self._layout)


@inline
def _most_indices(view: ArcView) -> int:
    return len(view.masks) + len(view.lists) * _LONGEST_LIST


@inline
def _list_values(table: Hashes, which: int, head: int, dep: int, out: Hashes) -> int:
    count = 0
    if which == _BETWEEN_POS:
        seen = np.uint64(0)
        for node in range(min(head, dep) + 1, max(head, dep)):
            pos = table[np.uint64(node), POS]
            bit = np.uint64(1) << np.uint64(pos_bucket(pos))
            out[count] = pos
            count = min(count + (seen & bit == 0), _LONGEST_LIST)
            seen |= bit
    else:
        node = head if which == _HEAD_FEAT else dep
        for i in range(MAX_FEATS):
            out[count] = table[np.uint64(node), FEAT + i]
            count += out[count] != 0
    return count


@inline
def _arc_indices(view: ArcView, head: int, dep: int, out: Hashes, scratch: Hashes) -> int:
    """Write the weight indices of an arc's features to `out`, and return their number."""
    width = len(view.masks)
    values = pair_values(view.table, view.counts, head, dep)
    for t in range(0, width, HASH_LANES):
        hashes = add(
            load(view.shares, 2 * head * width + t), load(view.shares, (2 * dep + 1) * width + t)
        )
        if t + HASH_LANES > view.first_with_value:
            for i in range(_N_VALUES):
                hashes = add(hashes, times(load(view.multipliers, i * width + t), values[i]))
            store(scratch, t, hashes)
        store(out, t, shift_and_mask(hashes, INDEX_SHIFT, load(view.masks, t)))
    count = view.first_list
    listed, which = 0, -1
    for i in range(len(view.lists)):
        t = view.first_list + i
        if view.lists[i, 0] != which:
            which = np.int64(view.lists[i, 0])
            listed = _list_values(view.table, which, head, dep, scratch[width:])
        for j in range(listed):
            hashed = np.uint32(scratch[t] + scramble(scratch[width + j]) * view.lists[i, 1])
            out[np.uint64(count + j)] = (hashed >> INDEX_SHIFT) & view.masks[t]
        count += listed
    return count


@inline
def _variants(head: int, dep: int) -> tuple[int, int]:
    """Besides alone, an arc feature fires with the direction, and with direction and distance."""
    direction = np.int64(dep > head)
    return 1 + direction, 3 + direction + 2 * np.int64(_VARIANT_BINS[distance_bin(head, dep)])


@kernel
def score_arcs(
    view: ArcView, weights: Array, scale: float, heads: Ints, deps: Ints, variants: bool
) -> Floats:
    scores = np.empty(len(heads), np.float64)
    indices = np.empty(_most_indices(view), np.uint32)
    scratch = np.empty(len(view.masks) + _LONGEST_LIST + 1, np.uint32)
    for arc in range(len(heads)):
        count = _arc_indices(view, heads[arc], deps[arc], indices, scratch)
        total = sum_weights(weights, indices, count, 0)
        if variants:
            directed, distant = _variants(heads[arc], deps[arc])
            total += sum_weights(weights, indices, count, directed)
            total += sum_weights(weights, indices, count, distant)
        scores[arc] = total * scale
    return scores


@kernel
def score_labels(
    view: ArcView, weights: Array, scale: float, heads: Ints, deps: Ints, n_labels: int
) -> Floats:
    scores = np.empty((len(heads), n_labels), np.float32)
    sums = np.empty(MAX_CLASSES, np.float32)
    indices = np.empty(_most_indices(view), np.uint32)
    scratch = np.empty(len(view.masks) + _LONGEST_LIST + 1, np.uint32)
    for arc in range(len(heads)):
        count = _arc_indices(view, heads[arc], deps[arc], indices, scratch)
        sum_rows(weights, indices, 0, count, n_labels, sums)
        for label in range(n_labels):
            scores[arc, label] = sums[label] * np.float32(scale)
    return scores


@kernel
def add_best_labels(label_scores: Floats, arc_scores: Floats) -> Ints:
    """Add each arc's best label score to its own, and return those labels."""
    labels = np.empty(len(arc_scores), np.int32)
    for arc in range(len(arc_scores)):
        labels[arc] = best_of(label_scores[arc], label_scores.shape[1])
        arc_scores[arc] += label_scores[arc, labels[arc]]
    return labels


@kernel
def arc_features(
    view: ArcView, heads: Ints, deps: Ints, labels: Ints, amounts: Floats, variants: bool
) -> tuple[Ints, Hashes, Floats]:
    """Return the features that the scores above sum, as one vector per arc, times its amount."""
    indices = np.empty(_most_indices(view), np.uint32)
    scratch = np.empty(len(view.masks) + _LONGEST_LIST + 1, np.uint32)
    n_variants = 3 if variants else 1
    starts = np.empty(len(heads) + 1, np.int64)
    out = np.empty(len(heads) * n_variants * len(indices), np.uint32)
    values = np.empty(len(out), np.float32)
    size = starts[0] = 0
    for arc in range(len(heads)):
        count = _arc_indices(view, heads[arc], deps[arc], indices, scratch)
        directed, distant = _variants(heads[arc], deps[arc])
        flips = (0, directed, distant)
        for i in range(count):
            for variant in range(n_variants):
                out[size], values[size] = (indices[i] ^ flips[variant]) + labels[arc], amounts[arc]
                size += 1
        starts[arc + 1] = size
    return starts, out[:size], values[:size]
