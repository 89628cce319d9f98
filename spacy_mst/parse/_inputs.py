"""The files that some arguments stand for, and their names in the output."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from spacy.util import logger

from spacy_mst._errors import InputError
from spacy_mst.formats._ids import LONE_FILE, Document, mark_shared_ids
from spacy_mst.formats._input import RECORD_FORMATS, Format
from spacy_mst.formats._lines import STANDARD_STREAM, format_suffix
from spacy_mst.formats._listing import list_files
from spacy_mst.formats._parquet import Partition, find_partitions

# What Spark, Dask and Hugging Face write beside the records of a dataset.
_COMPANION = re.compile(
    r"_.*|(readme|licen[cs]e)(\.md|\.txt)?|(dataset_infos?|dataset_dict)\.json", re.IGNORECASE
)
_MARKER = re.compile(r"_(SUCCESS|metadata|common_metadata|started_\d+|committed_\d+)")


class InputFile(NamedTuple):
    path: Path
    document: Document = LONE_FILE
    partition: Partition = Partition({}, {})


def list_inputs(path: Path, format: Format | None, without: Path | None = None) -> list[InputFile]:
    """Return a file, or the files of a folder that are not in the folder `without`."""
    files = list_files(path)
    if files == [path]:
        return [InputFile(path)]
    if without and not path.resolve().is_relative_to(without):
        files = [file for file in files if not file.parent.resolve().is_relative_to(without)]
    names = {file: file.relative_to(path).parts for file in files}
    formats = {file: format or RECORD_FORMATS.get(format_suffix(file)) for file in files}
    has_marker = any(_MARKER.fullmatch(file.name) for file in files)
    if has_marker or not set(formats.values()).isdisjoint(RECORD_FORMATS.values()):
        names = _without_companions(path, names)
    partitions = {file: _partition_by_name(name) for file, name in names.items()}
    if parquet := [
        f for f, own in partitions.items() if own.values and formats[f] is Format.PARQUET
    ]:
        partitions |= find_partitions(path, parquet)
    return [InputFile(file, Document(name), partitions[file]) for file, name in names.items()]


def _without_companions(
    folder: Path, names: dict[Path, tuple[str, ...]]
) -> dict[Path, tuple[str, ...]]:
    """Leave out the files of a dataset that hold no records, and name any that might hold text."""
    kept = {file: name for file, name in names.items() if not any(map(_is_companion, name))}
    left_out = (name for file, name in names.items() if file not in kept)
    shown = dict.fromkeys(next(filter(_is_companion, name)) for name in left_out)
    if notable := [name for name in shown if not _MARKER.fullmatch(name)]:
        logger.warning("%s is a dataset, so these are not read: %s", folder, ", ".join(notable))
    return kept


def _is_companion(name: str) -> bool:
    return "=" not in name and bool(_COMPANION.fullmatch(name))


def _partition_by_name(name: tuple[str, ...]) -> Partition:
    """Return the fields in the names of a file's folders. Only Parquet's have other types."""
    pairs = (part.split("=", 1) for part in name[:-1] if "=" in part)
    return Partition({unquote(key): unquote(value) for key, value in pairs}, {})


def find_inputs(
    paths: Sequence[Path], format: Format | None, encoding: str | None, output_folder: Path | None
) -> list[InputFile]:
    """Return the files of all arguments, each once, with names that tell them apart.

    A name is the path below a lone folder, or else begins with the argument's own, as with `cp`.
    """
    if STANDARD_STREAM in paths and len(paths) > 1:
        raise InputError("Standard input must be the only input.")
    for path in paths:
        if path != STANDARD_STREAM and not path.exists():
            raise InputError.at(path, None, "No such file or directory")
    listed = {path: list_inputs(path, format, output_folder) for path in paths}
    files: dict[Path, InputFile] = {}
    for path, prefix in zip(listed, _prefixes(list(listed), output_folder), strict=True):
        for file in listed[path]:
            named = file._replace(document=Document((*prefix, *file.document.path)))
            files.setdefault(file.path.resolve(), named)
    documents = {file.path: file.document for file in files.values()}
    documents = mark_shared_ids(documents, format, encoding)
    return [file._replace(document=documents[file.path]) for file in files.values()]


def _prefixes(paths: Sequence[Path], output_folder: Path | None) -> list[tuple[str, ...]]:
    """Return what the names of each argument's files begin with."""
    if len(paths) == 1 and (paths[0].is_dir() or not output_folder):
        return [()]
    whole = [Path(os.path.abspath(path)) for path in paths]
    if len({path.name for path in whole}) == len(whole):
        return [(path.name,) for path in whole]
    shared = os.path.commonpath([path.parent for path in whole])
    return [path.relative_to(shared).parts for path in whole]
