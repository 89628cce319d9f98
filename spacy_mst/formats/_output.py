"""Writing a command's output: to a file, whole or not at all, or else to a stream."""

import gzip
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from spacy_mst._atomic import open_atomic
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.formats._lines import STANDARD_STREAM


def write_text(path: Path, pieces: Iterable[str]) -> None:
    write_bytes(path, (piece.encode("utf-8") for piece in pieces))


def write_bytes(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace `path` once the last piece is on disk. `-` is standard output; `.gz` compresses."""
    pieces = _with_own_faults(pieces)
    with report_write_errors("standard output" if path == STANDARD_STREAM else path):
        if path == STANDARD_STREAM:
            sys.stdout.buffer.writelines(pieces)
            sys.stdout.buffer.flush()
        elif is_stream(path):
            # A device or a pipe must be written to, never replaced.
            with path.open("wb") as device:
                device.writelines(pieces)
        else:
            real = path.resolve()
            with open_atomic(real) as file:
                _write(file, pieces, compress=real.suffix.lower() == ".gz")


def is_stream(path: Path) -> bool:
    """Return whether a path is a standard stream, a pipe or anything else that is no plain file."""
    return path == STANDARD_STREAM or (path.exists() and not path.is_file())


def _with_own_faults(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Pass the pieces on, so that an OSError in making them is not blamed on the output."""
    try:
        yield from pieces
    except OSError as error:
        raise InputError(str(error)) from None


def _write(file: IO[bytes], pieces: Iterable[bytes], *, compress: bool) -> None:
    if compress:
        # With no name and no time in the header, equal contents give equal bytes.
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as compressed:
            compressed.writelines(pieces)
    else:
        file.writelines(pieces)
