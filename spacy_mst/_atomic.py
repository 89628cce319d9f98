"""Replacing a file atomically, so that a reader finds the old contents or all of the new."""

import os
import secrets
import shutil
from collections.abc import Iterator, Set
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_PARTIAL_SUFFIX = ".partial"


@contextmanager
def open_atomic(path: Path) -> Iterator[IO[bytes]]:
    """Open a hidden file that replaces `path` when the block ends, unless the block raises.

    Missing folders are made, and a file that is replaced hands on its permissions.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}{_PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial_files(outputs: Set[Path]) -> None:
    """Delete the hidden files that killed writers of these outputs left behind."""
    for folder in {output.parent for output in outputs}:
        for partial in folder.glob(f".*.*{_PARTIAL_SUFFIX}"):
            if folder / partial.name[1:].rsplit(".", 2)[0] in outputs:
                partial.unlink(missing_ok=True)
