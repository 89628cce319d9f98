"""Pretrained word vectors, from the Docs' Vocab."""

import zlib
from typing import Any

import numpy as np
from spacy import attrs
from spacy.vocab import Vocab
from thinc.api import to_numpy

from spacy_mst._arrays import Floats
from spacy_mst.doc_io._tokens import Tokens, distinct_forms
from spacy_mst.network._encoder import WordVectors
from spacy_mst.text._spelling import Spelling

# The table is checked for each batch, and may have hundreds of megabytes.
_CHECKED_ROWS = 64


def vector_width(vocab: Vocab) -> int:
    return vocab.vectors.shape[1] if vocab.vectors.size else 0


def identify_vectors(vocab: Vocab, n_rows: int | None = None) -> list[int]:
    """Return a number of rows, and a checksum of a few of the table's first so many.

    So a table stays the same when a user adds words to it. Custom vectors may have no rows.
    """
    if not hasattr(vocab.vectors, "data"):
        return []
    table = vocab.vectors.data[:n_rows]
    sample = to_numpy(table[:: len(table) // _CHECKED_ROWS + 1])
    return [len(table), zlib.crc32(np.ascontiguousarray(sample, "<f4").data)]


def check_vectors(vocab: Vocab, width: int, identity: list[int]) -> None:
    """Raise a ValueError unless the Vocab has the table that an encoder was trained with."""
    if (found := vector_width(vocab)) != width:
        has = f"vectors of width {found}" if found else "none"
    elif identity and identify_vectors(vocab, identity[0]) != list(identity):
        has = "other ones"
    else:
        return
    raise ValueError(
        f"The encoder was trained with word vectors of width {width}, but the Doc's Vocab has "
        f"{has}. A pipeline that sources the encoder needs the same vectors: name the source "
        "in --paths.vectors, or pass its Vocab to spacy.blank."
    )


def read_vectors(tokens: Tokens, spelling: Spelling) -> WordVectors:
    """Look up the words' pretrained vectors, with zeros for an unknown word.

    Each is scaled to length 1, so that a table's own scale does not matter.
    """
    vocab = tokens.batch.vocabs[0]
    forms, rows = distinct_forms(tokens)
    vectors = _look_up(vocab, forms)
    for respell in spelling, str.lower:
        unknown = np.flatnonzero(~vectors.any(axis=1))
        forms = list(map(respell, forms))
        vectors[unknown] = _look_up(vocab, [forms[i] for i in unknown])
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    return WordVectors(vectors / np.where(norms, norms, np.float32(1)), rows)


def _look_up(vocab: Any, forms: list[str]) -> Floats:
    table = vocab.vectors
    if not forms:
        return np.empty((0, table.shape[1]), np.float32)
    if (attr := getattr(table, "attr", attrs.ORTH)) != attrs.ORTH:
        forms = list(map(vocab.lex_attr_getters[attr], forms))
    vectors = np.array(to_numpy(table.get_batch(forms)), np.float32)
    if getattr(table, "mode", None) == "default":  # It gives its last row for an unknown key.
        vectors[to_numpy(table.find(keys=forms)) < 0] = 0
    return vectors
