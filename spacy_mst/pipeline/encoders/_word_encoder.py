"""What our `tok2vec` layers share: they read the words of Docs, and give vectors to the tokens."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from spacy.tokens import Doc
from thinc.api import Model, Ops

from spacy_mst.doc_io._tokens import Tokens, read_spelling, read_tokens
from spacy_mst.features._spelling import Spelling
from spacy_mst.network._layers import Backprop

# It gives a vector for each word, and any thread can do it.
WordWork = Callable[[], tuple[Any, Backprop | None]]


def build_word_encoder(
    name: str,
    width: int,
    layers: list[Model],
    initialize: Callable[[Model, Iterable[Doc]], None],
    prepare: Callable[[Model, Sequence[Doc], Tokens, bool], WordWork],
    ops: Ops | None = None,
) -> Model:
    """Build a layer from Docs to token vectors around an encoder of words.

    `prepare` gets Docs with at least one word among them, and whether this is training.
    """
    return Model(
        name,
        _forward,
        init=_initialize,
        dims={"nO": width},
        layers=layers,
        attrs={"spelling": {}, "initialize": initialize, "prepare": prepare},
        ops=ops,  # type: ignore[arg-type]
    )


def is_word_encoder(model: Model) -> bool:
    return model.init is _initialize


def _initialize(model: Model, X: Iterable[Doc] | None = None, Y: Any = None) -> None:
    """Learn the spelling from X, the annotated corpus, and initialize the encoder's layers."""
    if X:
        model.attrs["spelling"] = read_spelling(X).exceptions
    model.attrs["initialize"](model, X or ())


def spelling_of(model: Model) -> Spelling:
    return _spelling(tuple(model.attrs["spelling"].items()))


@cache
def _spelling(exceptions: tuple[tuple[str, str], ...]) -> Spelling:
    return Spelling.from_json(dict(exceptions))


def prepare_word_encoder(model: Model, docs: Sequence[Doc]) -> Callable[[], list[Any]]:
    """Read the Docs, and return the work that remains, for any thread to do."""
    tokens, work = _prepare(model, docs, False)
    return lambda: _on_tokens(model, tokens, work()[0])


def _prepare(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[Tokens, WordWork]:
    tokens = read_tokens(docs, spelling_of(model))
    if not len(tokens.words):
        return tokens, lambda: (model.ops.alloc2f(0, model.get_dim("nO")), None)
    return tokens, model.attrs["prepare"](model, docs, tokens, is_train)


def _on_tokens(model: Model, tokens: Tokens, vectors: Any) -> list[Any]:
    """Split the words' vectors into an array for each Doc's tokens, with zeros for whitespace.

    The arrays are copies, so that one Doc does not keep the others' vectors alive.
    """
    if len(vectors) < len(tokens.values):
        of_words, vectors = vectors, model.ops.alloc2f(len(tokens.values), vectors.shape[1])
        vectors[tokens.words] = of_words
    each = tokens.split(vectors)
    return each if len(each) == 1 else [own.copy() for own in each]


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[list[Any], Backprop]:
    if not docs:
        return [], lambda _: docs
    tokens, work = _prepare(model, docs, is_train)
    vectors, backprop_words = work()
    ops: Any = model.ops

    def backprop(d_vectors: list[Any]) -> Sequence[Doc]:
        if backprop_words:
            backprop_words(ops.xp.concatenate(list(map(ops.asarray2f, d_vectors)))[tokens.words])
        return docs

    return _on_tokens(model, tokens, vectors), backprop
