"""The hashes that name a task: of its input, and of the pipeline that it runs."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from spacy.util import get_package_path, is_package

from spacy_mst._errors import InputError
from spacy_mst.formats._input import CONLLU_SUFFIXES

_CHUNK_BYTES = 1 << 20
# These change how fast a pipeline runs, and not what it gives.
_SPEED_SETTINGS = (".threads", "nlp.batch_size")


def hash_of(*values: object, files: Iterable[Path] = ()) -> str:
    """Return a hash of the values, by their reprs, and of the files' contents."""
    return _hash(ascii(values), files)[:24]


def hash_pipeline(model: str, overrides: Mapping[str, Any]) -> str:
    """Return a hash of a pipeline's files, and of the overrides that change what it gives."""
    settings = {key: value for key, value in overrides.items() if not key.endswith(_SPEED_SETTINGS)}
    described, folder = json.dumps([settings, {}], sort_keys=True), model_folder(model)
    if not (folder / "meta.json").is_file():
        # Only a cluster's workers have the model, or else loading will report it.
        return _hash(described + ascii(model), ())[:16]
    files = (
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not any(part[0] == "." for part in file.relative_to(folder).parts)
        # The outputs may lie in the model's folder, and Python rewrites its own caches.
        if not file.name.endswith((*CONLLU_SUFFIXES, ".pyc"))
    )
    return _hash(described, files)[:16]


def model_folder(model: str) -> Path:
    """Return the folder that holds the files of a pipeline, given by its name or path."""
    return get_package_path(model) if is_package(model) else Path(model)


def _hash(description: str, files: Iterable[Path]) -> str:
    digest = hashlib.sha256(description.encode())
    for file in files:
        try:
            with file.open("rb") as content:
                while chunk := content.read(_CHUNK_BYTES):
                    digest.update(chunk)
        except OSError as error:
            raise InputError.at(file, None, error.strerror or str(error)) from None
    return digest.hexdigest()
