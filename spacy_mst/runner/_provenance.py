"""Which model and options made the files of an output folder, so that a rerun can tell."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spacy.util import get_package_path, is_package, logger

from spacy_mst._errors import InputError
from spacy_mst.formats._input import CONLLU_SUFFIXES
from spacy_mst.formats._output import write_text

_RECORD_FILE = ".spacy-mst-parse.json"
_CHUNK_BYTES = 1 << 20
# These change how fast a pipeline runs, and not what it gives.
_SPEED_SETTINGS = (".threads", "nlp.batch_size")


@dataclass
class _Record:
    """The fingerprint of the latest job, and those of the outputs that earlier jobs left.

    An output is the latest job's once its time has changed. So nothing has to be noted as each file
    ends, and the record stays true wherever a job is killed.
    """

    latest: str
    earlier: dict[str, tuple[str, int]]  # by name: the job, and the output's time in nanoseconds

    def job_of(self, name: str, time: int) -> str:
        job, time_then = self.earlier.get(name, (self.latest, time))
        return job if time == time_then else self.latest


def model_folder(model: str) -> Path:
    """Return the folder that holds the files of a pipeline, given by its name or path."""
    return get_package_path(model) if is_package(model) else Path(model)


def fingerprint(model: str, overrides: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """Return a hash of all that decides an output, besides its input."""
    settings = {key: value for key, value in overrides.items() if not key.endswith(_SPEED_SETTINGS)}
    digest = hashlib.sha256(json.dumps([settings, options], sort_keys=True).encode())
    folder = model_folder(model)
    if not (folder / "meta.json").is_file():
        # Only a cluster's workers have the model, or else loading will report it.
        digest.update(ascii(model).encode())
        return digest.hexdigest()
    for file in sorted(folder.rglob("[!.]*")):
        # The outputs may lie in the model's folder, and Python rewrites its own caches.
        if file.is_file() and not file.name.endswith((*CONLLU_SUFFIXES, ".pyc")):
            for chunk in read_chunks(file):
                digest.update(chunk)
    return digest.hexdigest()


def read_chunks(file: Path) -> Iterator[bytes]:
    """Yield a file's bytes in pieces, or raise an InputError."""
    try:
        with file.open("rb") as content:
            while chunk := content.read(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise InputError.at(file, None, error.strerror or str(error)) from None


def begin_job(folder: Path, job: str) -> set[Path]:
    """Record that a job with this fingerprint writes to a folder. Return other jobs' outputs."""
    outputs = (file for file in folder.rglob("*") if file.name.endswith(CONLLU_SUFFIXES))
    times = {
        file.relative_to(folder).as_posix(): file.stat().st_mtime_ns
        for file in outputs
        if file.is_file()
    }
    old = _read_record(folder / _RECORD_FILE)
    if old is None and times:
        logger.warning(
            "%s has no record of the model and options that made its files. They are taken to be "
            "this command's. Delete any that should be parsed again.",
            folder,
        )
    made_by = {name: (old.job_of(name, time) if old else job, time) for name, time in times.items()}
    new = _Record(job, {name: entry for name, entry in made_by.items() if entry[0] != job})
    if new != old:
        write_text(folder / _RECORD_FILE, [json.dumps(asdict(new), sort_keys=True)])
    return {folder / name for name in new.earlier}


def _read_record(path: Path) -> _Record | None:
    """Return a folder's record, or None if it has none. A damaged one vouches for no output."""
    if not path.exists():
        return None
    try:
        stored = json.loads(path.read_bytes())
        earlier = {name: (job, time) for name, (job, time) in stored["earlier"].items()}
        return _Record(stored["latest"], earlier)
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return _Record("", {})
