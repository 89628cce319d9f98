"""The earlier components that one of a student's needs, and running them where a program has not.

spaCy's parser needs no tagger, and its `ner` usually has an encoder to itself. So programs turn
the others off, or leave them out, and expect those two to work.
"""

import json
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._atomic import open_atomic
from spacy_mst.pipeline import _storage

# In a component's folder: the config of each that it needs, and those that its pipeline lacks.
_CONFIGS_FILE, _COPIES_FOLDER = "needs.json", "needs"


class Needs:
    """The encoder or tagger whose work a component reads. Only a saved student names any."""

    def __init__(self, vocab: Vocab) -> None:
        self._vocab = vocab
        # Our components before this one, by name. Its factory fills this in, for `from_disk`.
        self.candidates: dict[str, Any] = {}
        self.components: dict[str, Any] = {}
        self._configs: dict[str, Any] = {}

    def are_among(self, components: Sequence[object]) -> bool:
        return all(needed in components for needed in self.components.values())

    def annotate(self, docs: Sequence[Doc]) -> None:
        """Run each needed component on the Docs that lack its work."""
        for needed in self.components.values():
            if lacking := [doc for doc in docs if _lacks(doc, needed)]:
                needed.set_annotations(lacking, needed.predict(lacking))

    def supply(self, docs: Sequence[Doc]) -> Sequence[Doc]:
        """Return the Docs, with an annotated copy in place of each that lacks something."""
        if not self.components:
            return docs
        copies = {
            doc: _copy(doc)
            for doc in docs
            if any(_lacks(doc, needed) for needed in self.components.values())
        }
        self.annotate(list(copies.values()))
        return [copies.get(doc, doc) for doc in docs]

    def to_disk(self, folder: Path) -> None:
        """Save the needs in a component's folder, with each component that is not beside it."""
        copies = folder / _COPIES_FOLDER
        if copies.is_dir():
            shutil.rmtree(copies)
        write_needs(folder, self._configs)
        for name, needed in self.components.items():
            if not _is_saved(needed, folder.parent / name):
                needed.to_disk(copies / name)

    def from_disk(self, folder: Path) -> None:
        """Find each needed component in the pipeline, or else load it for this one alone."""
        file, self.components = folder / _CONFIGS_FILE, {}
        with _storage.naming_faults(str(file)):
            self._configs = json.loads(file.read_bytes()) if file.is_file() else {}
        for name, config in self._configs.items():
            copy = folder / _COPIES_FOLDER / name
            if name in self.candidates and not copy.is_dir():
                self.components[name] = self.candidates[name]
                continue
            settings = {key: value for key, value in config.items() if key != "factory"}
            needed: Any = Language(self._vocab).add_pipe(config["factory"], name, config=settings)
            needed.needs.candidates = self.candidates | self.components
            self.components[name] = needed.from_disk(
                copy if copy.is_dir() else folder.parent / name
            )


def write_needs(folder: Path, configs: Mapping[str, Any]) -> None:
    """Note in a saved component's folder which others it needs, by their names and configs."""
    if configs:
        with open_atomic(folder / _CONFIGS_FILE) as file:
            file.write(json.dumps(configs, indent=2).encode())
    else:
        (folder / _CONFIGS_FILE).unlink(missing_ok=True)


def _is_saved(component: Any, folder: Path) -> bool:
    """Return whether a folder holds a component, and all that it needs lies beside that."""
    file, needs = folder / _storage.FILE, component.needs.components
    return (
        file.is_file()
        and file.read_bytes() == component.to_bytes()
        and all(_is_saved(needed, folder.parent / name) for name, needed in needs.items())
    )


def _lacks(doc: Doc, needed: Any) -> bool:
    return len(doc) > 0 and not needed.has_annotated(doc)


def _copy(doc: Doc) -> Doc:
    """Copy a Doc but not the values in its user data, which may be anything of the program's."""
    user_data, doc.user_data = doc.user_data, {}
    try:
        copy = doc.copy()
    finally:
        doc.user_data = user_data
    copy.user_data = dict(user_data)
    return copy
