"""Replacing a file or a folder, so that a reader finds the old contents or all of the new."""

import os
import secrets
import shutil
from collections.abc import Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

_PARTIAL_SUFFIX = ".partial"


@contextmanager
def open_atomic(path: Path, *, syncs: bool = True) -> Iterator[IO[bytes]]:
    """Open a hidden file that replaces `path` when the block ends, unless the block raises.

    Missing folders are made, and a file that is replaced hands on its permissions. Unless it
    `syncs`, a power cut may damage the file.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}{_PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            yield file
            file.flush()
            if syncs:
                os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def writing_folder(path: Path) -> Iterator[Path]:
    """Give a hidden path for a folder, which replaces `path` unless the block raises."""
    with scratch_beside(path) as scratch:
        yield Path(scratch, "new")
        replace_folder(path, Path(scratch, "new"))


def replace_folder(path: Path, new: Path) -> None:
    """Move the folder `new` to `path`. What was there is deleted only once that has succeeded."""
    with scratch_beside(path) as scratch:
        old = Path(scratch, "old")
        try:
            if os.path.lexists(path):
                path.rename(old)
            new.rename(path)
        finally:
            if os.path.lexists(old) and not os.path.lexists(path):
                old.rename(path)


def scratch_beside(path: Path) -> TemporaryDirectory[str]:
    """Return a hidden temporary folder, which `remove_partial_files` finds by this path."""
    return TemporaryDirectory(_PARTIAL_SUFFIX, f".{path.name}.", path.parent)


def remove_partial_files(outputs: Set[Path]) -> None:
    """Delete the hidden files and folders that killed writers of these outputs left behind."""
    for folder in {output.parent for output in outputs}:
        for partial in folder.glob(f".*.*{_PARTIAL_SUFFIX}"):
            if folder / partial.name[1:].rsplit(".", 2)[0] not in outputs:
                continue
            if partial.is_dir():
                shutil.rmtree(partial, ignore_errors=True)
            else:
                partial.unlink(missing_ok=True)
