"""The heads that score arcs, labels and sentence starts, after Dozat and Manning (2017).

One dense layer gives each word a vector for each of four roles. Pairs are scored on the CPU.
"""

from functools import partial
from itertools import accumulate, pairwise, starmap
from typing import Any

import numpy as np
from thinc.api import Model, NumpyOps

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst._kernels._jit import kernel
from spacy_mst._settings import MAX_CLASSES
from spacy_mst.network._dense import HEAD_DROPOUT, build_dense, start_dense
from spacy_mst.network._layers import (
    Backprop,
    Shapes,
    add_gradients,
    checked_params,
    reset_params,
    sequence_mask,
)
from spacy_mst.network._pairs import N_DISTANCES, backprop_pairs, pair_terms, score_pairs
from spacy_mst.network._products import multiply
from spacy_mst.network._softmax import class_loss, cross_entropy, log_softmax, log_softmax_runs

_ARC_WIDTH, _LABEL_WIDTH = 128, 64
_EDGES = list(accumulate((0, _ARC_WIDTH, _ARC_WIDTH, _LABEL_WIDTH, _LABEL_WIDTH)))
_ARC_DEP, _ARC_HEAD, _LABEL_DEP, _LABEL_HEAD = starmap(slice, pairwise(_EDGES))
_WIDTH = _EDGES[-1]
_SLOPE = np.float32(0.1)
# Training must make up for this. At even odds, far more starts would be missed than invented.
_START_HANDICAP = np.array([0.0, 1.5], np.float32)
_SHAPES = {
    "root": (_WIDTH,),
    "arc": (_ARC_WIDTH, _ARC_WIDTH),
    "arc_bias": (_ARC_WIDTH,),
    "distance": (N_DISTANCES,),
    # Labels can be added at any time, and an optimizer cannot follow a change of size.
    "label": (MAX_CLASSES, 3 * _LABEL_WIDTH),
    "label_bias": (MAX_CLASSES,),
}


def build_tree_heads(dropout: float = HEAD_DROPOUT) -> Model:
    """Build the layer from word vectors and sentence bounds to `TreeLogProbs`."""
    return Model(
        "mst_tree_heads",
        partial(_forward, dropout=dropout),
        params=dict.fromkeys(_SHAPES),
        layers=[build_dense(hidden=hidden, dropout=dropout) for hidden in (True, False)],
        attrs={"shapes": _shapes},
        ops=NumpyOps(),
    )


def start_tree_heads(heads: Model, n_in: int) -> None:
    """Initialize the heads for an encoder of this width."""
    roles, starts = heads.layers
    start_dense(roles, n_in, _WIDTH)
    start_dense(starts, n_in, 2)
    reset_params(heads, root=0.3)


def _shapes(heads: Model) -> Shapes:
    if [layer.get_dim("nO") for layer in heads.layers] != [_WIDTH, 2]:
        raise ValueError(f"the layers of {heads.name} have the wrong widths")
    return _SHAPES


class TreeLogProbs:
    """The network's log probabilities of arcs and labels in some sentences, by node."""

    def __init__(self, params: dict[str, Floats], roles: Floats, bounds: Ints) -> None:
        self._params, self._roles, self._bounds = params, roles, bounds
        sizes = np.diff(bounds)
        self._root = bounds[:-1].repeat(sizes)
        self._words = np.flatnonzero(self._root != np.arange(len(roles)))
        n_heads = sizes.repeat(sizes - 1)
        self._starts = np.cumsum(n_heads) - n_heads
        self._offsets = np.zeros(len(roles), np.int64)
        self._offsets[self._words] = self._starts - self._root[self._words]
        self._deps = multiply(roles[:, _ARC_DEP], params["arc"], params["arc_bias"])
        self._heads = np.ascontiguousarray(roles[:, _ARC_HEAD])
        scores = np.empty(n_heads.sum(), np.float32)
        score_pairs(bounds, self._deps, self._heads, params["distance"], scores)
        self._arcs = log_softmax_runs(scores, self._starts)

    def arcs(self, heads: Ints, deps: Ints) -> Floats:
        """Return the log probability of each of these arcs."""
        return self._arcs[self._offsets[deps] + heads]

    def best_heads(self) -> Ints:
        """Return each node's likeliest head, and -1 for a root."""
        sizes = np.diff(self._starts, append=len(self._arcs))
        tops = np.maximum.reduceat(self._arcs, self._starts).repeat(sizes)
        places = np.flatnonzero(self._arcs == tops)
        best = np.full(len(self._root), -1, np.int32)
        best[self._words] = places[places.searchsorted(self._starts)] - self._offsets[self._words]
        return best

    def labels(self, heads: Ints, n_labels: int) -> Floats:
        """Return [node, label], given each node's head."""
        return log_softmax(self._score_labels(heads, n_labels)[0])

    def _score_labels(self, heads: Ints, n_labels: int) -> tuple[Floats, Floats]:
        """Return the raw scores [node, label], and the terms that they are computed from.

        A label's biaffine form is diagonal, since a full one costs the square of the width.
        """
        heads = np.maximum(heads, self._root).astype(np.int32)
        terms = pair_terms(self._roles, _LABEL_DEP.start, _LABEL_HEAD.start, _LABEL_WIDTH, heads)
        weights, bias = self._params["label"][:n_labels], self._params["label_bias"][:n_labels]
        return multiply(terms, weights.T, bias), terms

    def gradients(
        self, heads: Ints, labels: Ints, n_labels: int, scale: float
    ) -> tuple[float, dict[str, Floats], Floats]:
        """Return the loss, and the scaled gradients of the parameters and the roles.

        A node's head or label is negative where it is unknown.
        """
        d_roles, grads = np.zeros_like(self._roles), {}
        places = (heads - self._root)[self._words]
        arc_loss, d_arcs = cross_entropy(self._arcs, self._starts, places)
        d_deps, d_roles[:, _ARC_HEAD], grads["distance"] = backprop_pairs(
            self._bounds, self._deps, self._heads, d_arcs * np.float32(scale)
        )
        grads["arc"], grads["arc_bias"] = self._roles[:, _ARC_DEP].T @ d_deps, d_deps.sum(axis=0)
        d_roles[:, _ARC_DEP] = d_deps @ self._params["arc"].T

        scores, terms = self._score_labels(heads, n_labels)
        label_loss, d_scores = class_loss(scores, np.where(heads < 0, -1, labels))
        d_scores *= scale
        for name, used in (("label", d_scores.T @ terms), ("label_bias", d_scores.sum(axis=0))):
            grads[name] = np.zeros_like(self._params[name])
            grads[name][:n_labels] = used
        _, dep, head = np.hsplit(terms, 3)
        d_product, d_dep, d_head = np.hsplit(d_scores @ self._params["label"][:n_labels], 3)
        d_roles[:, _LABEL_DEP] = d_dep + d_product * head
        d_label_heads: Any = np.zeros(dep.shape, np.float32)
        rows: Any = np.maximum(heads, self._root).astype(np.int32)
        NumpyOps().scatter_add(d_label_heads, rows, d_head + d_product * dep)
        d_roles[:, _LABEL_HEAD] = d_label_heads
        return arc_loss + label_loss, grads, d_roles


