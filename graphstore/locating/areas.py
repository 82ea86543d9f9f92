"""The roads in an area."""

from functools import lru_cache

import numpy as np
import shapely

from graphstore.arrays import F64, I64, Bools
from graphstore.network.model import Network
from graphstore.network.ranges import spread
from schemas.errors import InputError

Rings = list[list[list[float]]]  # as in GeoJSON: the outline, then any holes


def edges_in_area(network: Network, polygons: list[Rings]) -> tuple[I64, Bools]:
    """The edges that touch the polygons, and for each whether it comes from outside."""
    outlines = [[[position[:2] for position in ring] for ring in rings] for rings in polygons]
    area = shapely.union_all([shapely.make_valid(shapely.Polygon(rings[0], rings[1:])) for rings in outlines])
    shapely.prepare(area)
    west, south, east, north = area.bounds
    low_lon, low_lat, high_lon, high_lat = _boxes(network)
    near = np.flatnonzero((low_lon <= east) & (high_lon >= west) & (low_lat <= north) & (high_lat >= south))

    points, first_slot = network.points, network.shapes.first_slot
    tails = network.edges.tail[near]
    starts_inside = shapely.intersects_xy(area, points.lon[tails], points.lat[tails])
    touches, others = starts_inside.copy(), near[~starts_inside]
    owner, step = spread(first_slot[others + 1] - first_slot[others])
    shape = network.shapes.point[first_slot[others][owner] + step]
    if len(others):
        lines = shapely.linestrings(points.lon[shape], points.lat[shape], indices=owner)
        touches[~starts_inside] = shapely.intersects(area, lines)
    if not touches.any():
        raise InputError("no road lies in the area; GeoJSON gives longitude first")
    return near[touches], ~starts_inside[touches]


@lru_cache(maxsize=2)
def _boxes(network: Network) -> list[F64]:
    """Each edge's west, south, east and north."""
    shapes, axes = network.shapes, (network.points.lon, network.points.lat)
    return [
        end.reduceat(axis[shapes.point], shapes.first_slot[:-1])
        for end in (np.minimum, np.maximum)
        for axis in axes
    ]
