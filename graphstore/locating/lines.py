"""The road along a line, found by the map matcher as if a vehicle had driven the line's points."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from graphstore.arrays import F64, U32, Bools
from graphstore.locating.points import MAX_OFFSET_M
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.matching.state import MATCHED
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import trace
from graphstore.network.model import NONE, ROUNDABOUT, Network
from graphstore.network.nearby import every_edge
from schemas.errors import InputError

_SECONDS_A_POINT = 170.0  # as long as the matcher allows, so that points may lie kilometres apart
_OVERLAP_M = 15.0  # a line that reaches no further into an edge only ends at its junction
_BETTER_FIT_M = 5.0


class _Fit(NamedTuple):
    edges: list[int]
    offset_m: float  # the mean distance of the line's points from the edges


def edges_along_line(network: Network, lon_lat: F64, direction: str | None) -> tuple[list[int], list[int]]:
    """The edges in the line's direction, and those against it.

    With no `direction`, both directions of the road on which the line lies. `both` also takes in the other
    carriageway of a divided road.
    """
    fits = [_fit(network, lon_lat), _fit(network, lon_lat[::-1])]
    closest = min(fits, key=lambda fit: fit.offset_m)
    if not closest.edges:
        lon, lat = lon_lat[0]
        raise InputError(f"no one road follows the line that starts at lat {lat}, lon {lon}")
    reverses = [int(edge) for edge in network.edges.reverse[closest.edges] if edge != NONE]
    is_two_way = every_edge(network)[reverses].sum() == len(closest.edges)  # for more than bikes
    sides = []
    for fit in fits:
        is_wanted = direction is not None and bool(fit.edges) and _is_same_road(network, fit, closest)
        sides.append(fit.edges if fit is closest or (is_wanted and not is_two_way) else reverses)
    return sides[0], sides[1]


def _is_same_road(network: Network, fit: _Fit, closest: _Fit) -> bool:
    """Whether a fit is the other carriageway, and not a street beside a one-way road."""
    edges = network.edges
    labels = [
        {*edges.name[one.edges].tolist(), *edges.ref[one.edges].tolist()} - {0} for one in (fit, closest)
    ]
    if any(labels):
        return bool(labels[0] & labels[1]) or fit.offset_m < closest.offset_m + _BETTER_FIT_M
    return not set(edges.road_class[fit.edges].tolist()).isdisjoint(edges.road_class[closest.edges].tolist())


def _fit(network: Network, lon_lat: F64) -> _Fit:
    path = _match(network, lon_lat)
    if not len(path):
        return _Fit([], math.inf)
    metres = np.array([math.cos(math.radians(lon_lat[0, 1])), 1]) * METRES_PER_DEGREE
    drawn = trace(network, path, 0, 1)
    road_xy, line_xy = np.column_stack((drawn.lon, drawn.lat)) * metres, lon_lat * metres
    road, line, points = shapely.LineString(road_xy), shapely.LineString(line_xy), shapely.points(line_xy)
    offsets = shapely.distance(road, points[:: len(points) // 200 + 1])

    ends_m = np.append(0, np.cumsum(np.hypot(*np.diff(road_xy, axis=0).T)))[np.append(0, drawn.edge_ends)]
    first, last = road_xy[: drawn.edge_ends[0] + 1], road_xy[np.append(0, drawn.edge_ends)[-2] :]
    start_m = shapely.LineString(first).project(shapely.Point(line_xy[0]))
    end_m = ends_m[-2] + shapely.LineString(last).project(shapely.Point(line_xy[-1]))
    strays = shapely.distance(line, shapely.points(road_xy[drawn.edge_ends[:-1]])) > MAX_OFFSET_M
    is_plausible = 0.6 * line.length <= end_m - start_m <= 2.5 * line.length + MAX_OFFSET_M
    if not is_plausible or offsets.max() > MAX_OFFSET_M or _changes_road(network, path)[strays].any():
        return _Fit([], math.inf)
    covered_m = np.diff(np.clip(ends_m, start_m, end_m))
    kept = (covered_m >= np.minimum(_OVERLAP_M, np.diff(ends_m) / 2)) | (covered_m == covered_m.max())
    return _Fit(path[kept].tolist(), float(offsets.mean()))


def _match(network: Network, lon_lat: F64) -> U32:
    """One unbroken path through all the points, or no edges."""
    matcher, times = Matcher(network), _SECONDS_A_POINT * np.arange(1, len(lon_lat) + 1)
    matches, begun = matcher.match(Fixes(0, times, lon_lat[:, 1], lon_lat[:, 0]), math.inf)
    driven = begun.joined(matcher.release([0]))
    path, partial = driven.edge, driven.partial
    is_joined = (network.edges.head[path[:-1]] == network.edges.tail[path[1:]]).all()
    return path if is_joined and (matches.status == MATCHED).all() and not partial[1:-1].any() else path[:0]


def _changes_road(network: Network, path: U32) -> Bools:
    """Per junction. Away from the line, a turn into another road would be a guess."""
    edges, left, entered = network.edges, path[:-1], path[1:]
    stays = (edges.flags[left] | edges.flags[entered]) & ROUNDABOUT != 0
    for label, none in ((edges.name, 0), (edges.ref, 0), (edges.way, -1)):
        stays |= (label[left] == label[entered]) & (label[left] != none)
    motor, nodes = every_edge(network), edges.head[left].tolist()
    choices = np.array([motor[slice(*edges.first_out[node : node + 2])].sum() for node in nodes])
    back = edges.reverse[left]
    return np.asarray(~stays & (choices > 1 + ((back != NONE) & motor[np.where(back == NONE, left, back)])))
