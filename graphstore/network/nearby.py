"""Finds the roads near a position, in the network's spatial hash."""

import math
from functools import lru_cache
from typing import NamedTuple

from graphstore.arrays import F32, F64, U32, Bools
from graphstore.jit import inner, kernel, signed
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.flat import metres_per_degree_east, project
from graphstore.network.model import BIKES_ONLY, NONE, ROAD_CLASSES, ROW_STRIDE, Network
from schemas.errors import InputError

# The columns of a table of hits: the nearest point of an edge, and the unit vector of the edge there.
EDGE, FRACTION, DISTANCE_M, EAST, NORTH, LAT, LON = range(7)
HIT_COLUMNS = 7


class Layout(NamedTuple):
    """Where the roads lie: the part of a network that geometric kernels read."""

    lat: F64
    lon: F64
    first_slot: U32
    point: U32
    fraction: F32
    reverse: U32
    cell_deg: F64
    first_entry: U32
    entry_edge: U32
    entry_slot: U32


@lru_cache(maxsize=4)
def layout_of(network: Network) -> Layout:
    return Layout._make(
        (network.points.lat, network.points.lon, *network.shapes, network.edges.reverse, *network.grid)
    )


@lru_cache(maxsize=4)
def every_edge(network: Network) -> Bools:
    """A `wanted` of every edge that some motor vehicle may drive."""
    wanted: Bools = network.edges.flags & BIKES_ONLY == 0
    wanted.setflags(write=False)
    return wanted


@lru_cache(maxsize=4)
def bike_edges(network: Network) -> Bools:
    """A `wanted` of every edge that a bike may be seen on, which is all but motorways."""
    wanted: Bools = network.edges.road_class != ROAD_CLASSES.index("motorway")
    wanted.setflags(write=False)
    return wanted


def require_coordinates(network: Network) -> None:
    if not network.has_coordinates:
        raise InputError("the network has no coordinates; name places by their node ids")


@kernel(_nrt=False)
def find_nearby(layout: Layout, wanted: Bools, lat: float, lon: float, radius_m: float, hits: F64) -> int:
    """Fill `hits` with the nearest roads within the radius, nearest first, and return their number.

    A two-way road comes once, as its lower edge, and counts if either direction is `wanted`.
    """
    metres_east = metres_per_degree_east(lat)
    height, width = layout.cell_deg[0], layout.cell_deg[1]
    north_deg, east_deg = radius_m / METRES_PER_DEGREE, radius_m / metres_east
    mask = len(layout.first_entry) - 2
    count, reach_m2 = signed(0), radius_m * radius_m
    for row in range(math.floor((lat - north_deg) / height), math.floor((lat + north_deg) / height) + 1):
        for column in range(math.floor((lon - east_deg) / width), math.floor((lon + east_deg) / width) + 1):
            bucket = (row * ROW_STRIDE + column) & mask
            for entry in range(layout.first_entry[bucket], layout.first_entry[bucket + 1]):
                slot = layout.entry_slot[entry]
                a, b = layout.point[slot], layout.point[slot + 1]
                x, y, dx, dy, share = project(layout.lat, layout.lon, a, b, lat, lon, metres_east)
                distance_m2 = (x + share * dx) ** 2 + (y + share * dy) ** 2
                if distance_m2 > reach_m2:
                    continue
                edge = layout.entry_edge[entry]
                if not (wanted[edge] or (layout.reverse[edge] != NONE and wanted[layout.reverse[edge]])):
                    continue
                at, count = _make_room(hits, count, edge, math.sqrt(distance_m2))
                if at >= 0:
                    hits[at, FRACTION] = (
                        layout.fraction[slot] * (1 - share) + layout.fraction[slot + 1] * share
                    )
                    length_m = max(math.sqrt(dx * dx + dy * dy), 1e-6)
                    hits[at, EAST], hits[at, NORTH] = dx / length_m, dy / length_m
                    hits[at, LAT] = layout.lat[a] * (1 - share) + layout.lat[b] * share
                    hits[at, LON] = layout.lon[a] * (1 - share) + layout.lon[b] * share
                if count == len(hits):
                    reach_m2 = hits[count - 1, DISTANCE_M] ** 2
    return count


@inner
def _make_room(hits: F64, count: int, edge: int, distance_m: float) -> tuple[int, int]:
    """Keep the table sorted, an edge a row. Returns the row to fill (-1 for none) and the new count."""
    at = 0
    while at < count and hits[at, EDGE] != edge:
        at += 1
    if at == len(hits):
        at -= 1
    if at < count and hits[at, DISTANCE_M] <= distance_m:
        return -1, count
    count = max(count, at + 1)
    while at > 0 and hits[at - 1, DISTANCE_M] > distance_m:
        for column in range(HIT_COLUMNS):
            hits[at, column] = hits[at - 1, column]
        at -= 1
    hits[at, EDGE], hits[at, DISTANCE_M] = edge, distance_m
    return at, count
