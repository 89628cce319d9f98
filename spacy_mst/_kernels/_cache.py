"""Guards numba's disk cache, so that a damaged or unwritable one costs only a compilation."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any
from zlib import crc32

from numba.core.caching import IndexDataCacheFile


class _CheckedFiles(IndexDataCacheFile):
    """Cache files in which each entry holds its own key and a checksum.

    numba picks a file's number without a lock, so after two processes have compiled at once the
    index can name the code of another signature.
    """

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # A damaged pickle can raise anything.
            return {}

    def save(self, key: Any, data: Any) -> None:
        entry = self._dump((key, data))
        super().save(key, (crc32(entry), entry))

    def load(self, key: Any) -> Any:
        try:
            checksum, entry = super().load(key)
            stored_key, data = pickle.loads(entry) if crc32(entry) == checksum else (None, None)
        except Exception:
            return None
        return data if stored_key == key else None


def guard_cache(dispatcher: Any, on_failure: Callable[[Exception], None]) -> None:
    """Make a kernel check what it loads, and call `on_failure` if it cannot save itself."""
    stored = getattr(dispatcher, "_cache", None)
    if stored is None:  # There is none under NUMBA_DISABLE_JIT.
        return
    stored._cache_file.__class__ = _CheckedFiles
    stored.save_overload = partial(_save, stored.save_overload, on_failure)


def _save(save: Callable[..., None], on_failure: Callable[[Exception], None], *entry: Any) -> None:
    try:
        save(*entry)
    except (OSError, ValueError) as error:  # A damaged index can hold an impossible file name.
        on_failure(error)
