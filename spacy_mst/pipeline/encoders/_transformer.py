"""A pretrained transformer as a `tok2vec` layer."""

from collections.abc import Iterable, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model

from spacy_mst.doc_io._tokens import Tokens, distinct_forms
from spacy_mst.features._settings import check_number
from spacy_mst.features._words import COLUMNS, FORM_KIND, GAP, LINE_BREAK, TERMINAL
from spacy_mst.network._transformer import (
    Pieces,
    build_transformer_layers,
    cut_windows,
    encode_pieces,
    initialize_layers,
)
from spacy_mst.network._windows import hide_some_starts
from spacy_mst.pipeline.encoders._word_encoder import WordWork, build_word_encoder, spelling_of

_NAME = "mst_transformer"
_REQUIREMENT = "spacy-transformers>=2.0.3,<3"  # as in the extra
_MAX_WINDOW_PIECES = 160
# Raw text fills whole windows, and so training must often do that too.
_STRETCH_SENTENCES, _SHARE_APART = 8, 0.3
# Of a longer word, such as an address, the first and the last pieces are read.
_MAX_PIECES = 12


def build_transformer(name: str | None, width: int, rate_scale: float) -> Model:
    """Check the settings, and build the transformer as a layer from Docs to token vectors."""
    check_number("width", width, 1, 4096)
    check_number("rate_scale", rate_scale, 0.0, 1e6)
    if not find_spec("spacy_transformers"):
        raise ValueError("A transformer needs an extra: pip install 'spacy-mst[transformers]'")
    from spacy_mst.pipeline.encoders._hugging_face import build_pretrained

    layers = build_transformer_layers(build_pretrained(name, rate_scale), width)
    return build_word_encoder(_NAME, width, layers, _initialize, _prepare)


def note_requirement(tok2vec: Model, meta: dict[str, Any]) -> None:
    """Add spacy-transformers to a pipeline's requirements, if the encoder needs it.

    `spacy package` finds only the packages that a config names, and none of their extras.
    """
    requirements = meta.get("requirements", [])
    if any(layer.name == _NAME for layer in tok2vec.walk()) and _REQUIREMENT not in requirements:
        meta["requirements"] = [*requirements, _REQUIREMENT]


def _initialize(model: Model, docs: Iterable[Doc]) -> None:
    initialize_layers(model.layers)


def _prepare(model: Model, docs: Sequence[Doc], tokens: Tokens, is_train: bool) -> WordWork:
    """Split the words into pieces and windows, and return the work that encodes them."""
    pretrained: Any = model.layers[0].shims[0]
    before, after, room = pretrained.frame()
    room = min(room, _MAX_WINDOW_PIECES)
    half = max(min(_MAX_PIECES // 2, room // 4), 1)
    forms, rows = distinct_forms(docs, tokens)
    each = pretrained.split(list(map(spelling_of(model), forms)))
    each = [own[:half] + own[half:][-half:] for own in each]
    ids = np.array([piece for row in rows.tolist() for piece in each[row]])
    bounds = np.append(0, np.cumsum(np.array(list(map(len, each)))[rows]))
    pieces = Pieces(ids, bounds, tokens.rows[:, COLUMNS["shape"]], before, after)
    starts = tokens.known_starts()
    if is_train:
        starts = hide_some_starts(starts, _STRETCH_SENTENCES, _SHARE_APART)
    likely_starts = tokens.rows[:, GAP] >= LINE_BREAK
    likely_starts[1:] |= tokens.rows[:-1, FORM_KIND] & TERMINAL > 0
    windows = list(cut_windows(bounds, starts, likely_starts, room))
    return partial(encode_pieces, model.layers, pieces, windows, is_train)
