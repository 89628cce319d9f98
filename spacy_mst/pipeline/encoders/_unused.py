"""Catching pretrained input that a config names, but that its pipeline would not use."""

from collections.abc import Iterator
from typing import Any

from spacy.language import Language
from spacy.util import logger
from thinc.api import Model

from spacy_mst.pipeline.encoders._bilstm import BILSTM_NAME, NO_PRETRAINING


def check_pretrained_input(nlp: Language) -> None:
    """Refuse weights from `spacy pretrain` that cannot work, and warn of other unread input.

    The pipeline's encoders must be initialized.
    """
    config = nlp.config.interpolate()
    paths, initialize = config.get("paths", {}), config["initialize"]
    if paths.get("init_tok2vec") or initialize.get("init_tok2vec"):
        # spaCy loads the weights only if both blocks ask for it.
        target = initialize.get("init_tok2vec") and config.get("pretraining", {}).get("component")
        if not target or any(layer.name == BILSTM_NAME for layer in _layers(nlp, target)):
            raise ValueError(f"This config cannot use init_tok2vec. {NO_PRETRAINING}")
    if initialize.get("vectors") and not reads_vectors(nlp):
        logger.warning(
            "No model in this pipeline reads word vectors, so they only make it larger. To learn "
            "from them, train with the config `accurate`."
        )
    if paths.get("transformer") and paths["transformer"] not in _values(config["components"]):
        logger.warning(
            "No component of this pipeline reads paths.transformer. To learn from a transformer, "
            "train with the config `transformer`."
        )


def _layers(nlp: Language, only: str | None = None) -> Iterator[Model]:
    """Yield the layers of all components' models, or only of the named component's."""
    for name, component in nlp.components:
        if only in (None, name) and isinstance(model := getattr(component, "model", None), Model):
            yield from model.walk()


def reads_vectors(nlp: Language, only: str | None = None) -> bool:
    """Return whether any component reads word vectors, or whether the named one does."""
    layers = _layers(nlp, only)
    return any(own.name == "static_vectors" or own.attrs.get("pretrained_width") for own in layers)


def _values(section: dict[str, Any]) -> Iterator[Any]:
    """Yield the values of a section of a config, at any depth."""
    for value in section.values():
        yield from _values(value) if isinstance(value, dict) else [value]
