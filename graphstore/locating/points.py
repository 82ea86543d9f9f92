"""The road or junction at a point."""

import math

import numpy as np

from graphstore.network.earth import distance_m
from graphstore.network.model import NONE, Network
from graphstore.network.nearby import (
    DISTANCE_M,
    EAST,
    EDGE,
    HIT_COLUMNS,
    LAT,
    LON,
    NORTH,
    every_edge,
    find_nearby,
    layout_of,
)
from schemas.errors import InputError

MAX_OFFSET_M = 40.0

_MAX_ANGLE_DEG = 60.0  # feeds often give only a compass direction
_TIE_M = 1.0
_ROADS = 16


def edges_at_point(network: Network, lat: float, lon: float, heading_deg: float | None) -> list[int]:
    """The nearest road, or every road of a junction; with a heading, the edges that run that way."""
    table = np.zeros((_ROADS, HIT_COLUMNS))
    hits = table[
        : find_nearby(layout_of(network), every_edge(network), lat, lon, MAX_OFFSET_M, table)
    ].tolist()
    options = [(hit, edge) for hit in hits for edge in _directions(network, hit, heading_deg)]
    if not options:
        heading = "" if heading_deg is None else f" that heads {heading_deg:g}°"
        raise InputError(f"no road{heading} lies within {MAX_OFFSET_M:g} m of lat {lat}, lon {lon}")
    nearest, nearest_edge = options[0]
    tied = [(hit, edge) for hit, edge in options if hit[DISTANCE_M] <= nearest[DISTANCE_M] + _TIE_M]
    for hit, edge in tied:
        apart_m = distance_m(nearest[LAT], nearest[LON], hit[LAT], hit[LON])
        meet = _ends(network, edge) & _ends(network, nearest_edge)
        continues = network.edges.way[edge] == network.edges.way[nearest_edge] != -1
        if not meet or (apart_m > 3 * _TIE_M and not continues):
            raise InputError(
                f"lat {lat}, lon {lon} is as near to one road as to another; give a heading or a line"
            )
    spot = (nearest[LAT], nearest[LON])
    return [edge for hit, edge in tied if distance_m(*spot, hit[LAT], hit[LON]) <= 3 * _TIE_M]


def _directions(network: Network, hit: list[float], heading_deg: float | None) -> list[int]:
    edge = int(hit[EDGE])
    signs = {edge: 1, int(network.edges.reverse[edge]): -1}
    signs.pop(NONE, None)
    if heading_deg is None:
        return list(signs)
    agreement = math.cos(math.atan2(hit[EAST], hit[NORTH]) - math.radians(heading_deg))
    return [
        edge for edge, sign in signs.items() if sign * agreement >= math.cos(math.radians(_MAX_ANGLE_DEG))
    ]


def _ends(network: Network, edge: int) -> set[int]:
    return {int(network.edges.tail[edge]), int(network.edges.head[edge])}
