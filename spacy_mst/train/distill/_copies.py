"""Copying the teacher's components that its student does not learn."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.pipeline import AttributeRuler
from spacy.tokens import Doc
from spacy.util import dict_to_dot, load_config
from thinc.api import Model

from spacy_mst._errors import report_write_errors
from spacy_mst.train.distill._jobs import Job
from spacy_mst.train.distill._rules import kept_rules, ruler_with

_ARCHITECTURE = ".@architectures"


@dataclass(frozen=True)
class Copy:
    """A component that can run without the teacher's shared encoder, or why it cannot."""

    config: dict[str, Any]  # with its variables filled in
    files: Path  # a folder with all that it would add to a pipeline's
    encoder: str | None = None  # the teacher's, of which it now has a copy
    reads_vectors: bool = False
    obstacle: str | None = None

    @property
    def is_ner(self) -> bool:
        return self.config["factory"] in Job.NER.value

    @property
    def has_transformer(self) -> bool:
        return any("transformer" in name.lower() for name in _architectures(self.config).values())


def copy_components(
    teacher: Language, names: Collection[str], folder: Path, *, drops_stock_rules: bool
) -> dict[str, Copy]:
    """Save some of the teacher's components in a folder. This changes the loaded teacher."""
    obstacles, copies = _find_readers_of_transformer(teacher, names), {}
    # A loaded pipeline's config may have each `$` doubled.
    saved = load_config(Path(teacher.path, "config.cfg"), interpolate=True)["components"]
    for name in teacher.disabled:
        teacher.enable_pipe(name)
    for name in names:
        component: Any = teacher.get_pipe(name)
        encoder = None
        try:
            encoder = _detach_listeners(teacher, name)
        except ValueError as error:
            obstacles[name] = f"spaCy cannot give it a copy of its encoder ({error})"
        if isinstance(component, AttributeRuler) and drops_stock_rules:
            component = ruler_with(kept_rules(component), component)
        with report_write_errors(folder):
            (folder / name).mkdir(parents=True, exist_ok=True)
            if hasattr(component, "to_disk") and name not in obstacles:
                component.to_disk(folder / name / name, exclude=["vocab"])
        model = getattr(component, "model", None)
        layers = model.walk() if isinstance(model, Model) else ()
        reads_vectors = any(layer.name == "static_vectors" for layer in layers)
        config = saved[name]
        if encoder:
            config |= {"model": teacher.config.interpolate()["components"][name]["model"]}
        copies[name] = Copy(config, folder / name, encoder, reads_vectors, obstacles.get(name))
    return copies


def _detach_listeners(teacher: Language, name: str) -> str | None:
    """Give a component its own copy of the encoder that it listens to, and return that's name."""
    layers = _architectures(teacher.get_pipe_config(name))
    paths = [path for path, architecture in layers.items() if "Listener" in architecture]
    earlier: Any = teacher.pipeline[: teacher.pipe_names.index(name)]
    for encoder_name, encoder in earlier if paths else ():
        if hasattr(encoder, "find_listeners"):
            encoder.find_listeners(teacher.get_pipe(name))  # It has not met a disabled one.
            if name in encoder.listening_components:
                teacher.replace_listeners(encoder_name, name, paths)
                return encoder_name
    return None


def _architectures(config: dict[str, Any]) -> dict[str, str]:
    """Return the architecture of each layer in a component's config, by its dotted path."""
    settings = dict_to_dot(config).items()
    return {k.removesuffix(_ARCHITECTURE): v for k, v in settings if k.endswith(_ARCHITECTURE)}


def _find_readers_of_transformer(teacher: Language, names: Collection[str]) -> dict[str, str]:
    """Return an obstacle for each component that fails without `doc._.trf_data`, but a listener."""
    obstacles: dict[str, str] = {}
    if not Doc.has_extension("trf_data"):
        return obstacles
    doc = teacher.make_doc("A word.")
    for name, component in teacher.pipeline:
        layers = _architectures(teacher.get_pipe_config(name)).values()
        if name not in names or any("Listener" in layer for layer in layers):
            doc = component(doc)
            continue
        try:
            with _without_transformer(doc):
                doc = component(doc)
        except Exception:  # It has run on the whole teacher, so nothing else is at fault.
            obstacles[name] = "it reads doc._.trf_data, which only the teacher's transformer sets"
    return obstacles


@contextmanager
def _without_transformer(doc: Doc) -> Iterator[None]:
    output, doc._.trf_data = doc._.trf_data, None
    try:
        yield
    finally:
        doc._.trf_data = output
