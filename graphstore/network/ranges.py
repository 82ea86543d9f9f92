"""Array steps for lists of lists stored flat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import I64, U32


def firsts(counts: NDArray[Any]) -> U32:
    """Where each list starts, and where the last one ends."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64))).astype(np.uint32)


def spread(counts: NDArray[Any]) -> tuple[I64, I64]:
    """For each item of lists of these lengths: its list, and its position in that."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - firsts(counts)[owner]


def group(keys: NDArray[Any], key_count: int) -> tuple[U32, U32]:
    """Where each key's items start, and the items in order of key, ties in their own order."""
    first, packed = firsts(np.bincount(keys, minlength=key_count)), keys.astype(np.uint64)
    packed <<= np.uint64(32)
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()  # several times faster than a stable argsort
    return first, packed.astype(np.uint32)
