"""Running any encoder of Docs: ours, one of spaCy's, or a listener to another component."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy import attrs
from spacy.language import Language
from spacy.pipeline.tok2vec import Tok2VecListener
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Model

from spacy_mst.doc_io._corpora import Corpora
from spacy_mst.doc_io._gold import match
from spacy_mst.doc_io._tokens import has_tensor, read_tokens
from spacy_mst.pipeline.encoders._bilstm import BILSTM_NAME, add_bilstm_words
from spacy_mst.pipeline.encoders._transformer import note_requirements
from spacy_mst.pipeline.encoders._word_encoder import initialize_on_corpus, is_word_encoder
from spacy_mst.text._spelling import STANDARD_SPELLING

# As many as spaCy's own components show to an encoder, which may run on them all at once.
_SAMPLE_DOCS = 10


def listens_to_tensor(tok2vec: Model) -> bool:
    """Return whether the layer reads `doc.tensor` through a listener."""
    return any(isinstance(layer, Tok2VecListener) for layer in tok2vec.walk())


def listens_to_transformer(tok2vec: Model) -> bool:
    """Return whether the layer listens to spaCy's `transformer`, through `doc._.trf_data`."""
    listeners = (layer for layer in tok2vec.walk() if hasattr(layer, "upstream_name"))
    return any(not isinstance(listener, Tok2VecListener) for listener in listeners)


def require_vectors(tok2vec: Model, name: str, docs: Sequence[Doc]) -> None:
    """Raise if the encoder that a component listens to has not run. spaCy would make up zeros."""
    docs = [doc for doc in docs if len(doc)]
    if (listens_to_tensor(tok2vec) and not all(map(has_tensor, docs))) or (
        listens_to_transformer(tok2vec) and any(doc._.trf_data is None for doc in docs)
    ):
        raise ValueError(
            f"{name!r} listens to an encoder, but got a Doc without its vectors. Run the "
            "encoder's component first, and do not disable it. If it is frozen in training, "
            "list it in training.annotating_components."
        )


def gradient_scale(docs: Sequence[Doc]) -> float:
    """Return the factor between a batch's gradient as a mean over its words and as their sum.

    Our heads compute the mean, but spaCy's listeners send the sum. The factor is rounded to a power
    of two, so that multiplying and dividing by it changes no bit.
    """
    return 2.0 ** round(math.log2(max(sum(map(len, docs)), 1)))


def initialize_tok2vec(tok2vec: Model, examples: Sequence[Example], nlp: Language | None) -> None:
    """Initialize an encoder: ours on the whole annotated corpus, and any other on a sample."""
    if is_word_encoder(tok2vec):
        initialize_on_corpus(tok2vec, Corpora.of(examples))
    else:
        tok2vec.initialize(X=[eg.predicted for eg in examples if len(eg.predicted)][:_SAMPLE_DOCS])
    if nlp:
        note_requirements(tok2vec, nlp.meta)


def add_words(tok2vec: Model, examples: Sequence[Example], nlp: Language | None) -> None:
    """Prepare a trained encoder for a new corpus. Only the BiLSTM has a vocabulary to extend."""
    if nlp:
        note_requirements(tok2vec, nlp.meta)
    if tok2vec.name == BILSTM_NAME:
        add_bilstm_words(tok2vec, Corpora.of(examples))


def predict_vectors(tok2vec: Model, docs: Sequence[Doc]) -> list[Any]:
    """Return each Doc's vectors. spaCy's encoders fail if all Docs are empty."""
    if any(map(len, docs)):
        return tok2vec.predict(docs)
    return [np.empty((0, tok2vec.get_dim("nO")), np.float32) for _ in docs]


def training_input(tok2vec: Model, example: Example) -> Doc:
    """Return the Doc that the encoder trains on.

    Ours get a copy with the gold sentence starts, so that they learn to read with and without them.
    """
    doc = example.predicted
    if not is_word_encoder(tok2vec) or not len(doc) or doc.has_annotation("DEP"):
        return doc
    tokens = read_tokens([doc], STANDARD_SPELLING)
    starts: Any = np.zeros(len(doc), np.uint64)
    starts[tokens.words] = match(example, tokens).starts
    return doc.copy().from_array([attrs.SENT_START], starts)
