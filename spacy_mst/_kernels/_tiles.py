"""The innermost step of a product of matrices.

Each result is one chain of multiply-adds in a fixed order, so a row's product has the same bits
whatever rows come with it. BLAS does not promise that.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config

from spacy_mst._kernels._lanes import data_of, intrinsic, splat

PANEL_WIDTH = 64
TILE_ROWS = 6
# The columns that 1, 2, ... rows sum at once without AVX-512. The sums must fit in 16 registers,
# and be enough of them that none waits for its last addition.
_STRIPS = (64, 32, 16, 16, 16, 16)

_chosen = config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = set((codegen.get_host_cpu_features() if _chosen is None else _chosen).split(","))
_IS_WIDE = {"+avx512f", "+avx512bw"} <= _FEATURES
_LANES = 16 if _IS_WIDE else 8
# The type in which this CPU multiplies small whole numbers most quickly. All give the same sums.
SMALL_NUMBER: Any = np.float32
if ("+avx512vnni" if _IS_WIDE else "+avxvnni") in _FEATURES:
    SMALL_NUMBER = np.uint8
elif "+avx2" in _FEATURES:
    SMALL_NUMBER = np.int16

MultiplyAdd = Callable[[Any, Any, Any, Any], Any]


@intrinsic
def add_tile(
    _typing: Any, out: Any, out_at: Any, left: Any, left_at: Any, panel: Any, sizes: Any
) -> Any:
    """Add the product of a few rows of `left` and a panel to PANEL_WIDTH columns of `out`.

    The three arrays are contiguous float32, and `out_at` and `left_at` count their elements.
    Or `left` is of SMALL_NUMBER and the others are int32: then each of the panel's elements packs
    the signed weights for four bytes of a row.
    `sizes` are the rows, from 1 to TILE_ROWS, the width of `out`, and the panel's rows.
    Nothing is checked.
    """
    steps = {types.float32: _add_floats, types.uint8: _add_bytes, types.int16: _add_halves}

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def data(place: int) -> Any:
            return data_of(context, builder, signature.args[place], args[place])

        target, weights = builder.gep(data(0), [args[1]]), data(4)
        element = context.get_data_type(out.dtype)
        source = builder.bitcast(builder.gep(data(2), [args[3]]), element.as_pointer())
        n_rows, width, depth = cgutils.unpack_tuple(builder, args[5])
        emit_strip = partial(_emit_strip, builder, steps[left.dtype], element, width, depth)
        done = builder.append_basic_block()
        cases = builder.switch(n_rows, done)
        for count in range(1, TILE_ROWS + 1):
            block = builder.append_basic_block()
            cases.add_case(count, block)
            builder.position_at_end(block)
            strip = PANEL_WIDTH if _IS_WIDE else _STRIPS[count - 1]
            with cgutils.for_range(builder, n_rows.type(PANEL_WIDTH // strip)) as strips:
                column = [builder.mul(strips.index, n_rows.type(strip))]
                here, columns = builder.gep(target, column), builder.gep(weights, column)
                emit_strip(here, source, columns, count, strip)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(out, types.intp, left, types.intp, panel, types.UniTuple(types.intp, 3)), emit


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _add_floats(builder: Any, total: Any, values: Any, weights: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{_LANES}f32", total.type, values, weights, total)


def _add_bytes(builder: Any, total: Any, values: Any, weights: Any) -> Any:
    name = f"llvm.x86.avx512.vpdpbusd.{32 * _LANES}"
    return _call(builder, name, total.type, total, values, weights)


def _add_halves(builder: Any, total: Any, values: Any, weights: Any) -> Any:
    name = "llvm.x86.avx512.pmaddw.d.512" if _IS_WIDE else "llvm.x86.avx2.pmadd.wd"
    halves = ir.VectorType(ir.IntType(16), 2 * _LANES)
    pairs = builder.bitcast(values, halves), builder.bitcast(weights, halves)
    return builder.add(total, _call(builder, name, total.type, *pairs))


def _emit_strip(
    builder: Any,
    multiply_add: MultiplyAdd,
    element: Any,
    width: Any,
    depth: Any,
    out: Any,
    left: Any,
    panel: Any,
    n_rows: int,
    strip: int,
) -> None:
    """Emit the loop that adds `n_rows` by `strip` results of a product, summed in registers."""
    vector = ir.VectorType(element, _LANES)

    def row_of(pointer: Any, row: Any, row_width: Any) -> Any:
        return builder.gep(pointer, [builder.mul(row, row_width)])

    def vectors_at(pointer: Any) -> list[Any]:
        places = (builder.gep(pointer, [depth.type(i)]) for i in range(0, strip, _LANES))
        return [builder.bitcast(place, vector.as_pointer()) for place in places]

    def load(place: Any) -> Any:
        return builder.load(place, align=4, typ=vector)

    rows = [depth.type(row) for row in range(n_rows)]
    targets = [vectors_at(row_of(out, row, width)) for row in rows]
    sources = [row_of(left, row, depth) for row in rows]
    sums = [[cgutils.alloca_once_value(builder, load(at)) for at in row] for row in targets]
    with cgutils.for_range(builder, depth) as loop:
        weights = list(map(load, vectors_at(row_of(panel, loop.index, depth.type(PANEL_WIDTH)))))
        for source, totals in zip(sources, sums, strict=True):
            value = builder.load(builder.gep(source, [loop.index]), typ=element)
            lanes = splat(builder, value, vector)
            for total, own in zip(totals, weights, strict=True):
                builder.store(multiply_add(builder, builder.load(total), lanes, own), total)
    for places, totals in zip(targets, sums, strict=True):
        for place, total in zip(places, totals, strict=True):
            builder.store(builder.load(total), place, align=4)
