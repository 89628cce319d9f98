"""Changes to numba's disk cache that make a warm start quicker.

They rest on numba's internals, so they apply only to versions that they were tested with. Any
other version gets numba's own behaviour.
"""

from collections.abc import Callable
from functools import partial
from pickle import UnpicklingError
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core.runtime import rtsys

_TESTED_VERSIONS = [(0, 68)]


def speed_up(dispatcher: Any, *, linkable: bool) -> None:
    """Unless a kernel is `linkable` into others, only its machine code is stored."""
    stored = getattr(dispatcher, "_cache", None)  # There is none under NUMBA_DISABLE_JIT.
    if stored is None or numba.version_info.short not in _TESTED_VERSIONS:
        return
    stored.load_overload = partial(_load, stored)
    if not linkable:
        stored._impl.reduce = partial(_reduce, stored._impl.reduce)


def _load(stored: Any, signature: Any, context: Any) -> Any:
    """numba's own loader first imports all of its compiler, and scipy, which takes half a second.

    Compiled code needs only the memory runtime.
    """
    rtsys.initialize(context)
    try:
        return stored._load_overload(signature, context)
    except (OSError, EOFError, UnpicklingError):  # An unreadable cache means compiling again.
        return None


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
