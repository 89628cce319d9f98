"""The head that scores tags. Like the linear tagger, it scores columns that the tags share."""

from collections.abc import Sized

import numpy as np
from thinc.api import Model

from spacy_mst._arrays import Bools, Floats, Ints
from spacy_mst.network._softmax import class_loss

_SHARE = 0.5


def score_columns(head: Model, vectors: Floats, columns: Sized) -> Floats:
    """Return the network's scores as [word, column of the tagset]."""
    if head.get_dim("nO") != len(columns):
        raise ValueError("The tagger's network was trained for other tags than its own.")
    return head.predict((vectors, None))


def learn_tags(
    head: Model, vectors: Floats, starts: Bools, gold: Ints, has_column: Floats, n_upos: int
) -> tuple[float, Floats]:
    """Return the loss on UPOS and on whole tags, and the vectors' gradient of its mean by word.

    `has_column` is [tag, column], and the first `n_upos` columns are those of UPOS.
    """
    lengths = np.diff(np.flatnonzero(starts), append=len(starts))
    scores, backprop = head.begin_update((vectors, lengths))
    upos = np.where(gold < 0, gold, has_column.argmax(axis=1)[gold])
    tag_loss, d_tags = class_loss(scores @ has_column.T, gold)
    upos_loss, d_upos = class_loss(scores[:, :n_upos], upos)
    d_scores = d_tags @ has_column
    d_scores[:, :n_upos] += d_upos
    return _SHARE * (tag_loss + upos_loss), backprop(d_scores * (_SHARE / len(gold)))
