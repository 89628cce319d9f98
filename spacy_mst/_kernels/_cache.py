"""Changes to numba's disk cache: damage costs only a compilation, and a warm start is quicker."""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any
from zlib import crc32

import numba
from llvmlite import binding, ir
from numba.core.caching import IndexDataCacheFile
from numba.core.runtime import rtsys

# The short cuts rest on more of numba's internals. Any other version gets its own loader.
_QUICK_VERSIONS = [(0, 68)]


class _CheckedFiles(IndexDataCacheFile):
    """Each entry holds its own key and a checksum.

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


def adapt_cache(dispatcher: Any, on_failure: Callable[[Exception], None], linkable: bool) -> None:
    """Unless a kernel is `linkable` into others, only its machine code is stored."""
    stored = getattr(dispatcher, "_cache", None)
    if stored is None:  # There is none under NUMBA_DISABLE_JIT.
        return
    stored._cache_file.__class__ = _CheckedFiles
    stored.save_overload = partial(_save, stored.save_overload, on_failure)
    if numba.version_info.short in _QUICK_VERSIONS:
        stored.load_overload = partial(_load, stored)
        if not linkable:
            stored._impl.reduce = partial(_reduce, stored._impl.reduce)


def _save(save: Callable[..., None], on_failure: Callable[[Exception], None], *entry: Any) -> None:
    try:
        save(*entry)
    except (OSError, ValueError) as error:  # A damaged index can hold an impossible file name.
        on_failure(error)


def _load(stored: Any, signature: Any, context: Any) -> Any:
    """numba's own loader first imports all of its compiler, and scipy, which takes half a second.

    Compiled code needs only the memory runtime.
    """
    rtsys.initialize(context)
    return stored._load_overload(signature, context)


def _reduce(reduce: Callable[[Any], Any], compiled: Any) -> tuple[Any, ...]:
    """Leave out the bitcode and the helpers' environments, which are half of the time to load.

    The loader reads the bitcode only for the names that it defines. Environments hold Python
    objects, which helpers never use.
    """
    (name, kind, (machine_code, _)), *rest, _ = reduce(compiled)
    names = ir.Module()
    for symbol in (compiled.fndesc.llvm_func_name, compiled.fndesc.llvm_cpython_wrapper_name):
        ir.GlobalVariable(names, ir.IntType(8), symbol).initializer = ir.IntType(8)(0)
    bitcode = binding.parse_assembly(str(names)).as_bitcode()
    return (name, kind, (machine_code, bitcode)), *rest, ()
