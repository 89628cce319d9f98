"""Explicit SIMD values for kernels.

The loops over templates and labels are too short for LLVM's own vectoriser, whose set-up costs
more than their work. LLVM lowers these vectors to whatever the CPU has. Offsets count elements
from a bare pointer or the start of a contiguous array of any shape, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

# The decorator drops a function's first argument, which its declared type does not say.
intrinsic: Any = extending.intrinsic

HASH_LANES = 8
SCORE_LANES = 32


class Lanes(types.Type):
    """The numba type of a SIMD vector of 32-bit floats or integers."""

    def __init__(self, is_float: bool, width: int) -> None:
        self.is_float, self.width = is_float, width
        super().__init__(f"{width}_{'float' if is_float else 'integer'}_lanes")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.is_float else ir.IntType(32), self.width)


_hash_lanes = Lanes(False, HASH_LANES)
_HASHES = _hash_lanes.vector
# By the type of an array. Quantized weights are summed as integers, which is exact and quicker.
_LANES = {
    types.uint32: _hash_lanes,
    types.float32: Lanes(True, SCORE_LANES),
    **dict.fromkeys((types.int16, types.int32), Lanes(False, SCORE_LANES)),
}


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def data_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit the address of an array's data. A bare pointer is its own."""
    is_array = isinstance(kind, types.Array)
    return context.make_array(kind)(context, builder, value).data if is_array else value


def _pointer(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    data = data_of(context, builder, signature.args[0], args[0])
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


def splat(builder: Any, value: Any, vector: Any = _HASHES) -> Any:
    """Emit a vector with `value` in every lane."""
    first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.count)(None))


@intrinsic
def load(_typing: Any, array: Any, offset: Any) -> Any:
    """Read hash lanes from a uint32 array, or score lanes from one of floats or signed integers."""
    lanes = _LANES[array.dtype]

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(array.dtype), lanes.width)
        value = builder.load(
            _pointer(context, builder, signature, args, vector), align=2, typ=vector
        )
        return value if vector == lanes.vector else builder.sext(value, lanes.vector)

    return lanes(array, types.intp), emit


@intrinsic
def store(_typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    """Write lanes to an array, converting integers if the array holds floats."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        value, vector = args[2], _LANES[array.dtype].vector
        if value.type != vector:
            value = builder.sitofp(value, vector)
        builder.store(value, _pointer(context, builder, signature, args, vector), align=4)

    return types.void(array, types.intp, lanes), emit


@intrinsic
def prefetch(_typing: Any, array: Any, offset: Any) -> Any:
    """Ask the CPU to bring an element into its cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, word = _pointer(context, builder, signature, args, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # Read, keep, data.

    return types.void(array, types.intp), emit


@intrinsic
def zeros_for(_typing: Any, array: Any) -> Any:
    """Return zeros in the lanes that `load` gives for this array."""
    lanes = _LANES[array.dtype]
    return lanes(array), lambda *_: lanes.vector(None)


@intrinsic
def repeat(_typing: Any, value: Any) -> Any:
    """Return hash lanes that all hold `value`."""
    return _hash_lanes(types.uint32), lambda _, builder, __, args: splat(builder, args[0])


@intrinsic
def add(_typing: Any, left: Any, right: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fadd(*args) if left.is_float else builder.add(*args)

    return left(left, right), emit


@intrinsic
def times(_typing: Any, lanes: Any, factor: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.mul(args[0], splat(builder, args[1], lanes.vector))

    return lanes(lanes, types.uint32), emit


@intrinsic
def shift_and_mask(_typing: Any, lanes: Any, bits: Any, masks: Any) -> Any:
    """Return `lanes >> bits & masks`."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.and_(builder.lshr(args[0], splat(builder, args[1])), args[2])

    return _hash_lanes(lanes, types.uint32, masks), emit


@intrinsic
def transpose(_typing: Any, array: Any, offset: Any, stride: Any, out: Any) -> Any:
    """Write to `out` the columns of the square of 32-bit values whose rows are `stride` apart."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def row(pointer: Any, start: Any) -> Any:
            return builder.bitcast(builder.gep(pointer, [start]), _HASHES.as_pointer())

        source, half = _pointer(context, builder, signature, args, ir.IntType(32)), HASH_LANES // 2
        starts = (builder.mul(args[2], args[2].type(i)) for i in range(HASH_LANES))
        rows = [builder.load(row(source, start), align=4, typ=_HASHES) for start in starts]
        zips = [
            _HASHES([first + i // 2 + i % 2 * HASH_LANES for i in range(HASH_LANES)])
            for first in (0, half)
        ]
        # Interleaving the two halves three times over transposes eight rows.
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, order) for pair in pairs for order in zips]
        target = data_of(context, builder, signature.args[3], args[3])
        for i, column in enumerate(rows):
            builder.store(column, row(target, args[2].type(i * HASH_LANES)), align=4)

    return types.void(array, types.intp, types.intp, out), emit
