"""The BiLSTM as a `tok2vec` layer."""

from collections.abc import Iterable
from itertools import islice

from spacy.tokens import Doc
from thinc.api import Model, NumpyOps

from spacy_mst._arrays import Floats
from spacy_mst.doc_io._streams import in_chunks
from spacy_mst.doc_io._tokens import Tokens, read_tokens
from spacy_mst.features._counting import RowCounts, count_rows
from spacy_mst.features._settings import check_number
from spacy_mst.network._embedding import ATTRIBUTES, extend_vocabulary
from spacy_mst.network._encoder import begin_encoding, build_bilstm_layers, encode_words
from spacy_mst.network._layers import Backprop
from spacy_mst.pipeline.encoders._vectors import read_vectors, vector_width
from spacy_mst.pipeline.encoders._word_encoder import build_word_encoder, spelling_of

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
    return build_word_encoder(BILSTM_NAME, width, layers, _initialize, _encode, NumpyOps())


def _initialize(model: Model, docs: Iterable[Doc]) -> None:
    """Initialize the layers, with the Docs' vocabulary and their Vocab's word vectors, if any."""
    first = list(islice(docs, 2))
    if len(first) == 1 and first[0].text == _PRETRAINING_SAMPLE:
        raise NotImplementedError(NO_PRETRAINING)  # spaCy would replace a ValueError's message.
    embedding, *lstms = model.layers
    words = None
    if first:
        embedding.attrs["pretrained_width"] = vector_width(first[0].vocab)
        words = _count_words(model, docs)
    embedding.initialize(X=words)
    for lstm in lstms:
        lstm.initialize()


def add_bilstm_words(model: Model, docs: Iterable[Doc]) -> None:
    """Give a trained BiLSTM vectors for the Docs' new words and affixes."""
    extend_vocabulary(model.layers[0], _count_words(model, docs))


def _count_words(model: Model, docs: Iterable[Doc]) -> RowCounts:
    chunks = (read_tokens(chunk, spelling_of(model)) for chunk in in_chunks(docs))
    return count_rows(tokens.rows[:, ATTRIBUTES] for tokens in chunks)


def _encode(model: Model, tokens: Tokens, is_train: bool) -> tuple[Floats, Backprop | None]:
    width = model.layers[0].attrs["pretrained_width"]
    pretrained = read_vectors(tokens, spelling_of(model), width) if width else None
    inputs = model.layers, tokens.rows[:, ATTRIBUTES], tokens.known_starts(), pretrained
    return begin_encoding(*inputs) if is_train else (encode_words(*inputs), None)
