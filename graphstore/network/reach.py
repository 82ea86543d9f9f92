"""Which edges a vehicle can both reach and leave."""

from functools import lru_cache

import numpy as np

from graphstore.arrays import Bools
from graphstore.network.access import OWN_WORLD_VERTICES, access_for
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.topology.parts import strong_parts
from schemas.vehicles import VehicleClass


@lru_cache(maxsize=16)
def connected_edges(network: Network, vehicle: VehicleClass) -> Bools:
    """The public edges of the search graph's large strongly connected parts, ferries aside.

    In a network where no round trip is possible, all open edges.
    """
    connected = reachable_edges(network, vehicle)
    public = connected & ~access_for(network, vehicle).edge_private
    public.setflags(write=False)
    return public if public.any() else connected


@lru_cache(maxsize=64)
def reachable_edges(network: Network, vehicle: VehicleClass, in_force: tuple[int, ...] = ()) -> Bools:
    """`connected_edges` with the private ones, while the schedules `in_force` bar their roads and turns."""
    access, search = access_for(network, vehicle), network.search
    edge_open, arc_open = access.edge_open, access.arc_open
    if in_force:
        edge_open = edge_open & ~np.isin(access.edge_schedule, in_force)
        arc_open = arc_open & edge_open[search.edge] & ~np.isin(access.arc_schedule, in_force)
    connected = edges_on_round_trips(network, arc_open)
    if not (connected & ~access.edge_private).any():
        connected |= edge_open
    connected &= network.edges.road_class != ROAD_CLASSES.index("ferry")
    connected.setflags(write=False)
    return connected


def edges_on_round_trips(network: Network, arc_open: Bools, *, keep: bool = True) -> Bools:
    """The edges that the open arcs drive within their large strongly connected parts."""
    search = network.search
    tail, head = search.tail[arc_open], search.head[arc_open]
    part = strong_parts(network, arc_open, keep=keep)
    sizes = np.bincount(part)
    is_large = sizes >= max(2, min(OWN_WORLD_VERTICES, sizes.max() * 0.5))
    connected = np.zeros(network.edge_count, np.bool_)
    connected[search.edge[arc_open][is_large[part[tail]] & (part[tail] == part[head])]] = True
    return connected
