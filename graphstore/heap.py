"""A binary heap for kernels, in two arrays that the caller owns."""

from graphstore.arrays import F64, U32
from graphstore.jit import inlined, unsigned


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
