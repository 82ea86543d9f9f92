"""The roads in an area."""

from functools import lru_cache

import numpy as np
import shapely

from graphstore.arrays import F64, I64, Bools
from graphstore.network.model import Network
from graphstore.network.ranges import spread
from schemas.errors import InputError

MAX_WINDINGS = 200  # how often a straight line may cross an outline, on average; a city's border has about 10
MAX_MAP_PASSES = 3  # the work for one event, in plain areas that each cover the whole map

_MAX_MENDED_POINTS = 200  # mending takes time and memory by the square of this
_PLAIN_WINDINGS = 20  # up to about this many, the edges tested decide the work
_SMALLEST_MAP_EDGES = 100_000

Rings = list[list[list[float]]]  # as in GeoJSON: the outline, then any holes


def edges_in_area(network: Network, polygons: list[Rings]) -> tuple[I64, Bools]:
    """The edges that touch the polygons, and for each whether it comes from outside.

    Raises InputError rather than work beyond the limits. They are counts, so every process agrees on them.
    """
    touching, inside = np.zeros((2, network.edge_count), np.bool_)
    allowed: float = MAX_MAP_PASSES * max(network.edge_count, _SMALLEST_MAP_EDGES)
    outlines = [np.array([at[:2] for ring in rings for at in ring]) for rings in polygons]
    candidates = _within(network, np.vstack(outlines), np.arange(network.edge_count))
    for rings, outline in zip(polygons, outlines, strict=True):
        near = _within(network, outline, candidates)
        allowed -= len(near) * max(1, _windings(rings) / _PLAIN_WINDINGS) + len(candidates) / 200
        if allowed < 0:
            limit = f"the work of covering the whole map {MAX_MAP_PASSES} times"
            raise InputError(f"the area is too intricate; the limit is {limit}")
        touches, starts_inside = _meet(network, _polygon(rings), near)
        touching[touches], inside[starts_inside] = True, True
        if len(starts_inside) > len(candidates) / 100:
            candidates = candidates[~inside[candidates]]
    if not touching.any():
        raise InputError("no road lies in the area; GeoJSON gives longitude first")
    edges = np.flatnonzero(touching)
    return edges, ~inside[edges]


def _within(network: Network, lon_lat: F64, edges: I64) -> I64:
    """Those of the edges whose boxes meet the box around the positions."""
    (west, south), (east, north) = lon_lat.min(axis=0), lon_lat.max(axis=0)
    low_lon, low_lat, high_lon, high_lat = _boxes(network)
    edges = edges[low_lon[edges] <= east]
    edges = edges[high_lon[edges] >= west]
    return np.asarray(edges[(low_lat[edges] <= north) & (high_lat[edges] >= south)])


def _windings(rings: Rings) -> float:
    """The sides that a line north or east crosses on average: anywhere, or through a corner if more."""
    lines, windings = [np.array([at[:2] for at in ring]) for ring in rings], 0.0
    tails, heads = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
    for low, high in zip(np.minimum(tails, heads).T, np.maximum(tails, heads).T, strict=True):
        corners = np.sort(low)
        spanned = (corners.searchsorted(high, "left") - corners.searchsorted(low, "right")).clip(0)
        windings = max(windings, (high - low).sum() / max(high.max() - low.min(), 1e-9), spanned.mean())
    if windings > MAX_WINDINGS:
        raise InputError(
            f"the outline runs across the area {windings:.0f} times; the limit is {MAX_WINDINGS}"
        )
    return windings


def _polygon(rings: Rings) -> shapely.Geometry:
    outline, *holes = ([position[:2] for position in ring] for ring in rings)
    polygon = shapely.Polygon(outline, holes)
    if polygon.is_valid:
        return polygon
    if sum(map(len, rings)) > _MAX_MENDED_POINTS:
        raise InputError(f"the polygon is not valid: {shapely.is_valid_reason(polygon)}")
    return shapely.make_valid(polygon)


def _meet(network: Network, area: shapely.Geometry, near: I64) -> tuple[I64, I64]:
    """Those of the edges that touch the area, and those that start in it."""
    shapely.prepare(area)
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
