"""The innermost step of a product of matrices.

Each result is one chain of multiply-adds in a fixed order, so a row's product has the same bits
whatever rows come with it. BLAS does not promise that.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from spacy_mst._kernels._lanes import intrinsic

PANEL_WIDTH = 64
TILE_ROWS = 6
# The columns that 1, 2, ... rows sum at once without AVX-512. The sums must fit in 16 registers,
# and be enough of them that none waits for its last addition.
_STRIPS = (64, 32, 16, 16, 16, 16)


@intrinsic
def add_tile(
    _typing: Any, out: Any, out_at: Any, left: Any, left_at: Any, panel: Any, sizes: Any
) -> Any:
    """Add the product of a few rows of `left` and a panel to PANEL_WIDTH columns of `out`.

    The three arrays are contiguous float32, and `out_at` and `left_at` count their elements.
    `sizes` are the rows, from 1 to TILE_ROWS, and the widths of `out` and `left`.
    Nothing is checked.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def data(place: int) -> Any:
            return context.make_array(signature.args[place])(context, builder, args[place]).data

        target, source = builder.gep(data(0), [args[1]]), builder.gep(data(2), [args[3]])
        weights = data(4)
        n_rows, *widths = cgutils.unpack_tuple(builder, args[5])
        has_wide_registers = "+avx512f" in context.codegen().magic_tuple()[2]
        done = builder.append_basic_block()
        cases = builder.switch(n_rows, done)
        for count in range(1, TILE_ROWS + 1):
            block = builder.append_basic_block()
            cases.add_case(count, block)
            builder.position_at_end(block)
            strip = PANEL_WIDTH if has_wide_registers else _STRIPS[count - 1]
            with cgutils.for_range(builder, n_rows.type(PANEL_WIDTH // strip)) as strips:
                column = [builder.mul(strips.index, n_rows.type(strip))]
                out, panel = builder.gep(target, column), builder.gep(weights, column)
                _emit_strip(builder, out, source, panel, count, strip, *widths)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(out, types.intp, left, types.intp, panel, types.UniTuple(types.intp, 3)), emit


def _emit_strip(
    builder: Any, out: Any, left: Any, panel: Any, n_rows: int, strip: int, width: Any, depth: Any
) -> None:
    single, vector = ir.FloatType(), ir.VectorType(ir.FloatType(), strip)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{strip}f32"
    )

    def row_of(pointer: Any, row: Any, row_width: Any) -> Any:
        return builder.gep(pointer, [builder.mul(row, row_width)])

    def as_vector(pointer: Any) -> Any:
        return builder.bitcast(pointer, vector.as_pointer())

    rows = [depth.type(row) for row in range(n_rows)]
    targets = [as_vector(row_of(out, row, width)) for row in rows]
    sources = [row_of(left, row, depth) for row in rows]
    sums = [
        cgutils.alloca_once_value(builder, builder.load(target, align=4, typ=vector))
        for target in targets
    ]
    first_lane = ir.VectorType(ir.IntType(32), strip)(None)
    with cgutils.for_range(builder, depth) as loop:
        place = as_vector(row_of(panel, loop.index, depth.type(PANEL_WIDTH)))
        weights = builder.load(place, align=4, typ=vector)
        for source, total in zip(sources, sums, strict=True):
            value = builder.load(builder.gep(source, [loop.index]), typ=single)
            lanes = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            lanes = builder.shuffle_vector(lanes, lanes, first_lane)
            builder.store(builder.call(multiply_add, [lanes, weights, builder.load(total)]), total)
    for target, total in zip(targets, sums, strict=True):
        builder.store(builder.load(total), target, align=4)
