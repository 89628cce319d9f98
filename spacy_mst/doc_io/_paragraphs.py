"""The paragraphs of a treebank, in its Docs. Each one's first token has a mark in `user_data`."""

from collections.abc import Iterable

from spacy.attrs import IDX
from spacy.tokens import Doc

from spacy_mst._arrays import Ints
from spacy_mst.doc_io._user_data import get_token_values, token_key, user_data

_PARAGRAPH = "mst_paragraph"


def set_paragraph_starts(doc: Doc, tokens: Iterable[int]) -> None:
    for token in tokens:
        user_data(doc)[token_key(_PARAGRAPH, doc[token].idx)] = True


def get_paragraph_starts(doc: Doc) -> Ints:
    """Return the tokens that are marked as the first of a paragraph."""
    return get_token_values([doc], doc.to_array(IDX), _PARAGRAPH)[0]
