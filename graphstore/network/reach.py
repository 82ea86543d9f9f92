"""Which edges a vehicle can both reach and leave."""

from functools import lru_cache

import numpy as np

from graphstore.arrays import Bools
from graphstore.network.access import access_for
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.topology.parts import strong_parts
from schemas.vehicles import VehicleClass

_OWN_WORLD_VERTICES = 2_000  # a part this large is a town on an island, not a car park behind a gate


@lru_cache(maxsize=16)
def connected_edges(network: Network, vehicle: VehicleClass) -> Bools:
    """The edges of the search graph's large strongly connected parts, ferries aside.

    In a network where no round trip is possible, all open edges.
    """
    access = access_for(network, vehicle)
    connected = edges_on_round_trips(network, access.arc_open)
    if not connected.any():
        connected |= access.edge_open
    connected &= network.edges.road_class != ROAD_CLASSES.index("ferry")
    connected.setflags(write=False)
    return connected


def edges_on_round_trips(network: Network, arc_open: Bools, *, keep: bool = True) -> Bools:
    """The edges that the open arcs drive within their large strongly connected parts."""
    search = network.search
    tail, head = search.tail[arc_open], search.head[arc_open]
    part = strong_parts(network, arc_open, keep=keep)
    sizes = np.bincount(part)
    is_large = sizes >= max(2, min(_OWN_WORLD_VERTICES, sizes.max() * 0.5))
    connected = np.zeros(network.edge_count, np.bool_)
    connected[search.edge[arc_open][is_large[part[tail]] & (part[tail] == part[head])]] = True
    return connected
