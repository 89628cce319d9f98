"""The `mst_encoder` component."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.pipeline import Tok2Vec
from spacy.tokens import Doc
from spacy.training import Example, validate_examples, validate_get_examples
from spacy.vocab import Vocab
from thinc.api import Model

from spacy_mst.pipeline.base import _storage
from spacy_mst.pipeline.base._pipe import Pipe, Work
from spacy_mst.pipeline.encoders._tok2vec import (
    checked_layer,
    initialize_tok2vec,
    prepare_tok2vec,
    store_layer,
    training_input,
)


class MSTEncoder(Pipe, Tok2Vec):
    """spaCy's `tok2vec`, with the whole corpus for its vocabulary, threads and checked files."""

    def __init__(self, vocab: Vocab, model: Model, name: str, *, threads: int) -> None:
        super().__init__(vocab, model, name, threads)

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        validate_get_examples(get_examples, "MSTEncoder.initialize")
        initialize_tok2vec(self.model, list(get_examples()), nlp)

    def update(self, examples: Iterable[Example], **options: Any) -> dict[str, float]:
        examples = list(examples)
        validate_examples(examples, "MSTEncoder.update")
        self._require_initialized()
        inputs = [Example(training_input(self.model, eg), eg.reference) for eg in examples]
        return super().update(inputs, **options)

    def _require_initialized(self) -> None:
        layers = self.model.walk()
        if any(layer.has_param(name) is None for layer in layers for name in layer.param_names):
            raise self._untrained()

    def _prepare(self, docs: Sequence[Doc]) -> Work:
        self._require_initialized()
        return prepare_tok2vec(self.model, docs)

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return _storage.dump({}, {"tok2vec": store_layer(self.model)})

    def _load(self, data: bytes) -> None:
        self.model.from_bytes(checked_layer(self.model, _storage.load(data)[1]["tok2vec"]))
