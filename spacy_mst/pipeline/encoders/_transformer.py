"""A pretrained transformer as a `tok2vec` layer."""

from collections.abc import Iterable, Sequence
from threading import Lock
from typing import Any

import numpy as np
from spacy.tokens import Doc
from thinc.api import Model, to_numpy

from spacy_mst._arrays import Bools
from spacy_mst._batching import batch_by_size
from spacy_mst._settings import check_number
from spacy_mst.doc_io._tokens import Tokens, distinct_forms, read_tokens
from spacy_mst.network._layers import Backprop
from spacy_mst.network._passes import group_by_length, pack
from spacy_mst.network._transformer import (
    Pieces,
    build_transformer_layers,
    cut_windows,
    encode_pieces,
    initialize_layers,
    pad,
)
from spacy_mst.network._windows import Window, hide_some_starts
from spacy_mst.pipeline.encoders._pretrained import build_pretrained
from spacy_mst.pipeline.encoders._recipe import ALL_LAYERS, Recipe
from spacy_mst.pipeline.encoders._word_encoder import build_word_encoder, spelling_of
from spacy_mst.text._words import COLUMNS, FORM_KIND, GAP, LINE_BREAK, NO_GAP, TERMINAL

_NAME = "mst_transformer"
_MAX_WINDOW_PIECES = 160
# Longer rows are packed more evenly, but attention costs their square.
_MAX_ROW_PIECES = 256
# Raw text fills whole windows, and so training must often do that too.
_STRETCH_SENTENCES, _SHARE_APART = 8, 0.3
# Of a longer word, such as an address, the first and the last pieces are read.
_MAX_PIECES = 12
# Text that is already tokenized has a space before each word, so some batches are read that way.
_SHARE_SPACED = 0.1
# The heads and their learning rate suit vectors of this standard deviation.
_DEVIATION = 0.5
_SAMPLE_TOKENS = 500
# A tokenizer in Python may not bear two threads at once.
_splitting = Lock()


def build_transformer(recipe: Recipe, width: int) -> Model:
    """Check the settings, and build the transformer as a layer from Docs to token vectors."""
    check_number("width", width, 1, 4096)
    check_number("rate_scale", recipe.rate_scale, 0.0, 1e6)
    for name in "layers", "trained_layers":
        if (value := getattr(recipe, name)) is not None:
            check_number(name, value, 1, ALL_LAYERS)
    layers = build_transformer_layers(build_pretrained(recipe), width)
    return build_word_encoder(_NAME, width, layers, _initialize, _encode)


def find_transformers(model: Model) -> list[Any]:
    """Return the `Pretrained` of each transformer inside a model."""
    return [layer.layers[0].shims[0] for layer in model.walk() if layer.name == _NAME]


def note_requirements(tok2vec: Model, meta: dict[str, Any]) -> None:
    """Add to a pipeline's requirements what an initialized encoder needs to parse.

    `spacy package` finds only the packages that a config names, and none of their extras.
    """
    for pretrained in find_transformers(tok2vec):
        both = [*meta.get("requirements", []), *pretrained.requirements]
        meta["requirements"] = list(dict.fromkeys(both))


def _initialize(model: Model, docs: Iterable[Doc]) -> None:
    initialize_layers(model.layers)
    pretrained: Any = model.layers[0].shims[0]
    if pretrained.recipe.standardizes:
        _standardize(model, next(batch_by_size(docs, _SAMPLE_TOKENS, len), []))


def _standardize(model: Model, docs: Sequence[Doc]) -> None:
    """Give each of the transformer's dimensions the same mean and deviation on a sample.

    A few dimensions of a pretrained model are many times the others, and would drown them out.
    """
    if not docs or not len((tokens := read_tokens(docs, spelling_of(model))).words):
        return
    pieces, windows = _split(model, tokens, False)
    transformer, found, count = model.layers[0], [], 0
    pretrained: Any = transformer.shims[0]
    for window in windows:
        padded, is_own = pad(pieces, [[window]])
        found.append(to_numpy(pretrained.floats.encode(padded, False)[0])[is_own])
        if (count := count + len(window.own)) >= _SAMPLE_TOKENS:
            break
    states = np.concatenate(found)
    deviations = states.std(axis=0)
    # A tiny sample can show a dimension as nearly constant.
    deviations = np.maximum(deviations, deviations.mean() / 2) if deviations.any() else 1.0
    transformer.attrs.update(mean=states.mean(axis=0), scale=_DEVIATION / deviations)


def _encode(model: Model, tokens: Tokens, is_train: bool) -> tuple[Any, Backprop | None]:
    """Split the words into pieces, windows and passes, and encode them."""
    pretrained: Any = model.layers[0].shims[0]
    with _splitting:
        pieces, windows = _split(model, tokens, is_train)
    sizes = [pieces.count(window.read) for window in windows]
    if is_train:
        is_masked = np.random.random_sample(len(pieces.ids)) < pretrained.recipe.masked_share
        pieces.ids[is_masked] = pretrained.splitter.mask
        n_special = len(pieces.before) + len(pieces.after)
        limit = min(pretrained.splitter.room, _MAX_ROW_PIECES) + n_special
        passes = [pack([size + n_special for size in sizes], limit)]
    else:
        passes = list(group_by_length(sizes, is_int8=pretrained.is_int8))
    return encode_pieces(model.layers, pieces, windows, passes, is_train)


def _split(model: Model, tokens: Tokens, is_train: bool) -> tuple[Pieces, list[Window]]:
    """Split the words into pieces, and cut those into windows."""
    pretrained: Any = model.layers[0].shims[0]
    splitter = pretrained.splitter
    room = min(splitter.room, _MAX_WINDOW_PIECES)
    half = max(min(_MAX_PIECES // 2, room // 4), 1)
    forms, places = distinct_forms(tokens)
    # A form is split once as it stands after a space, and once as it stands without.
    keys, places = np.unique(
        2 * places + _find_glued(tokens, pretrained.recipe, is_train), return_inverse=True
    )
    spell = spelling_of(model)
    each = splitter.split([spell(forms[key // 2]) for key in keys], (keys % 2 > 0).tolist())
    each = [own[:half] + own[half:][-half:] for own in each]
    ids = np.array([piece for place in places.tolist() for piece in each[place]])
    bounds = np.append(0, np.cumsum(np.array(list(map(len, each)))[places]))
    pieces = Pieces(ids, bounds, tokens.rows[:, COLUMNS["shape"]], splitter.before, splitter.after)
    starts = tokens.known_starts()
    if is_train:
        starts = hide_some_starts(starts, _STRETCH_SENTENCES, _SHARE_APART)
    likely_starts = tokens.rows[:, GAP] >= LINE_BREAK
    likely_starts[1:] |= tokens.rows[:-1, FORM_KIND] & TERMINAL > 0
    margin = int(room * pretrained.recipe.context_share)
    return pieces, list(cut_windows(bounds, starts, likely_starts, room, margin))


def _find_glued(tokens: Tokens, recipe: Recipe, is_train: bool) -> Bools:
    """Return the words that are read with no space before them."""
    is_spaced = not recipe.keeps_spacing or (is_train and np.random.random_sample() < _SHARE_SPACED)
    return (tokens.rows[:, GAP] == NO_GAP) & (not is_spaced)
