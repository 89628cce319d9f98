"""Files to lines of text: compression, encodings and line ends."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from spacy.util import logger

from spacy_mst._errors import InputError, quote

STANDARD_STREAM = Path("-")
MAX_LINE_CHARS = 2_000_000

# Is given the decoded text piece by piece, with its line ends but not its byte-order mark.
Tap = Callable[[str], None]

_CHUNK_BYTES = 1 << 16
_GZIP_MAGIC = b"\x1f\x8b"
_BINARY_MAGIC = (b"PK\x03\x04", b"%PDF-", b"\xd0\xcf\x11\xe0", b"\x89PNG", b"\xfd7zXZ", b"PAR1\x15")
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = "this is a binary file, not text"

# Marking bad bytes, where raising would lose the decoded part of the chunk, gives their line.
_UNDECODABLE = "\udfff"
_MARK_ERRORS = "spacy_mst.mark"
codecs.register_error(_MARK_ERRORS, lambda error: (_UNDECODABLE, error.end))  # type: ignore[attr-defined]


class Unfinished(str):
    """A piece of a very long line, whose next piece follows."""


@dataclass
class Meter:
    """How far the readers of some files have come, in bytes as they are on disk."""

    bytes_read: float = 0


def source_name(path: Path) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def read_lines(
    path: Path, encoding: str | None = None, tap: Tap | None = None, meter: Meter | None = None
) -> Iterator[str]:
    """Stream the lines of a file without their ends. Only LF, CRLF and CR end a line.

    A line longer than `MAX_LINE_CHARS` comes in parts, of which all but the last are `Unfinished`.
    """
    rest = ""
    for text in _read_text(path, encoding, tap, meter or Meter()):
        first, *others = text.split("\n")
        # Files joined with `cat` have byte-order marks further down too.
        lines = [rest + first if rest else first.lstrip("\ufeff")]
        lines += [line.lstrip("\ufeff") for line in others]
        if len(lines[0]) > MAX_LINE_CHARS:
            yield Unfinished(lines[0][:MAX_LINE_CHARS])
            lines[0] = lines[0][MAX_LINE_CHARS:]
        *finished, rest = lines
        yield from finished
    # DOS editors end a file with Ctrl-Z.
    if last := rest.removesuffix("\x1a"):
        yield last


def number_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, from 1. The pieces of a long line share its number."""
    number = 1
    for line in lines:
        yield number, line
        number += type(line) is not Unfinished


def _read_text(path: Path, encoding: str | None, tap: Tap | None, meter: Meter) -> Iterator[str]:
    """Yield a file's text in chunks, decoded and with LF for every line end."""
    source = source_name(path)
    chunks = read_chunks(path, meter)
    chunk = next(chunks, b"")
    codec = _choose_codec(chunk, encoding, source)
    decoder = codecs.getincrementaldecoder(codec)(_MARK_ERRORS)
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    line, is_first = 1, True
    while True:
        text = decoder.decode(chunk, final=not chunk)
        if tap:
            tap(text.removeprefix("\ufeff") if is_first else text)
        text, is_first = line_ends.decode(text, final=not chunk), False
        for mark, cause in (("\0", _BINARY), (_UNDECODABLE, _undecodable(codec))):
            if (position := text.find(mark)) >= 0:
                raise InputError.at(source, line + text.count("\n", 0, position), cause)
        yield text
        if not chunk:
            return
        line += text.count("\n")
        chunk = next(chunks, b"")


def read_chunks(path: Path, meter: Meter) -> Iterator[bytes]:
    """Yield the bytes of a file or of standard input, decompressed if they are gzip."""
    try:
        with ExitStack() as stack:
            file = (
                sys.stdin.buffer
                if path == STANDARD_STREAM
                else stack.enter_context(path.open("rb"))
            )
            start = file.read(len(_GZIP_MAGIC))
            stream: io.BufferedIOBase = io.BufferedReader(_Rewound(start, file, meter))
            if start == _GZIP_MAGIC:
                stream = gzip.GzipFile(fileobj=stream)
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError.at(source_name(path), None, f"damaged gzip data ({error})") from None
    except OSError as error:
        raise InputError.at(source_name(path), None, error.strerror or str(error)) from None


class _Rewound(io.RawIOBase):
    """A stream with the bytes that were already read put back, as a pipe cannot seek."""

    def __init__(self, start: bytes, rest: IO[bytes], meter: Meter) -> None:
        self._start = io.BytesIO(start)
        self._rest, self._meter = rest, meter

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self._start.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self._meter.bytes_read += len(data)
        return len(data)


def _choose_codec(start: bytes, encoding: str | None, source: str) -> str:
    """Choose a codec by a file's first bytes. A byte-order mark overrides `encoding`."""
    if start.startswith(_BINARY_MAGIC):
        raise InputError.at(source, 1, _BINARY)
    named = None if encoding is None else _look_up_codec(encoding, source)
    for mark, codec in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return codec
    if named in (None, "utf-16"):
        # Without a mark, UTF-16 shows in the zero byte beside each tab, space and line end.
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > max(20 * min(even, odd), len(start) // 40):
            return "utf-16-be" if even > odd else "utf-16-le"
    if named is None:
        return "utf-8"
    if not named.startswith("utf-8") and not start.isascii() and _is_utf8(start):
        logger.warning("%s looks like UTF-8, but is read as %s as you asked.", source, encoding)
    # Python's decoders of these two insist on a mark.
    return f"{named}-le" if named in ("utf-16", "utf-32") else named


def _look_up_codec(encoding: str, source: str) -> str:
    try:
        "".encode(encoding)  # Refuses codecs that are not for text, such as "zip".
        return codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError.at(source, None, f"unknown encoding {quote(encoding)}") from None


def _is_utf8(start: bytes) -> bool:
    return _UNDECODABLE not in codecs.getincrementaldecoder("utf-8")(_MARK_ERRORS).decode(start)


def _undecodable(codec: str) -> str:
    return (
        f"the text is not valid {codec.upper()}. Name the file's encoding, as in --encoding cp1252 "
        "(in training: --corpora.train.encoding and --corpora.dev.encoding)"
    )
