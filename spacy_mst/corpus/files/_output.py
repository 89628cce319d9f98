"""Writing a file whole or not at all."""

import gzip
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Set
from pathlib import Path
from typing import IO

from spacy_mst.corpus.files._errors import InputError
from spacy_mst.corpus.files._lines import STANDARD_STREAM

_PARTIAL_SUFFIX = ".partial"


def write_text(path: Path, pieces: Iterable[str]) -> None:
    write_bytes(path, (piece.encode("utf-8") for piece in pieces))


def write_bytes(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace `path` once the last piece is on disk. `-` is standard output; `.gz` compresses."""
    pieces = _with_own_faults(pieces)
    try:
        if path == STANDARD_STREAM:
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()
        elif path.exists() and not path.is_file():
            # A device or a pipe must be written to, never replaced.
            with path.open("wb") as file:
                file.writelines(pieces)
        else:
            _replace(path.resolve(), pieces)
    except BrokenPipeError:
        raise  # The reader has seen enough, as `head` does. The command line exits quietly.
    except OSError as error:
        target = "standard output" if path == STANDARD_STREAM else path
        raise InputError.at(target, None, f"cannot write: {error.strerror or error}") from None


def _with_own_faults(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """What goes wrong in making the pieces must not be blamed on the output."""
    try:
        yield from pieces
    except OSError as error:
        raise InputError(str(error)) from None


def remove_partial_files(outputs: Set[Path]) -> None:
    """Clear away what writers of these outputs left behind when they were killed."""
    for folder in {output.parent for output in outputs}:
        for partial in folder.glob(f".*.*{_PARTIAL_SUFFIX}"):
            if folder / partial.name[1:].rsplit(".", 2)[0] in outputs:
                partial.unlink(missing_ok=True)


def _replace(path: Path, pieces: Iterable[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}{_PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            if path.exists():
                shutil.copymode(path, partial)
            _write(file, pieces, compress=path.suffix.lower() == ".gz")
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _write(file: IO[bytes], pieces: Iterable[bytes], *, compress: bool) -> None:
    if compress:
        # With no name and no time in the header, equal contents give equal bytes.
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as compressed:
            compressed.writelines(pieces)
    else:
        file.writelines(pieces)
