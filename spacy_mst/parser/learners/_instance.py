"""One training sentence, scored, as the update rules see it."""

from typing import NamedTuple

import numpy as np

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst.decode._decoder import Decoder
from spacy_mst.decode._parts import Parts
from spacy_mst.linear._tables import Features, one_vector
from spacy_mst.parser._arcs import arc_features
from spacy_mst.parser._chains import chain_features
from spacy_mst.parser._scorer import Scored, search_labels

UNKNOWN = -1
LABEL_COST = 0.5
# Outweighs any real score, so a completed tree holds as many known arcs as a tree can.
_KNOWN_ARC_BONUS = 1e6
_COMPLETER = Decoder("hill_climb", start="chu_liu_edmonds")


class UpdateSettings(NamedTuple):
    """The settings of the update rules."""

    decoder: Decoder
    loss_augmented: bool
    max_step: float
    k: int


class Instance:
    """A scored sentence with its gold tree, from which a learner takes losses and features.

    `heads` and `labels` are by node, and may be UNKNOWN. Where heads are missing or form no tree,
    the model completes the gold tree, and only the known words add to the loss.
    """

    def __init__(self, scored: Scored, heads: Ints, labels: Ints, loss_augmented: bool) -> None:
        self.scored, self.parts = scored, scored.parts
        self.gold, is_tree = _find_arcs(self.parts, heads)
        self.known = self.gold >= 0
        if not is_tree:
            self._complete()
        self._gold_labels = labels
        if loss_augmented:
            _add_costs(self.parts, scored.label_scores, self.gold, self.known, labels)
        self._labels = search_labels(scored)
        self._searches_labels = scored.label_scores.shape[1] > 0

    def _complete(self) -> None:
        """Make `gold` the model's best tree among those with as many known arcs as possible."""
        parts = self.parts._replace(arc=self.parts.arc.copy())
        search_labels(self.scored._replace(parts=parts))
        parts.arc[self.gold[self.known]] += _KNOWN_ARC_BONUS
        completed = _COMPLETER(parts)
        self.known &= completed == self.gold
        self.gold = completed

    def _mislabelled(self, tree: Ints) -> Bools:
        judged = self.known & (self._gold_labels != UNKNOWN) & self._searches_labels
        return judged & (self._labels[tree] != self._gold_labels)

    def loss(self, tree: Ints) -> float:
        """Return the Hamming loss: 1 for a wrong head, and LABEL_COST for only a wrong label."""
        right = tree == self.gold
        wrong_heads = np.count_nonzero(self.known & ~right)
        return float(wrong_heads + LABEL_COST * np.count_nonzero(right & self._mislabelled(tree)))

    def arc_features(self, arcs: Ints, amounts: Floats) -> Features:
        """Return a sparse vector for each arc, without its label, times its amount."""
        heads, deps = self.parts.head[arcs], self.parts.dep[arcs]
        none = np.zeros(len(arcs), np.int32)
        return arc_features(self.scored.arc_view, heads, deps, none, amounts, True)

    def difference(self, tree: Ints) -> Features:
        """Return the gold tree's features minus those of `tree`, skipping shared parts."""
        moved = tree != self.gold
        arcs, signs = self._both(tree, moved)
        pieces = [self.arc_features(arcs, signs)]
        if self.scored.chain_views and len(arcs):
            moved_or_head = moved.copy()
            moved_or_head[self.parts.head[arcs]] = True
            for chosen, sign in ((self.gold, 1), (tree, -1)):
                indices = chain_features(self.parts, self.scored.chain_views, chosen, moved_or_head)
                values = np.full(len(indices), sign, np.float32)
                pieces.append(Features(np.array([0, len(indices)]), indices, values))
        if self._searches_labels:
            changed = moved | self._mislabelled(tree)
            arcs, signs = self._both(tree, changed)
            labels = self._labels[arcs]
            given = np.where(self.known, self._gold_labels, UNKNOWN)[changed]
            np.copyto(labels[: len(given)], given, where=given != UNKNOWN)
            heads, deps = self.parts.head[arcs], self.parts.dep[arcs]
            view = self.scored.label_view
            pieces.append(arc_features(view, heads, deps, labels, signs, False))
        return one_vector(pieces)

    def _both(self, tree: Ints, nodes: Bools) -> tuple[Ints, Floats]:
        """Return the gold arcs into some nodes and then the tree's, with the signs +1 and -1."""
        arcs = np.concatenate((self.gold[nodes], tree[nodes]))
        signs = np.ones(len(arcs), np.float32)
        signs[len(arcs) // 2 :] = -1
        return arcs, signs


@kernel
def _find_arcs(parts: Parts, heads: Ints) -> tuple[Ints, bool]:
    """Return the arc of each known head, and whether those arcs are a whole tree with one root."""
    chosen = np.empty(len(heads), np.int32)
    on_root = attached = 0
    for node in range(len(heads)):
        chosen[node] = -1
        for arc in range(parts.into[node], parts.into[node + 1]):
            if parts.head[arc] == heads[node]:
                chosen[node] = arc
        ancestor, steps = node, 0
        while ancestor > 0 and steps < len(heads):
            ancestor, steps = heads[ancestor], steps + 1
        on_root += heads[node] == 0
        attached += ancestor == 0
    return chosen, on_root == 1 and attached == len(heads)


@kernel
def _add_costs(parts: Parts, label_scores: Floats, gold: Ints, known: Bools, labels: Ints) -> None:
    """Add its loss to the score of each wrong arc and label, for loss-augmented decoding."""
    for arc in range(len(parts.arc)):
        node = parts.dep[arc]
        if not known[node]:
            continue
        if arc != gold[node]:
            parts.arc[arc] += 1.0
        elif labels[node] != UNKNOWN:
            for label in range(label_scores.shape[1]):
                label_scores[arc, label] += LABEL_COST * (label != labels[node])
