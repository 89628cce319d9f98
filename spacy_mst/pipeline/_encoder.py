"""The `mst_encoder` component."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from spacy.language import Language
from spacy.pipeline import Tok2Vec
from spacy.pipeline.tok2vec import Tok2VecListener
from spacy.tokens import Doc
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model, Optimizer, set_dropout_rate

from spacy_mst.doc_io._batch import Batch, Step, read_batch
from spacy_mst.doc_io._tokens import columns_for, has_tensor
from spacy_mst.pipeline import _storage
from spacy_mst.pipeline.base._pipe import Pipe, Work
from spacy_mst.pipeline.encoders._stored_layers import store_layer, take_layer
from spacy_mst.pipeline.encoders._tok2vec import (
    add_words,
    gradient_scale,
    initialize_tok2vec,
    predict_vectors,
    training_input,
)
from spacy_mst.pipeline.encoders._word_encoder import encode_batch, is_word_encoder, split_vectors


class MSTEncoder(Pipe, Tok2Vec):
    """spaCy's `tok2vec`, with the whole corpus for its vocabulary, threads and checked files."""

    def __init__(self, vocab: Vocab, model: Model, name: str, *, threads: int) -> None:
        super().__init__(vocab, model, name, threads)
        self._pending_backprop: Callable[[], object] | None = None

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        validate_get_examples(get_examples, "MSTEncoder.initialize")
        prepare = add_words if self._continues() else initialize_tok2vec
        prepare(self.model, list(get_examples()), nlp)

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Optimizer | None = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Encode a batch for the listeners, and learn from the mean of their gradients by word."""
        examples, totals = list(examples), {} if losses is None else losses
        validate_examples(examples, "MSTEncoder.update")
        self._require_initialized()
        self._backprop()
        totals.setdefault(self.name, 0.0)
        docs = [training_input(self.model, example) for example in examples]
        set_dropout_rate(self.model, drop)
        vectors, backprop = self.model.begin_update(docs)
        gradients = [self.model.ops.alloc2f(*own.shape) for own in vectors]
        scale, batch_id = gradient_scale(docs), Tok2VecListener.get_batch_id(docs)

        def add_gradient(d_vectors: list[Any], *, is_last: bool) -> list[Doc]:
            for gradient, summed in zip(gradients, d_vectors, strict=True):
                gradient += (mean := summed / scale)
                totals[self.name] += float((mean**2).sum())
            self._pending_backprop = partial(backprop, gradients)
            if is_last:
                self._backprop()
                if sgd:
                    self.finish_update(sgd)
            return docs

        for listener in self.listeners:
            callback = partial(add_gradient, is_last=listener is self.listeners[-1])
            listener.receive(batch_id, vectors, callback)
        return totals

    def finish_update(self, sgd: Optimizer) -> None:
        self._backprop()
        super().finish_update(sgd)

    def _backprop(self) -> None:
        """Send on the listeners' gradients, unless that is done.

        The last listener cannot be relied on: spaCy's `ner` skips a batch with no annotation.
        """
        pending, self._pending_backprop = self._pending_backprop, None
        if pending:
            pending()

    def _require_initialized(self) -> None:
        layers = self.model.walk()
        if any(layer.has_param(name) is None for layer in layers for name in layer.param_names):
            raise self._untrained()

    def has_annotated(self, doc: Doc) -> bool:
        """Return whether the Doc has vectors such as this encoder gives."""
        return has_tensor(doc) and doc.tensor.shape[1:] == (self.model.get_dim("nO"),)

    def step(self) -> Step:
        self._require_initialized()
        return self._encode

    def _encode(self, batch: Batch) -> None:
        batch.tensor = encode_batch(self.model, batch)

    def needs_docs(self, earlier: Sequence[Pipe]) -> bool:
        return not is_word_encoder(self.model)

    def _read_batch(self, docs: Sequence[Doc]) -> Batch:
        return read_batch(docs, columns_for())

    def _predictions(self, batch: Batch) -> Iterator[Any]:
        yield from split_vectors(batch, batch.tensor)

    def _prepare(self, docs: Sequence[Doc]) -> Work:
        if is_word_encoder(self.model):
            return super()._prepare(docs)
        self._require_initialized()
        vectors = predict_vectors(self.model, docs)
        return lambda: vectors

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return _storage.dump({}, store_layer("tok2vec", self.model))

    def _load(self, data: bytes) -> None:
        _, arrays = _storage.load(data, copies=False)
        take_layer("tok2vec", self.model, arrays)()
