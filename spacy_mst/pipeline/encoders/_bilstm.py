"""The BiLSTM as a `tok2vec` layer."""

from collections.abc import Collection, Iterable
from typing import NoReturn

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model, NumpyOps

from spacy_mst._arrays import Floats
from spacy_mst._settings import check_number
from spacy_mst.doc_io._corpora import Corpora
from spacy_mst.doc_io._tokens import Tokens, describe
from spacy_mst.linear._hash_arrays import RowCounts, count_rows
from spacy_mst.network._embedding import ATTRIBUTES, extend_vocabulary, limit_vocabulary
from spacy_mst.network._encoder import begin_encoding, build_bilstm_layers, encode_words
from spacy_mst.network._layers import Backprop
from spacy_mst.pipeline.encoders._vectors import (
    check_vectors,
    identify_vectors,
    read_vectors,
    vector_width,
)
from spacy_mst.pipeline.encoders._word_encoder import build_word_encoder, spelling_of
from spacy_mst.text._words import FORM_COLUMNS, describe_form

BILSTM_NAME = "mst_bilstm"
NO_PRETRAINING = (
    "`spacy pretrain` cannot teach the BiLSTM, whose vocabulary comes from the treebank. To learn "
    "from plain text, give the config `accurate` word vectors in --paths.vectors, or use the "
    "config `transformer`."
)
# All that `spacy pretrain` shows an encoder before it starts.
_PRETRAINING_SAMPLE = "Give it a doc to infer shapes"


def build_bilstm(width: int, depth: int, embed_width: int, dropout: float) -> Model:
    """Check the settings, and build the BiLSTM as a layer from Docs to token vectors."""
    check_number("width", width, 32, 4096)
    if width % 32:
        raise ValueError(f"width must be a multiple of 32, not {width}.")
    check_number("depth", depth, 1, 16)
    check_number("embed_width", embed_width, 1, 4096)
    check_number("dropout", dropout, 0.0, 0.9)
    layers = build_bilstm_layers(width, depth, embed_width, dropout)
    model = build_word_encoder(BILSTM_NAME, width, layers, _initialize, _encode, NumpyOps())
    model.attrs["refuse_sample"] = _refuse_sample
    return model


def _refuse_sample(docs: Iterable[Doc]) -> NoReturn:
    if [doc.text for doc in docs] == [_PRETRAINING_SAMPLE]:
        raise NotImplementedError(NO_PRETRAINING)  # spaCy would replace a ValueError's message.
    raise ValueError(
        "spacy_mst.BiLSTM.v1 needs the whole corpus for its vocabulary, but spaCy's components "
        'show it only a few Docs. Give it a component with factory = "mst_encoder" in place of '
        '"tok2vec", to which any other can listen, or embed it in mst_tagger or mst_parser.'
    )


def _initialize(model: Model, corpora: Corpora) -> None:
    """Initialize the layers, with the corpora's words and their Vocab's word vectors, if any."""
    embedding, *lstms = model.layers
    words = None
    if (first := next(iter(corpora), None)) is not None:
        embedding.attrs["pretrained_width"] = vector_width(first.vocab)
        embedding.attrs["pretrained_table"] = identify_vectors(first.vocab)
        words = _count_words(model, corpora)
    embedding.initialize(X=words)
    for lstm in lstms:
        lstm.initialize()


def add_bilstm_words(model: Model, corpora: Corpora) -> None:
    """Give a trained BiLSTM vectors for the corpora's new words and affixes."""
    extend_vocabulary(model.layers[0], _count_words(model, corpora))


def keep_bilstm_words(model: Model, forms: Collection[str]) -> None:
    """Limit any BiLSTM inside a model to the vectors of these forms and their affixes."""
    for bilstm in (layer for layer in model.walk() if layer.name == BILSTM_NAME):
        spelling = spelling_of(bilstm)
        rows = np.array([describe_form(spelling(form)) for form in forms], np.uint32)
        limit_vocabulary(bilstm.layers[0], rows.reshape(-1, len(FORM_COLUMNS))[:, ATTRIBUTES])


def _count_words(model: Model, corpora: Corpora) -> RowCounts:
    chunks = (describe(batch, spelling_of(model)) for batch, _ in corpora.chunks())
    return count_rows(tokens.rows[:, ATTRIBUTES] for tokens in chunks)


def _encode(model: Model, tokens: Tokens, is_train: bool) -> tuple[Floats, Backprop | None]:
    trained_with, pretrained = model.layers[0].attrs, None
    if width := trained_with["pretrained_width"]:
        check_vectors(tokens.batch.vocabs[0], width, trained_with["pretrained_table"])
        pretrained = read_vectors(tokens, spelling_of(model))
    inputs = model.layers, tokens.rows[:, ATTRIBUTES], tokens.known_starts(), pretrained
    return begin_encoding(*inputs) if is_train else (encode_words(*inputs), None)
