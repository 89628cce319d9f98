"""Bare pointers, which make kernels quicker to compile and to run."""

from typing import Any, TypeVar

from numba.core import cgutils, config, types
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, type_callable

Arrays = TypeVar("Arrays")


def bare(tables: Arrays) -> Arrays:
    """In a kernel, turn a flat array, or each one in a named tuple, into a bare pointer.

    A pointer is one word where an array is seven, and indexing it skips the test for a negative
    index. It has no length and does not keep its array alive, so use this only on memory that
    Python passed in. Compiled with NUMBA_BOUNDSCHECK=1, the arrays stay and are checked.
    """
    return tables


@type_callable(bare)
def _type_bare(context: Any) -> Any:
    return lambda tables: _bare_type(tables)


def _is_named_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple)


def _bare_type(kind: Any) -> Any:
    if _is_named_tuple(kind):
        return types.BaseTuple.from_types(
            [_bare_type(field) for field in kind], kind.instance_class
        )
    is_flat = isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"
    if is_flat and not config.BOUNDSCHECK:  # type: ignore[attr-defined]
        return types.CPointer(kind.dtype)
    return kind


@lower_builtin(bare, types.Any)
def _lower_bare(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    def convert(kind: Any, value: Any) -> Any:
        if _is_named_tuple(kind):
            fields = map(convert, kind, cgutils.unpack_tuple(builder, value))
            return context.make_tuple(builder, _bare_type(kind), list(fields))
        if not isinstance(kind, types.Array):
            return value
        array = context.make_array(kind)(context, builder, value)
        if _bare_type(kind) != kind:
            return array.data
        array.meminfo = array.meminfo.type(None)  # Helpers keep no reference counts.
        return array._getvalue()

    result = convert(signature.args[0], args[0])
    return impl_ret_borrowed(context, builder, signature.return_type, result)
