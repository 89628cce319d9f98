"""Our encoder as a `tok2vec` layer: from Docs to a vector for each token."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model, NumpyOps, to_numpy

from spacy_mst._arrays import Floats
from spacy_mst.features._settings import check_number
from spacy_mst.features._spelling import Spelling
from spacy_mst.network._embedding import ATTRIBUTES
from spacy_mst.network._encoder import begin_encoding, build_layers, encode
from spacy_mst.network._layers import Backprop
from spacy_mst.pipeline._tokens import Tokens, read_spelling, read_tokens


def build_bilstm(width: int, depth: int, embed_width: int, dropout: float) -> Model:
    check_number("width", width, 32, 4096)
    if width % 32:
        raise ValueError(f"width must be a multiple of 32, not {width}.")
    check_number("depth", depth, 1, 16)
    check_number("embed_width", embed_width, 1, 4096)
    check_number("dropout", dropout, 0.0, 0.9)
    return Model(
        "mst_bilstm",
        _forward,
        init=_initialize,
        dims={"nO": width},
        layers=build_layers(width, depth, embed_width, dropout),
        attrs={"spelling": {}},
        ops=NumpyOps(),
    )


def is_bilstm(model: Model) -> bool:
    return model.init is _initialize


def _initialize(model: Model, X: Sequence[Doc] | None = None, Y: Any = None) -> None:
    """X gives the vocabulary."""
    embedding, *lstms = model.layers
    if X:
        model.attrs["spelling"] = read_spelling(X).exceptions
    embedding.initialize(X=_read(model, X).rows[:, ATTRIBUTES] if X else None)
    for lstm in lstms:
        lstm.initialize()


def _read(model: Model, docs: Sequence[Doc]) -> Tokens:
    return read_tokens(docs, _spelling(tuple(model.attrs["spelling"].items())))


@cache
def _spelling(exceptions: tuple[tuple[str, str], ...]) -> Spelling:
    return Spelling.from_json(dict(exceptions))


def prepare_bilstm(model: Model, docs: Sequence[Doc]) -> Callable[[], list[Floats]]:
    """Read the Docs, and return the work that remains, for any thread to do."""
    tokens = _read(model, docs)
    return lambda: _on_tokens(
        tokens, encode(model.layers, tokens.rows[:, ATTRIBUTES], tokens.known_starts())
    )


def _on_tokens(tokens: Tokens, vectors: Floats) -> list[Floats]:
    """Whitespace gets zeros. Each Doc gets a copy, which keeps no other Doc's vectors alive."""
    if len(vectors) < len(tokens.values):
        of_words, vectors = vectors, np.zeros((len(tokens.values), vectors.shape[1]), np.float32)
        vectors[tokens.words] = of_words
    each = tokens.split(vectors)
    return each if len(each) == 1 else [own.copy() for own in each]


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list[Floats], Backprop]:
    if not docs:
        return [], lambda _: docs
    if not is_train or not len((tokens := _read(model, docs)).words):
        return prepare_bilstm(model, docs)(), lambda _: docs
    words, starts = tokens.rows[:, ATTRIBUTES], tokens.known_starts()
    vectors, backprop_words = begin_encoding(model.layers, words, starts)

    def backprop(d_vectors: list[Floats]) -> Sequence[Doc]:
        backprop_words(np.concatenate(list(map(to_numpy, d_vectors)))[tokens.words])
        return docs

    return _on_tokens(tokens, vectors), backprop
