"""Enhanced labels on Docs: a treebank's own, and the trees to find them for."""

from collections.abc import Mapping

import numpy as np
from spacy import attrs
from spacy.tokens import Doc

from spacy_mst.doc_io._multiwords import get_form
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


def marked_tree(doc: Doc) -> MarkedTree:
    """Return a Doc's tree with its forms and cases, from which enhanced labels are made."""
    steps, deps = doc.to_array([attrs.HEAD, attrs.DEP]).T
    return MarkedTree(
        (np.arange(len(doc)) + steps.view(np.int64)).tolist(),
        [doc.vocab.strings[dep] for dep in deps.tolist()],
        lambda token: get_form(doc[token]),
        lambda token: ",".join(doc[token].morph.get("Case", [])),
    )
