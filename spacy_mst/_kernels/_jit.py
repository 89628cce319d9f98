"""How kernels are compiled and cached."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.extending import register_jitable

from spacy_mst._kernels._cache import KernelCache
from spacy_mst._kernels._versions import naming_versions

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (spacy_mst[\w.]*) import", re.MULTILINE)
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@naming_versions()
def kernel(function: Function) -> Function:
    """Compile `function` on first use and cache it on disk. It runs without the GIL."""
    # numba watches only the function's own file, so a changed helper elsewhere would go unseen.
    # The cache file takes its name from the qualified name.
    function.__qualname__ += "_" + _source_digest(function.__module__)
    dispatcher: Any = numba.njit(**_OPTIONS)(function)
    if hasattr(dispatcher, "compile"):  # Not under NUMBA_DISABLE_JIT.
        try:
            dispatcher._cache = KernelCache(function, _notice.on_failed_save)
            _notice.can_cache &= dispatcher._cache.can_save
        except RuntimeError:  # NUMBA_CACHE_LOCATOR_CLASSES leaves no place for one.
            _notice.can_cache = False
        dispatcher.compile = naming_versions()(dispatcher.compile)
    return cast(Function, dispatcher)


@naming_versions()
def inline(function: Function, **more: Any) -> Function:
    """Compile a step of an inner loop. Only kernels call it, and it must not allocate.

    It keeps no reference counts, which otherwise cost two atomic operations per array and call.
    """
    options = {**_OPTIONS, "forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    dispatcher: Any = numba.njit(**options, **more)(function)
    if hasattr(dispatcher, "get_call_template"):  # Not under NUMBA_DISABLE_JIT.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(_widen, args)), kws)
    return cast(Function, dispatcher)


def inline_sum(function: Function) -> Function:
    """Compile an `inline` step whose sums LLVM may reorder, and so vectorise."""
    return inline(function, fastmath={"reassoc", "contract"})


def callable_from_both(function: Function) -> Function:
    """Leave a function as Python, and let kernels call it too."""
    return cast(Function, register_jitable(function))


def _widen(kind: Any) -> Any:
    """Widen an argument's type, so that int32, int64 and literals share one compilation."""
    if isinstance(kind, types.IntegerLiteral) or kind in (types.int32, types.int64):
        return types.int64
    return types.unliteral(kind)


@cache
def _source_digest(module: str) -> str:
    """Hash a module together with every module of ours that it imports."""
    path = _PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")
    if not path.is_file():
        return ""
    source = path.read_bytes()
    imported = "".join(_source_digest(name.decode()) for name in _IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:12]


def has_unsaved_kernels() -> bool:
    """Return whether this process has compiled a kernel that it could not save."""
    return _notice.shown and not _notice.can_cache


class _CompileNotice(event.Listener):
    """Tells the user, once, why this run is slow."""

    shown = False
    can_cache = True

    def on_start(self, event: Any) -> None:
        if self.shown or not event.data["dispatcher"].py_func.__module__.startswith("spacy_mst"):
            return
        self.shown = True
        later = (
            "Later runs reuse the result."
            if self.can_cache
            else "To do this only once, set NUMBA_CACHE_DIR to a writable folder, or run "
            "`spacy mst compile` when you install it."
        )
        print(f"spacy-mst is compiling its kernels for this CPU. {later}", file=sys.stderr)

    def on_failed_save(self, error: Exception) -> None:
        if self.can_cache:
            self.can_cache = False
            print(
                f"spacy-mst cannot save its kernels ({error}), so the next run compiles them "
                "again. Set NUMBA_CACHE_DIR to a writable folder.",
                file=sys.stderr,
            )

    def on_end(self, event: Any) -> None:
        pass


_notice = _CompileNotice()
event.register("numba:compile", _notice)
