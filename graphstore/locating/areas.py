"""The roads in an area."""

from functools import lru_cache

import numpy as np
import shapely

from graphstore.arrays import F64, I64, Bools
from graphstore.network.model import Network
from graphstore.network.ranges import spread
from schemas.errors import InputError

_MAX_MENDED_POINTS = 200  # mending takes time and memory by the square of this

Rings = list[list[list[float]]]  # as in GeoJSON: the outline, then any holes


def edges_in_area(network: Network, polygons: list[Rings]) -> tuple[I64, Bools]:
    """The edges that touch the polygons, and for each whether it comes from outside."""
    touching, inside = map(
        np.concatenate, zip(*(_meet(network, _polygon(rings)) for rings in polygons), strict=True)
    )
    if not len(touching):
        raise InputError("no road lies in the area; GeoJSON gives longitude first")
    edges = np.unique(touching)
    return edges, ~np.isin(edges, inside)


def _polygon(rings: Rings) -> shapely.Geometry:
    outline, *holes = ([position[:2] for position in ring] for ring in rings)
    polygon = shapely.Polygon(outline, holes)
    if polygon.is_valid:
        return polygon
    if sum(map(len, rings)) > _MAX_MENDED_POINTS:
        raise InputError(f"the polygon is not valid: {shapely.is_valid_reason(polygon)}")
    return shapely.make_valid(polygon)


def _meet(network: Network, area: shapely.Geometry) -> tuple[I64, I64]:
    """The edges that touch the area, and those that start in it."""
    shapely.prepare(area)
    west, south, east, north = shapely.bounds(area)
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
    return near[touches], near[starts_inside]


@lru_cache(maxsize=2)
def _boxes(network: Network) -> list[F64]:
    """Each edge's west, south, east and north."""
    shapes, axes = network.shapes, (network.points.lon, network.points.lat)
    return [
        end.reduceat(axis[shapes.point], shapes.first_slot[:-1])
        for end in (np.minimum, np.maximum)
        for axis in axes
    ]
