"""Opening a file, compressed or not, and reading its lines."""

import codecs
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from xopen import xopen

from spacy_mst._errors import InputError, quote

STANDARD_STREAM = Path("-")
COMPRESSED_SUFFIXES = ".gz", ".bz2", ".xz", ".zst"
MAX_LINE_CHARS = 2_000_000
# Bytes that do not decode are read as these, so that an error can name their line.
SURROGATE = re.compile("[\ud800-\udfff]")
BYTE_ORDER_MARK, DOS_END_OF_FILE = "\ufeff", "\x1a"

_CHUNK_BYTES = 1 << 16


class Unfinished(str):
    """A piece of a very long line, whose next piece follows."""


@dataclass
class Meter:
    """How far the readers of some files have come, in bytes as they are on disk."""

    counted: float = 0  # all but those of the open file
    file: IO[bytes] | None = None

    @property
    def bytes_read(self) -> float:
        return self.counted + (self.file.tell() if self.file and not self.file.closed else 0)


def source_name(path: Path) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def without_compression(name: str) -> str:
    """Return a file's name without a suffix such as `.gz`."""
    return Path(name).stem if name.lower().endswith(COMPRESSED_SUFFIXES) else name


def format_suffix(path: Path) -> str:
    """Return a path's suffix in lower case, looking past one such as `.gz`."""
    return Path(without_compression(path.name)).suffix.lower()


def read_text(
    path: Path, encoding: str | None = None, meter: Meter | None = None, *, is_strict: bool = True
) -> Iterator[str]:
    """Stream a file's lines with their ends, which are LF, CRLF or CR.

    A line longer than `MAX_LINE_CHARS` comes in pieces, of which all but the last are `Unfinished`.
    Unless it `is_strict`, the caller checks all lines but the first for bytes that are no text.
    """
    source, number = source_name(path), 1
    options = {"encoding": _codec(source, encoding), "errors": "surrogateescape", "newline": ""}
    with _open(path, meter or Meter(), "rt", **options) as file:
        while line := file.readline(MAX_LINE_CHARS + 1):
            is_bad = "\0" in line or (not line.isascii() and SURROGATE.search(line))
            if is_bad and (is_strict or number == 1):
                raise InputError.at(source, number, _not_text(encoding))
            if len(line) > MAX_LINE_CHARS and line[-1] not in "\r\n":
                yield Unfinished(line)
            else:
                yield line
                number += 1


def without_ends(lines: Iterable[str]) -> Iterator[str]:
    """Strip the lines' ends, and the byte-order marks that joining files with `cat` leaves."""
    for line in lines:
        if type(line) is Unfinished:
            yield line
        else:
            yield line.removesuffix(DOS_END_OF_FILE).rstrip("\r\n").lstrip(BYTE_ORDER_MARK)


def read_lines(path: Path, encoding: str | None = None) -> Iterator[str]:
    """Stream a file's lines without their ends."""
    return without_ends(read_text(path, encoding))


def number_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, from 1. The pieces of a long line share its number."""
    number = 1
    for line in lines:
        yield number, line
        number += type(line) is not Unfinished


def read_chunks(path: Path, meter: Meter) -> Iterator[bytes]:
    """Yield a file's bytes, decompressed."""
    with _open(path, meter, "rb") as file:
        yield from iter(partial(file.read, _CHUNK_BYTES), b"")


@contextmanager
def _open(path: Path, meter: Meter, mode: Any, **options: Any) -> Iterator[IO[Any]]:
    """Open a file or standard input. Any failure to read it becomes an InputError."""
    source = source_name(path)
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_STREAM else path.open("rb") as file:
            meter.file = file if file.seekable() else None
            try:
                # Without threads, no other program is started, and workers can still be forked.
                yield xopen(file, mode, threads=0, **options)
            finally:
                meter.counted, meter.file = meter.bytes_read, None
    except (InputError, MemoryError):
        raise
    except UnicodeError as error:
        raise InputError.at(source, None, f"{_not_text(options['encoding'])} ({error})") from None
    except Exception as error:  # Each decompressor has errors of its own.
        cause = getattr(error, "strerror", None) or f"its compressed data is damaged ({error})"
        raise InputError.at(source, None, cause) from None


def _codec(source: str, encoding: str | None) -> str:
    """Return Python's name for an encoding. Its UTF-8 is read with or without a mark."""
    try:
        "".encode(name := encoding or "utf-8")  # Refuses codecs that are not for text, as "zip".
    except (LookupError, ValueError):
        raise InputError.at(source, None, f"unknown encoding {quote(name)}") from None
    return "utf-8-sig" if codecs.lookup(name).name == "utf-8" else name


def _not_text(encoding: str | None) -> str:
    return (
        f"this is not {(encoding or 'utf-8').upper()} text. Unless the file is binary, name its "
        "encoding, as in --encoding utf-16 or --encoding cp1252 (for `spacy train`: "
        "--corpora.train.encoding and --corpora.dev.encoding)"
    )
