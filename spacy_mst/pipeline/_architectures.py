"""The thinc models that hold the components' weights."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.util import registry
from thinc.api import Model, NumpyOps

from spacy_mst._settings import check_names, check_number
from spacy_mst.lemmatizer._model_settings import LEMMATIZER_TEMPLATES, LemmatizerModelSettings
from spacy_mst.network._dense import HEAD_DROPOUT, build_dense
from spacy_mst.network._tree_heads import build_tree_heads
from spacy_mst.parser._model_settings import ParserModelSettings
from spacy_mst.parser._templates import PARSER_SETS
from spacy_mst.pipeline.encoders._bilstm import build_bilstm
from spacy_mst.pipeline.encoders._recipe import Recipe
from spacy_mst.pipeline.encoders._transformer import build_transformer
from spacy_mst.tagger._model_settings import TaggerModelSettings
from spacy_mst.tagger._templates import TAGGER_SETS


@registry.architectures("spacy_mst.ParserModel.v1")
def build_parser_model(
    features: str = "default",
    templates: dict[str, list[str]] | None = None,
    bits: int = 22,
    max_heads: int = 8,
    prune_margin: float = 5.0,
) -> Model:
    """Build the parser's linear model. docs/settings.md describes the arguments."""
    merged = _merge(PARSER_SETS, features, templates)
    return _build("mst_parser", ParserModelSettings(merged, bits, max_heads, prune_margin))


@registry.architectures("spacy_mst.ParserModel.v2")
def build_parser_model_v2(
    features: str = "default",
    templates: dict[str, list[str]] | None = None,
    bits: int = 22,
    max_heads: int = 8,
    prune_margin: float = 5.0,
    tok2vec: Model | None = None,
    network_weight: float = 0.2,
    linear_epochs: int = 8,
    dropout: float = HEAD_DROPOUT,
) -> Model:
    """Build the parser's linear model, with a network beside it if there is a `tok2vec`."""
    model = build_parser_model(features, templates, bits, max_heads, prune_margin)
    return _add_network(model, tok2vec, build_tree_heads, network_weight, linear_epochs, dropout)


@registry.architectures("spacy_mst.TaggerModel.v1")
def build_tagger_model(
    features: str = "default", templates: dict[str, list[str]] | None = None, bits: int = 21
) -> Model:
    """Build the tagger's linear model. docs/settings.md describes the arguments."""
    return _build("mst_tagger", TaggerModelSettings(_merge(TAGGER_SETS, features, templates), bits))


@registry.architectures("spacy_mst.TaggerModel.v2")
def build_tagger_model_v2(
    features: str = "default",
    templates: dict[str, list[str]] | None = None,
    bits: int = 21,
    tok2vec: Model | None = None,
    network_weight: float = 0.15,
    linear_epochs: int = 8,
    dropout: float = HEAD_DROPOUT,
) -> Model:
    """Build the tagger's linear model, with a network beside it if there is a `tok2vec`."""
    model = build_tagger_model(features, templates, bits)
    build_head = partial(build_dense, False)
    return _add_network(model, tok2vec, build_head, network_weight, linear_epochs, dropout)


@registry.architectures("spacy_mst.LemmatizerModel.v1")
def build_lemmatizer_model(templates: dict[str, list[str]] | None = None, bits: int = 19) -> Model:
    """Build the lemmatizer's linear model. docs/settings.md describes the arguments."""
    merged = {**LEMMATIZER_TEMPLATES, **(templates or {})}
    return _build("mst_lemmatizer", LemmatizerModelSettings(merged, bits))


@registry.architectures("spacy_mst.BiLSTM.v1")
def build_encoder_model(
    width: int = 256, depth: int = 2, embed_width: int = 96, dropout: float = 0.3
) -> Model:
    """Build the BiLSTM encoder of docs/network.md."""
    return build_bilstm(width, depth, embed_width, dropout)


@registry.architectures("spacy_mst.Transformer.v1")
def build_transformer_model(name: str | None, width: int = 384, rate_scale: float = 0.1) -> Model:
    """Build a transformer encoder that has all layers, in floats, and a space before each word."""
    return build_transformer(Recipe(name, rate_scale), width)


@registry.architectures("spacy_mst.Transformer.v2")
def build_transformer_model_v2(
    name: str | None,
    width: int = 384,
    rate_scale: float = 0.05,
    layers: int | None = None,
    trained_layers: int | None = None,
    bfloat16: bool = True,
    int8: bool = False,
) -> Model:
    """Build the transformer encoder of docs/pretrained.md."""
    recipe = Recipe(
        name,
        rate_scale,
        bfloat16=bfloat16,
        int8=int8,
        keeps_spacing=True,
        context_share=1 / 20,
        has_half_embeddings=True,
        standardizes=True,
        layers=layers,
        trained_layers=trained_layers,
        rate_follows_width=True,
        masked_share=0.08,
    )
    return build_transformer(recipe, width)


def _add_network(
    model: Model,
    tok2vec: Model | None,
    build_heads: Callable[[float], Model],
    weight: float,
    linear_epochs: int,
    dropout: float,
) -> Model:
    """Attach an encoder and its heads to a linear model. With no encoder, attach nothing."""
    check_number("network_weight", weight, 0.0, 1e6)
    check_number("linear_epochs", linear_epochs, 1, 10**6)
    check_number("dropout", dropout, 0.0, 0.9)
    if tok2vec is not None:
        model.layers.extend((tok2vec, build_heads(dropout)))
        model.set_ref("tok2vec", tok2vec)
        model.attrs.update(network_weight=float(weight), linear_epochs=linear_epochs)
    return model


def _merge(
    sets: Mapping[str, dict[str, list[str]]], name: str, groups: dict[str, list[str]] | None
) -> dict[str, list[str]]:
    """Return a built-in set of templates, with the user's groups in place of its own."""
    check_names("features", [name], sets)
    return {**sets[name], **(groups or {})}


def _build(
    name: str, model_settings: ParserModelSettings | TaggerModelSettings | LemmatizerModelSettings
) -> Model:
    """Build a thinc model with two parameters for each table: int16 weights and their scale."""
    params = dict.fromkeys(
        key for table in model_settings.table_bits for key in (table, f"{table}_scale")
    )
    return Model(name, _forward, params=params, attrs={"settings": model_settings}, ops=NumpyOps())


def _forward(model: Model, lookup: Any, is_train: bool) -> tuple[Any, Any]:
    """Score rows of feature indices with a named table. The learners need no gradient.

    Docs, which `spacy debug model` passes, get the predictions of the model's component.
    """
    if all(isinstance(item, Doc) for item in lookup):
        return model.attrs["predict"](lookup), lambda _: lookup
    table, indices = lookup
    weights, scale = (np.asarray(model.get_param(name)) for name in (table, f"{table}_scale"))
    return weights[indices].sum(axis=1, dtype=np.float64) * scale[0], lambda _: lookup
