"""A cache from spaCy's string ids to rows of values that Python computes from the strings.

It serves reading a batch, and all Vocabs share it. `_id_table.py` serves filling one.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from threading import Lock
from typing import Any

import numpy as np

from spacy_mst._arrays import Array, Hashes, Ints, as_index
from spacy_mst._kernels._jit import kernel
from spacy_mst.doc_io._strings import StringOf

_MAX_ENTRIES = 1 << 17
_SLOTS = 2 * _MAX_ENTRIES
_STEP = _MAX_ENTRIES // 4


class DescriptionCache:
    """A hash table from some ids to `describe(*their strings)`. It is emptied when full."""

    def __init__(
        self, describe: Callable[..., Sequence[Any]], n_ids: int, kind: Any = np.uint32
    ) -> None:
        self._describe, self._lock = describe, Lock()
        self._slots = np.zeros(_SLOTS, np.int32)  # an entry's number, from 1
        self._keys = np.empty((_MAX_ENTRIES + 1, n_ids), np.uint64)
        self._values = np.empty((_MAX_ENTRIES + 1, len(describe(*[""] * n_ids))), kind)
        self._size = 0
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._recover)

    def _recover(self) -> None:
        """Reset the cache in a forked child, if another thread was filling it during the fork."""
        if self._lock.locked():
            self._lock = Lock()
            self._empty()

    def __call__(self, ids: Array, string_of: StringOf) -> list[Array]:
        """Return the descriptions of the rows of `ids`, as one array for each of their values."""
        with self._lock:
            blocks = [
                [column[entries] for column in self._values.T]
                for _, entries in self._steps(ids, string_of)
            ]
        if len(blocks) == 1:
            return blocks[0]
        return list(map(np.concatenate, zip(self._values.T[:, :0], *blocks, strict=True)))

    def fill(self, ids: Array, string_of: StringOf, rows: Hashes, first_column: int) -> None:
        """Write the descriptions, which must be hashes, into some columns of `rows`."""
        with self._lock:
            for start, entries in self._steps(ids, string_of):
                _copy(self._values, entries, rows[start:], first_column)

    def _steps(self, ids: Array, string_of: StringOf) -> Iterator[tuple[int, Ints]]:
        """Yield (first row, entries) for blocks of `ids` small enough to fit into the cache."""
        ids = np.ascontiguousarray(ids)
        for start in range(0, len(ids), _STEP):
            if self._size + _STEP > _MAX_ENTRIES:
                self._empty()
            yield start, self._entries(ids[start : start + _STEP], string_of)

    def _entries(self, ids: Array, string_of: StringOf) -> Ints:
        """Return the entry of each row of `ids`, and describe those that are new."""
        entries, size = _find_or_add(self._slots, self._keys, self._size, ids)
        if size > self._size:
            new = slice(self._size + 1, size + 1)
            try:
                strings = (map(string_of, column) for column in self._keys[new].T.tolist())
                flat = chain.from_iterable(map(self._describe, *strings))
                self._values[new].reshape(-1)[:] = np.fromiter(flat, self._values.dtype)
            except BaseException:  # Even after Ctrl-C, no key may be left without its value.
                self._empty()
                raise
            self._size = size
        return entries

    def _empty(self) -> None:
        self._slots[:] = self._size = 0


@kernel
def _find_or_add(slots: Ints, keys: Array, size: int, ids: Array) -> tuple[Ints, int]:
    """Return the entry of each row of `ids`, and the table's size with the new rows added."""
    entries = np.empty(len(ids), np.int32)
    for row in range(len(ids)):
        mixed = as_index(0)
        for i in range(ids.shape[1]):
            mixed = (mixed + ids[row, i]) * as_index(0x2545F4914F6CDD1D)
        slot = mixed >> as_index(40)
        while True:
            slot = (slot + as_index(1)) & as_index(_SLOTS - 1)
            if slots[slot] == 0:
                size += 1
                slots[slot] = size
                for i in range(ids.shape[1]):
                    keys[size, i] = ids[row, i]
            same = True
            for i in range(ids.shape[1]):
                same &= keys[as_index(slots[slot]), i] == ids[row, i]
            if same:
                entries[row] = slots[slot]
                break
    return entries, size


@kernel
def _copy(values: Hashes, entries: Ints, rows: Hashes, first_column: int) -> None:
    for row in range(len(entries)):
        for i in range(values.shape[1]):
            rows[row, as_index(first_column + i)] = values[as_index(entries[row]), i]
