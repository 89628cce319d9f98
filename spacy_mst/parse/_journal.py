"""The results of a job's finished shards, kept beside its output so that a rerun can go on."""

import hashlib
import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import srsly

from spacy_mst import __version__
from spacy_mst._errors import report_write_errors
from spacy_mst.formats._sentence import Sentence
from spacy_mst.parse._shards import Shard

# An entry has its shard's key, the length and the checksum of its result, and then that.
_HEADER = struct.Struct("<32sQI")
# A job that has made less than this is quicker to do again than to keep.
_MIN_BYTES = 1 << 18


class Journal:
    """Gives an earlier run's results while the shards are the same, and then takes new ones."""

    def __init__(self, output: Path, job: str) -> None:
        self._output, self._job = output, f"{__version__} {job}"
        self._path = output.with_name(f".{output.name}.unfinished")
        self._reader: IO[bytes] | None = None
        self._writer: IO[bytes] | None = None
        self._waiting: list[bytes] = []
        self._kept_bytes = 0
        with suppress(OSError):
            self._reader = self._path.open("rb")

    def key(self, shard: Shard) -> bytes:
        """Return a hash of all that decides a shard's result. Its file's name does not."""
        return hashlib.sha256(
            json.dumps([self._job, shard[1:]], default=_as_json).encode()
        ).digest()

    def find(self, key: bytes) -> Any | None:
        """Return the next stored result if it is whole and this shard's. If not, none follows."""
        if self._reader is None:
            return None
        with suppress(struct.error, OSError):
            stored, size, checksum = _HEADER.unpack(self._reader.read(_HEADER.size))
            is_there = stored == key and size <= self._path.stat().st_size
            if is_there and zlib.crc32(data := self._reader.read(size)) == checksum:
                self._kept_bytes += _HEADER.size + size
                return srsly.msgpack_loads(data)
        self._reader.close()
        self._reader = None
        return None

    def add(self, key: bytes, result: Any) -> None:
        data = srsly.msgpack_dumps(result)
        self._waiting += [_HEADER.pack(key, len(data), zlib.crc32(data)), data]
        if self._writer is None and self._kept_bytes + sum(map(len, self._waiting)) < _MIN_BYTES:
            return
        with report_write_errors(self._output):
            if self._writer is None:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._writer = self._path.open("ab")
                self._writer.truncate(self._kept_bytes)
                if self._output.exists():  # It is as private as the output.
                    self._path.chmod(self._output.stat().st_mode)
            self._writer.writelines(self._waiting)
            self._writer.flush()
        self._waiting = []

    def close(self, is_finished: bool) -> None:
        for file in filter(None, (self._reader, self._writer)):
            with suppress(OSError):  # A full disk has been reported.
                file.close()
        if is_finished:
            self._path.unlink(missing_ok=True)


@contextmanager
def open_journal(output: Path, job: str) -> Iterator[Journal]:
    """Open the journal of an output file, and delete it unless the block raises."""
    journal, is_finished = Journal(output, job), False
    try:
        yield journal
        is_finished = True
    finally:
        journal.close(is_finished)


def _as_json(value: object) -> Any:
    return value.to_list() if isinstance(value, Sentence) else repr(value)
