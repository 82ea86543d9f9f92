"""What the routing kernels are built from: decorators, integer casts, a binary search and a heap."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from graphstore.arrays import F64, U32
from graphstore.jit import kernel

# For kernels that allocate nothing and that only other kernels call. Unpacking Python's arguments would take
# longer to compile than most of them do.
inner = kernel(_nrt=False, no_cpython_wrapper=True)
inlined = kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)

# Numba compiles a callee again for each integer type and literal that it is given: pass `signed` values.
signed = cast(Callable[[Any], int], np.int64)
# An unsigned index skips the test for counting from the end.
unsigned = cast(Callable[[Any], int], np.uint64)


@inlined
def lower_bound(values: U32, low: int, high: int, wanted: int) -> int:
    """The first position in the sorted `values[low:high]` that holds `wanted` or more."""
    while low < high:
        middle = (low + high) >> 1
        below = values[unsigned(middle)] < wanted
        low = middle + 1 if below else low
        high = high if below else middle
    return low


@inlined
def push(keys: F64, items: U32, size: int, key: float, item: int) -> int:
    """Add to a binary heap whose least key is at 0. Returns its new size."""
    at = size
    while at > 0:
        above = (at - 1) >> 1
        if keys[unsigned(above)] <= key:
            break
        keys[unsigned(at)], items[unsigned(at)] = keys[unsigned(above)], items[unsigned(above)]
        at = above
    keys[unsigned(at)], items[unsigned(at)] = key, item
    return size + 1


@inlined
def pop(keys: F64, items: U32, size: int) -> int:
    """Remove the heap's first entry. Returns its new size."""
    size -= 1
    key, item = keys[size], items[size]
    at, below = 0, 1
    while below < size:
        below += keys[unsigned(below + 1)] < keys[unsigned(below)]
        if keys[unsigned(below)] >= key:
            break
        keys[unsigned(at)], items[unsigned(at)] = keys[unsigned(below)], items[unsigned(below)]
        at, below = below, 2 * below + 1
    keys[unsigned(at)], items[unsigned(at)] = key, item
    return size
