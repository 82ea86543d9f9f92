"""The contraction order: nested dissection of the road graph, carried over to the search graph.

Every path through a node passes one of the vertices that stand at it, so a separator of nodes is a separator
of vertices too. That spares METIS the larger turn-expanded graph (Buchhold, Wagner, Zeitz and Zündorf,
"Customizable Contraction Hierarchies with Turn Costs").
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
    node_rank = np.empty(network.node_count, np.uint32)
    node_rank[dissect(network.node_count, network.edges.tail, network.edges.head)] = np.arange(len(node_rank))
    return np.argsort(node_rank[network.search.vertex_node], kind="stable").astype(np.uint32)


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
