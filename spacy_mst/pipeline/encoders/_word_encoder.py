"""What our `tok2vec` layers share: they read the words of Docs, and give vectors to the tokens."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from spacy.tokens import Doc
from thinc.api import Model, Ops

from spacy_mst.doc_io._batch import Batch
from spacy_mst.doc_io._corpora import Corpora
from spacy_mst.doc_io._tokens import Tokens, describe, read_tokens
from spacy_mst.network._layers import Backprop
from spacy_mst.text._spelling import Spelling


def build_word_encoder(
    name: str,
    width: int,
    layers: list[Model],
    initialize: Callable[[Model, Corpora], None],
    encode: Callable[[Model, Tokens, bool], tuple[Any, Backprop | None]],
    ops: Ops | None = None,
) -> Model:
    """Build a layer from Docs to token vectors around an encoder of words.

    `encode` gets tokens with at least one word among them, and whether this is training. It gives a
    vector for each word, in any thread.
    """
    return Model(
        name,
        _forward,
        init=_initialize,
        dims={"nO": width},
        layers=layers,
        attrs={"spelling": {}, "initialize": initialize, "encode": encode},
        ops=ops,  # type: ignore[arg-type]
    )


def is_word_encoder(model: Model) -> bool:
    return model.init is _initialize


def _initialize(model: Model, X: Iterable[Doc] | None = None, Y: Any = None) -> None:
    """Initialize for thinc, and so for spaCy's components, in which X is a few Docs."""
    if X and (refuse := model.attrs.get("refuse_sample")):
        refuse(X)
    initialize_on_corpus(model, Corpora(X or ()))


def initialize_on_corpus(model: Model, corpora: Corpora) -> None:
    """Learn the spelling from the annotated corpus, and initialize the encoder's layers."""
    if corpora.main:
        model.attrs["spelling"] = corpora.spelling.exceptions
    model.attrs["initialize"](model, corpora)


def spelling_of(model: Model) -> Spelling:
    return _spelling(tuple(model.attrs["spelling"].items()))


@cache
def _spelling(exceptions: tuple[tuple[str, str], ...]) -> Spelling:
    return Spelling.from_json(dict(exceptions))


def encode_batch(model: Model, batch: Batch) -> Any:
    """Return a vector for each token of a batch."""
    return _encode(model, describe(batch, spelling_of(model)), False)[0]


def _encode(model: Model, tokens: Tokens, is_train: bool) -> tuple[Any, Backprop | None]:
    """Return the tokens' vectors, with zeros for whitespace, and a backprop for the words'."""
    if not len(tokens.words):
        return model.ops.alloc2f(len(tokens.values), model.get_dim("nO")), None
    vectors, backprop = model.attrs["encode"](model, tokens, is_train)
    if len(vectors) == len(tokens.values):
        return vectors, backprop
    of_tokens: Any = model.ops.alloc2f(len(tokens.values), vectors.shape[1])
    of_tokens[tokens.words] = vectors
    return of_tokens, backprop


def split_vectors(batch: Batch, vectors: Any) -> list[Any]:
    """Return each Doc's vectors as a copy, so that one Doc does not keep the others' alive."""
    each = batch.split(vectors)
    return each if len(each) == 1 else [own.copy() for own in each]


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list[Any], Backprop]:
    if not docs:
        return [], lambda _: docs
    tokens = read_tokens(docs, spelling_of(model))
    vectors, backprop_words = _encode(model, tokens, is_train)
    ops: Any = model.ops

    def backprop(d_vectors: list[Any]) -> Sequence[Doc]:
        if backprop_words:
            backprop_words(ops.xp.concatenate(list(map(ops.asarray2f, d_vectors)))[tokens.words])
        return docs

    return split_vectors(tokens.batch, vectors), backprop
