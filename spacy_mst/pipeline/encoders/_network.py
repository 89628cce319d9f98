"""The network in a tagger's or parser's model: an encoder in the `tok2vec` slot, and heads."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.pipeline.tok2vec import Tok2VecListener
from spacy.tokens import Doc, Span
from spacy.training import Example
from thinc.api import Model, get_array_module, set_dropout_rate, to_numpy

from spacy_mst._arrays import Array, Floats, Ints
from spacy_mst.doc_io._batch import Batch
from spacy_mst.doc_io._tokens import Tokens, has_tensor
from spacy_mst.pipeline.encoders._stored_layers import store_layer, take_layer
from spacy_mst.pipeline.encoders._tok2vec import (
    gradient_scale,
    initialize_tok2vec,
    listens_to_tensor,
    listens_to_transformer,
    predict_vectors,
    require_vectors,
    training_input,
)
from spacy_mst.pipeline.encoders._word_encoder import encode_batch, is_word_encoder

_LAYERS = ("tok2vec", "heads")


class EncodedBatch:
    """The token vectors of a training batch, and the gradients that the heads add up for them."""

    def __init__(self, vectors: list[Floats], backprop: Callable[[list[Floats]], object]) -> None:
        self._vectors, self._backprop = vectors, backprop
        self._gradients = [np.zeros_like(own) for own in vectors]

    def get_vectors(self, places: Sequence[Ints]) -> Floats:
        """Return the vectors of the given tokens of each Example, concatenated."""
        return np.concatenate([own[at] for own, at in zip(self._vectors, places, strict=True)])

    def add_gradient(self, places: Sequence[Ints], d_vectors: Floats) -> None:
        """Add a gradient for the vectors that `get_vectors(places)` returned."""
        each = np.split(d_vectors, np.cumsum(list(map(len, places)))[:-1])
        for gradient, at, d_own in zip(self._gradients, places, each, strict=True):
            gradient[at] += d_own

    def backprop(self) -> None:
        """Send the summed gradients back to the encoder."""
        self._backprop(self._gradients)


class Network:
    """A view of a component's thinc model as its encoder, its heads and their weight."""

    def __init__(self, model: Model, name: str) -> None:
        self.tok2vec, self.heads = model.layers
        self.weight: float = model.attrs["network_weight"]
        self._name = name

    def initialize(self, examples: Sequence[Example], nlp: Language | None) -> int:
        """Initialize the encoder, and return the width of its vectors."""
        initialize_tok2vec(self.tok2vec, examples, nlp)
        if self.tok2vec.has_dim("nO"):
            return self.tok2vec.get_dim("nO")
        return self.tok2vec.predict([examples[0].predicted])[0].shape[1]

    def needs_docs(self, earlier: Sequence[Model]) -> bool:
        """Return whether only Docs can give the vectors, after components with these models."""
        if isinstance(self.tok2vec, Tok2VecListener):
            return not any(map(is_word_encoder, earlier))
        return not is_word_encoder(self.tok2vec)

    def read_tensor(self, docs: Sequence[Doc], batch: Batch) -> None:
        """Give the Docs' batch the vectors of a listener, or of any encoder that is not ours."""
        if not is_word_encoder(self.tok2vec):
            require_vectors(self.tok2vec, self._name, docs)
            each = list(map(to_numpy, predict_vectors(self.tok2vec, docs)))
            batch.tensor = each[0] if len(each) == 1 else np.concatenate(each)

    def word_vectors(self, tokens: Tokens) -> Floats:
        """Return each word's vector: from the network's own encoder, or else from the batch."""
        batch, is_own = tokens.batch, is_word_encoder(self.tok2vec)
        vectors = to_numpy(encode_batch(self.tok2vec, batch) if is_own else batch.tensor)
        return vectors if len(vectors) == len(tokens.words) else vectors[tokens.words]

    def of_docs(self, docs: Sequence[Doc], tokens: Tokens) -> Floats:
        """Return the vectors of the Docs' words, which `tokens` describe."""
        self.read_tensor(docs, tokens.batch)
        return self.word_vectors(tokens)

    def of_span(self, span: Span, alone: Doc, tokens: Tokens) -> Floats:
        """Return the vectors of a span's words. `alone` is its excerpt, which `tokens` describe."""
        if not listens_to_transformer(self.tok2vec):
            return self.of_docs([alone], tokens)
        require_vectors(self.tok2vec, self._name, [span.doc])
        return to_numpy(self.tok2vec.predict([span.doc])[0])[span.start + tokens.words]

    def with_vectors(self, doc: Doc) -> Doc:
        """Return the Doc, or a copy with zeros if it has no vectors to listen to."""
        if listens_to_tensor(self.tok2vec) and not has_tensor(doc):
            doc = doc.copy()
            ops: Any = self.tok2vec.ops
            doc.tensor = ops.alloc2f(len(doc), self.tok2vec.get_dim("nO"))
        return doc

    def begin_update(self, examples: Sequence[Example], drop: float) -> EncodedBatch:
        """Encode a batch for training.

        A listener needs the whole batch, and `backprop` must follow even if the gradient is zero.
        """
        set_dropout_rate(self.tok2vec, drop)
        docs = [training_input(self.tok2vec, example) for example in examples]
        outputs, backprop = self.tok2vec.begin_update(docs)
        # Each gradient goes to its vectors' device, which need not be the listener's.
        to_device = get_array_module(outputs[0]).asarray
        # On a shared encoder, a mean would be drowned out by the other listeners' sums.
        is_shared = listens_to_tensor(self.tok2vec) or listens_to_transformer(self.tok2vec)
        scale = gradient_scale(docs) if is_shared else 1.0
        return EncodedBatch(
            list(map(to_numpy, outputs)),
            lambda each: backprop([to_device(gradient * scale) for gradient in each]),
        )

    def to_arrays(self) -> dict[str, Array]:
        return store_layer("tok2vec", self.tok2vec) | store_layer("heads", self.heads)


def take_stored_layers(model: Model, arrays: dict[str, Array]) -> list[Callable[[], None]]:
    """Take the network's arrays from among a component's, as `take_layer` does."""
    stored = [name for name in _LAYERS if name in arrays]
    if len(stored) != len(model.layers):
        had = "a network" if stored else "no network"
        raise ValueError(f"it was trained with {had}, so its config's model.tok2vec must say so")
    return [take_layer(*own, arrays) for own in zip(stored, model.layers, strict=True)]
