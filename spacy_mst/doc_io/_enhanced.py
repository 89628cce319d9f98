"""Enhanced labels on Docs: a treebank's own, and the trees to find them for."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from spacy import attrs
from spacy.tokens import Doc

from spacy_mst.doc_io._batch import (
    DEP_COLUMN,
    HEAD_COLUMN,
    MORPH_COLUMN,
    ORTH_COLUMN,
    Batch,
    read_batch,
)
from spacy_mst.doc_io._user_data import get_token_values, token_key, user_data
from spacy_mst.parser._enhanced_labels import MarkedTree

_ENHANCED_LABEL = "mst_enhanced_label"


def set_enhanced_labels(doc: Doc, labels: Mapping[int, str]) -> None:
    """Store by token the label that a treebank's DEPS gives to its arc in the tree."""
    for token, label in labels.items():
        user_data(doc)[token_key(_ENHANCED_LABEL, doc[token].idx)] = label


def get_enhanced_labels(doc: Doc) -> dict[int, str]:
    tokens, labels = get_token_values([doc], doc.to_array(attrs.IDX), _ENHANCED_LABEL)
    return dict(zip(tokens.tolist(), labels, strict=True))


def marked_tree(batch: Batch) -> MarkedTree:
    """Return a batch's trees with their forms and cases, from which enhanced labels are made."""
    values, string_of = batch.values, batch.string_of

    def case_of(token: int) -> str:
        feats = f"|{string_of(values.item(token, MORPH_COLUMN))}"
        return feats.partition("|Case=")[2].partition("|")[0]

    return MarkedTree(
        (np.arange(len(values)) + values[:, HEAD_COLUMN].view(np.int64)).tolist(),
        list(map(cache(string_of), values[:, DEP_COLUMN].tolist())),
        lambda token: string_of(values.item(token, ORTH_COLUMN)),
        case_of,
    )


def read_marked_tree(doc: Doc) -> MarkedTree:
    return marked_tree(read_batch([doc], [MORPH_COLUMN, HEAD_COLUMN, DEP_COLUMN]))
