"""numba's disk cache, made to read read-only folders and to survive damaged files."""

import os
import pickle
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any
from zlib import crc32

from numba.core import config
from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    InTreeCacheLocator,
    UserProvidedCacheLocator,
    UserWideCacheLocator,
)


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


class _LastResort(InTreeCacheLocator):
    """The folder beside the source, even if it cannot be written. numba would give up here."""

    def ensure_cache_path(self) -> None:
        pass


class _CacheImpl(CompileResultCacheImpl):
    _locator_classes: Any = (*CompileResultCacheImpl._locator_classes, _LastResort)


class _FilesInAllFolders:
    """A kernel's files in the folder that numba chose, and in its other, read-only folders."""

    def __init__(self, function: Any, chosen: str, name: str) -> None:
        self._function, self._name = function, name
        self._own = self._files_in(chosen)

    def _files_in(self, folder: str) -> _CheckedFiles:
        # The name has a hash of the sources, so it can stand in for numba's stamp. In older
        # versions that is the file's time, which a container's image rounds.
        return _CheckedFiles(folder, self._name, self._name)

    def save(self, key: Any, data: Any) -> None:
        self._own.save(key, data)

    def load(self, key: Any) -> Any:
        candidates = chain([self._own], map(self._files_in, self._read_only_folders()))
        return next(filter(None, (files.load(key) for files in candidates)), None)

    def _read_only_folders(self) -> Iterator[str]:
        """Yield the folders that numba passes over, though an installer may have filled them."""
        kinds: list[Any] = [UserProvidedCacheLocator] * bool(config.CACHE_DIR)  # type: ignore[attr-defined]
        for kind in (*kinds, InTreeCacheLocator, UserWideCacheLocator):
            locator = kind(self._function, self._function.__code__.co_filename)
            if os.path.isdir(locator.get_cache_path()):
                try:
                    locator.ensure_cache_path()
                except OSError:
                    yield locator.get_cache_path()


class KernelCache(FunctionCache):
    """A kernel's cache. It checks what it loads, and calls `on_failure` if it cannot save."""

    _impl_class = _CacheImpl

    def __init__(self, function: Any, on_failure: Callable[[Exception], None]) -> None:
        super().__init__(function)
        self.can_save = not isinstance(self._impl.locator, _LastResort)
        self._cache_file = _FilesInAllFolders(function, self.cache_path, self._impl.filename_base)
        self._on_failure = on_failure

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, ValueError) as error:  # A damaged index can hold an impossible file name.
            self._on_failure(error)
