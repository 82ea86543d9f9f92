"""The contraction order: nested dissection of the search graph, by METIS.

Carrying the road graph's separators over to the turn-expanded graph is quicker, but leaves two to three times
as many triangles, which every customization pays for. Any order gives right answers.
"""

import numpy as np

from graphstore.arrays import U32


def dissect(count: int, tail: U32, head: U32) -> U32:
    """Order any directed graph's vertices so that small separators come last."""
    import pymetis

    ends = np.array([tail, head], np.int64)[:, tail != head]
    if not ends.size:
        return np.arange(count, dtype=np.uint32)
    pairs = np.sort(np.concatenate((ends[0] * count + ends[1], ends[1] * count + ends[0])))
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    first = np.searchsorted(pairs, np.arange(count + 1) * count)
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(first, pairs % count))
    return np.array(order, np.uint32)