def _forward(
    heads: Model, sentences: tuple[Floats, Ints], is_train: bool, *, dropout: float
) -> tuple[TreeLogProbs, Backprop]:
    """Give each node its four role vectors, and score all arcs from them."""
    params, (vectors, bounds) = checked_params(heads), sentences
    sizes = np.diff(bounds)
    if len(vectors) != bounds[-1] - len(sizes):
        raise ValueError("The encoder must give one vector for each token.")
    is_word = np.ones(bounds[-1], np.bool_)
    is_word[bounds[:-1]] = False
    of_words, backprop_dense = heads.layers[0]((vectors, sizes - 1), is_train)
    roles = _rectify(of_words, params["root"], is_word)
    if is_train:
        mask = sequence_mask(sizes, _WIDTH, dropout)
        slopes = np.maximum(roles > 0, _SLOPE) * mask
        roles *= mask

    def backprop(gradients: tuple[dict[str, Any], Floats]) -> Any:
        grads, d_roles = gradients[0], gradients[1] * slopes
        add_gradients(heads, **grads, root=d_roles[bounds[:-1]].sum(axis=0))
        return backprop_dense(d_roles[is_word])

    return TreeLogProbs(params, roles, bounds), backprop


@kernel
def _rectify(of_words: Floats, of_root: Floats, is_word: Bools) -> Floats:
    """Return each node's roles, through a leaky ReLU."""
    roles, word = np.empty((len(is_word), len(of_root)), np.float32), 0
    for node in range(len(is_word)):
        source, target = of_words[word] if is_word[node] else of_root, roles[node]
        for i in range(len(target)):
            target[i] = max(source[i], source[i] * _SLOPE)
        word += is_word[node]
    return roles


def score_trees(heads: Model, vectors: Floats, bounds: Ints) -> TreeLogProbs:
    return heads.predict((vectors, bounds))


def score_starts(heads: Model, vectors: Floats) -> Floats:
    """Return the log odds that each word starts a sentence."""
    scores = heads.layers[1].predict((vectors, None))
    return scores[:, 1] - scores[:, 0]


def learn_trees(
    heads: Model, vectors: Floats, bounds: Ints, gold: Ints, labels: Ints, n_labels: int
) -> tuple[float, Floats]:
    """Return the loss on heads and labels, and the vectors' gradient of its mean by word."""
    scores, backprop = heads.begin_update((vectors, bounds))
    loss, *gradients = scores.gradients(gold, labels, n_labels, 1 / len(vectors))
    return loss, backprop(gradients)


def learn_starts(heads: Model, vectors: Floats, lengths: Ints, gold: Ints) -> tuple[float, Floats]:
    """Return the loss on sentence starts, and the vectors' gradient of its mean by word.

    `gold` is 1 for a word that starts a sentence, 0 for another, and negative if unknown.
    """
    scores, backprop = heads.layers[1].begin_update((vectors, lengths))
    loss, d_scores = class_loss(scores - _START_HANDICAP, gold)
    return loss, backprop(d_scores / len(vectors))
