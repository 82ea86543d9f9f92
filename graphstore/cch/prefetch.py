"""The processor's hint to start loading memory, for which numba has no function."""

from typing import Any

from llvmlite import ir
from numba import types

from graphstore.jit import intrinsic

_ADDRESS, _FLAG = ir.IntType(8).as_pointer(), ir.IntType(32)
_HINT = ir.FunctionType(ir.VoidType(), [_ADDRESS, _FLAG, _FLAG, _FLAG])
_READ, _EVERY_CACHE, _DATA = _FLAG(0), _FLAG(3), _FLAG(1)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for `array[index]` of a contiguous array, without waiting. An index out of range is harmless."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), _ADDRESS)
        hint = builder.module.declare_intrinsic("llvm.prefetch", [_ADDRESS], _HINT)
        builder.call(hint, [address, _READ, _EVERY_CACHE, _DATA])

    return types.void(array, types.int64), emit
