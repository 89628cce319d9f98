"""Annotated Docs as chunks of columns, from which components count what they need to start."""

import pickle
import weakref
import zlib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np
from spacy import attrs
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_mst._batching import batch_by_size
from spacy_mst._errors import report_write_errors
from spacy_mst.doc_io._batch import (
    DEP_COLUMN,
    HEAD_COLUMN,
    SENT_START_COLUMN,
    Batch,
    read_batch,
)

_CHUNK_TOKENS = 20_000
_COLUMNS = [*range(SENT_START_COLUMN + 1), HEAD_COLUMN, DEP_COLUMN]


class CorpusSize(NamedTuple):
    docs: int
    tokens: int

    @classmethod
    def of(cls, references: Iterable[Doc]) -> "CorpusSize":
        lengths = np.fromiter(map(len, references), np.int64)
        return cls(len(lengths), int(lengths.sum()))


class Chunk(NamedTuple):
    """The words, tags, lemmas and trees of some Docs."""

    batch: Batch
    keys: list[int]  # the `reference_key` of each


def reference_key(reference: Doc, *more: int) -> int:
    """Hash a Doc's words and `more` attributes, to recognise it in a later epoch."""
    values = reference.to_array([attrs.ORTH, *more])
    return zlib.crc32(values.tobytes()) + (len(reference) << 32)


def read_chunks(references: Iterable[Doc]) -> Iterator[Chunk]:
    for docs in batch_by_size(references, _CHUNK_TOKENS, len):
        yield Chunk(read_batch(docs, _COLUMNS), list(map(reference_key, docs)))


class StoredChunks:
    """Chunks in a temporary file that has no name.

    Reading them back takes a small part of the time that making their Docs again would.
    """

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self.size, self._offsets = CorpusSize(0, 0), [0]
        self._vocabs: list[list[Vocab]] = []
        with report_write_errors("the folder for temporary files"):
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
            for batch, keys in chunks:
                # Each distinct id is kept once, since hashes do not compress.
                ids, places = np.unique(batch.values[:, _COLUMNS].T, return_inverse=True)
                stored = ids, places.astype(np.uint32), batch.offsets, keys
                self._file.write(zlib.compress(pickle.dumps(stored), 1))
                self._offsets.append(self._file.tell())
                self._vocabs.append(batch.vocabs)
                docs, tokens = self.size
                self.size = CorpusSize(docs + len(keys), tokens + len(batch.values))
            self._file.flush()

    def __iter__(self) -> Iterator[Chunk]:
        for (start, end), vocabs in zip(pairwise(self._offsets), self._vocabs, strict=True):
            self._file.seek(start)
            ids, places, offsets, keys = pickle.loads(zlib.decompress(self._file.read(end - start)))
            batch = Batch.empty(offsets, vocabs)
            batch.values[:, _COLUMNS] = ids[places].reshape(len(_COLUMNS), -1).T
            yield Chunk(batch, keys)
