"""Sixteen searches at once, in vector registers. Numba does not reliably vectorize so short a loop itself."""

from typing import Any

from llvmlite import ir
from numba import types

from graphstore.jit import intrinsic

LANES = 16

_COSTS = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_PAIRS = ir.VectorType(ir.FloatType(), 2 * LANES)


def _row(context: Any, builder: Any, kind: Any, array: Any, row: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _repeat(builder: Any, value: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _improve(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Emit `relax_row`, and give the mask of the lanes that it improves."""
    to, to_row, origin, origin_row, weight = values[:5]
    target = _row(context, builder, kinds[0], to, to_row, _COSTS)
    old = builder.load(target, align=8)
    new = builder.load(_row(context, builder, kinds[2], origin, origin_row, _COSTS), align=8)
    new = builder.fadd(new, _repeat(builder, weight, _COSTS))
    better = builder.fcmp_ordered("<", new, old)
    builder.store(builder.select(better, new, old), target, align=8)
    return better


@intrinsic
def relax_row(_: Any, to: Any, to_row: Any, origin: Any, origin_row: Any, weight: Any) -> Any:
    """`to[to_row] = minimum(to[to_row], origin[origin_row] + weight)` on contiguous float64 (rows, LANES)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _improve(context, builder, signature.args, values)

    return types.void(to, types.int64, origin, types.int64, types.float64), emit


@intrinsic
def relax_measured_row(
    _: Any,
    to: Any,
    to_row: Any,
    origin: Any,
    origin_row: Any,
    weight: Any,
    to_pairs: Any,
    pairs: Any,
    pair: Any,
) -> Any:
    """`relax_row`; where it improves, also `to_pairs[to_row] = pairs[origin_row] + pair`, in complex64."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds = signature.args
        better = _improve(context, builder, kinds, values)
        both = ir.VectorType(ir.FloatType(), 2)(None)
        for part in range(2):
            both = builder.insert_element(both, builder.extract_value(values[7], part), ir.IntType(32)(part))
        added = builder.bitcast(_repeat(builder, builder.bitcast(both, ir.IntType(64)), _WORDS), _PAIRS)
        new = builder.load(_row(context, builder, kinds[6], values[6], values[3], _PAIRS), align=4)
        new = builder.bitcast(builder.fadd(new, added), _WORDS)
        target = _row(context, builder, kinds[5], values[5], values[1], _WORDS)
        builder.store(builder.select(better, new, builder.load(target, align=4)), target, align=4)

    return types.void(
        to, types.int64, origin, types.int64, types.float64, to_pairs, pairs, types.complex64
    ), emit
