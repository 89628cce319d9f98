"""Copying the teacher's components that its student does not learn."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.pipeline import AttributeRuler
from spacy.tokens import Doc
from spacy.util import load_config

from spacy_mst._errors import report_write_errors
from spacy_mst.pipeline.encoders._unused import reads_vectors
from spacy_mst.train._listeners import detach_listeners, find_architectures, find_listeners
from spacy_mst.train.distill._jobs import Job
from spacy_mst.train.distill._rules import kept_rules, ruler_with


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
        return any(
            "transformer" in name.lower() for name in find_architectures(self.config).values()
        )


def copy_components(
    teacher: Language, names: Collection[str], folder: Path, *, drops_stock_rules: bool
) -> dict[str, Copy]:
    """Save some of the teacher's components in a folder.

    In the loaded teacher too, each listener among them gets a copy of its encoder.
    """
    obstacles, copies = _find_readers_of_transformer(teacher, names), {}
    # A loaded pipeline's config may have each `$` doubled.
    saved = load_config(Path(teacher.path, "config.cfg"), interpolate=True)["components"]
    disabled = teacher.disabled
    for name in disabled:
        teacher.enable_pipe(name)
    for name in names:
        component: Any = teacher.get_pipe(name)
        encoder = None
        try:
            encoder = detach_listeners(teacher, name, teacher.pipe_names)
        except ValueError as error:
            obstacles[name] = f"spaCy cannot give it a copy of its encoder ({error})"
        if isinstance(component, AttributeRuler) and drops_stock_rules:
            component = ruler_with(kept_rules(component), component)
        with report_write_errors(folder):
            (folder / name).mkdir(parents=True, exist_ok=True)
            if hasattr(component, "to_disk") and name not in obstacles:
                component.to_disk(folder / name / name, exclude=["vocab"])
        needs_vectors = reads_vectors(teacher, name)
        config = saved[name]
        if encoder:
            config |= {"model": teacher.config.interpolate()["components"][name]["model"]}
        copies[name] = Copy(config, folder / name, encoder, needs_vectors, obstacles.get(name))
    for name in disabled:
        teacher.disable_pipe(name)
    return copies


def _find_readers_of_transformer(teacher: Language, names: Collection[str]) -> dict[str, str]:
    """Return an obstacle for each component that fails without `doc._.trf_data`, but a listener."""
    obstacles: dict[str, str] = {}
    if not Doc.has_extension("trf_data"):
        return obstacles
    doc = teacher.make_doc("A word.")
    for name, component in teacher.pipeline:
        if name not in names or find_listeners(teacher.get_pipe_config(name)):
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
