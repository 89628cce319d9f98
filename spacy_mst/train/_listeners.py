"""Components that listen to a shared encoder, and giving one a copy of its own."""

from collections.abc import Collection, Mapping
from typing import Any

from spacy.language import Language
from spacy.util import dict_to_dot

_ARCHITECTURE = ".@architectures"
_USUAL_PATH = "model.tok2vec"


def find_architectures(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the architecture of each layer in a component's config, by its dotted path."""
    settings = dict_to_dot(dict(config)).items()
    return {k.removesuffix(_ARCHITECTURE): v for k, v in settings if k.endswith(_ARCHITECTURE)}


def find_listeners(config: Mapping[str, Any]) -> list[str]:
    """Return the dotted paths of the listeners in a component's config."""
    return [path for path, name in find_architectures(config).items() if "Listener" in name]


def detach_listeners(nlp: Language, name: str, encoders: Collection[str]) -> str | None:
    """If a component listens to one of these encoders, give it a copy, and return that one's name.

    spaCy raises a ValueError if it cannot.
    """
    earlier: Any = nlp.pipeline[: nlp.pipe_names.index(name)]
    for encoder_name, encoder in earlier:
        if encoder_name in encoders and hasattr(encoder, "find_listeners"):
            encoder.find_listeners(nlp.get_pipe(name))  # It has not met one that was disabled.
            if name in encoder.listening_components:
                paths = find_listeners(nlp.get_pipe_config(name)) or [_USUAL_PATH]
                nlp.replace_listeners(encoder_name, name, paths)
                return encoder_name
    return None
