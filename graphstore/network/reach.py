"""Which edges a vehicle can both reach and leave."""

from functools import lru_cache

import numpy as np

from graphstore.arrays import I32, U32, Bools
from graphstore.jit import kernel
from graphstore.network.access import access_for
from graphstore.network.model import ROAD_CLASSES, Network
from schemas.vehicles import VehicleClass

_OWN_WORLD_VERTICES = 2_000  # a part this large is a town on an island, not a car park behind a gate


@lru_cache(maxsize=16)
def connected_edges(network: Network, vehicle: VehicleClass) -> Bools:
    """The edges of the search graph's large strongly connected parts, ferries aside.

    In a network where no round trip is possible, all open edges.
    """
    search, access = network.search, access_for(network, vehicle)
    part = _strong_components(search.first_arc, search.head, access.arc_open)
    sizes = np.bincount(part)
    is_large = sizes >= max(2, min(_OWN_WORLD_VERTICES, sizes.max() * 0.5))
    tail_part = part[search.tail]
    connected = np.zeros(network.edge_count, np.bool_)
    connected[search.edge[access.arc_open & is_large[tail_part] & (tail_part == part[search.head])]] = True
    if not connected.any():
        connected |= access.edge_open
    connected &= network.edges.road_class != ROAD_CLASSES.index("ferry")
    connected.setflags(write=False)
    return connected


@kernel
def _strong_components(first_arc: U32, head: U32, arc_open: Bools) -> I32:
    """Tarjan's algorithm without recursion. Each vertex gets the number of its component's root."""
    count = len(first_arc) - 1
    part, visit, low = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    path, waiting, next_arc = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int64)
    for vertex in range(count):
        part[vertex], visit[vertex], next_arc[vertex] = -1, -1, first_arc[vertex]
    visited = waiting_count = 0
    for root in range(count):
        path[0], depth = root, 1 if visit[root] < 0 else 0
        while depth:
            vertex = path[depth - 1]
            if visit[vertex] < 0:
                visit[vertex] = low[vertex] = visited
                waiting[waiting_count] = vertex
                visited, waiting_count = visited + 1, waiting_count + 1
            arc = next_arc[vertex]
            if arc < first_arc[vertex + 1]:
                if arc_open[arc] and visit[head[arc]] < 0:
                    path[depth] = head[arc]  # the arc is looked at again on the way back
                    depth += 1
                    continue
                if arc_open[arc] and part[head[arc]] < 0 and low[head[arc]] < low[vertex]:
                    low[vertex] = low[head[arc]]
                next_arc[vertex] += 1
                continue
            depth -= 1
            while low[vertex] == visit[vertex] and part[vertex] < 0:
                waiting_count -= 1
                part[waiting[waiting_count]] = vertex
    return part
