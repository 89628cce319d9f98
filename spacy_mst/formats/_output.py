"""Writing a command's output: to a file, whole or not at all, or else to a stream."""

import codecs
import gzip
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO, Any

from xopen import xopen

from spacy_mst._atomic import open_atomic
from spacy_mst._errors import InputError, report_write_errors
from spacy_mst.formats._lines import COMPRESSED_SUFFIXES, STANDARD_STREAM

PAGE_SUFFIXES = ".html", ".htm"


def write_text(path: Path, pieces: Iterable[str], encoding: str | None = None) -> None:
    write_bytes(path, codecs.iterencode(pieces, encoding or "utf-8"))


def write_bytes(path: Path, pieces: Iterable[bytes]) -> None:
    """Replace `path` once the last piece is on disk. `-` is standard output.

    A suffix such as `.gz` compresses it.
    """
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
                _write(file, pieces, real.suffix.lower())


def is_stream(path: Path) -> bool:
    """Return whether a path is a standard stream, a pipe or anything else that is no plain file."""
    return path == STANDARD_STREAM or (path.exists() and not path.is_file())


def _with_own_faults(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Pass the pieces on, so that an OSError in making them is not blamed on the output."""
    try:
        yield from pieces
    except OSError as error:
        raise InputError(str(error)) from None


def _write(file: IO[bytes], pieces: Iterable[bytes], suffix: str) -> None:
    compressed: Any
    if suffix == ".gz":
        # xopen's gzip gives other bytes on another CPU. These follow from the contents alone.
        compressed = gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
    elif suffix in COMPRESSED_SUFFIXES:
        compressed = xopen(file, "wb", threads=0, format=suffix[1:])
    else:
        compressed = nullcontext(file)
    with compressed as stream:
        stream.writelines(pieces)
