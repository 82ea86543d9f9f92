"""The contraction order: nested dissection of the search graph, by METIS.

Carrying the road graph's separators over to the turn-expanded graph is quicker, but leaves two to three times
as many triangles, which every customization pays for.
"""

import numpy as np

from graphstore.arrays import U32
from graphstore.network.model import Network

_STORED_AS = "cch_order_v1"


def hierarchy_arrays(network: Network) -> dict[str, U32]:
    """What `network build` keeps in the folder, so that no other process has to order the graph."""
    return {_STORED_AS: vertex_order(network)}


def vertex_order(network: Network) -> U32:
    """The search graph's vertices, least important first. Any order gives right answers."""
    if _STORED_AS in network.extras:
        return network.extras[_STORED_AS]
    return dissect(network.vertex_count, network.search.tail, network.search.head)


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
