"""Matches a whole trace at once, and says where on the matched roads each of its fixes lies."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from graphstore.arrays import F64, U32
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.matching.state import MATCHED
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import Network

_TIME_SLACK_S = 1e-2
_FURTHEST_M = 200.0


class Tracepoint(NamedTuple):
    fix: int  # index in the trace
    step: int  # index in the path
    fraction: float
    distance_m: float
    sure: bool  # no other road came close


class Matching(NamedTuple):
    """An unbroken part of a drive, with two tracepoints or more, in driving order."""

    path: U32
    tracepoints: list[Tracepoint]


def match_trace(network: Network, matcher: Matcher, fixes: Fixes) -> list[Matching]:
    """The matcher must be new, and the fixes of slot 0 with rising times."""
    matches, begun = matcher.match(fixes, math.inf)
    driven, edges = begun.joined(matcher.release([0])), network.edges
    breaks = np.flatnonzero(edges.head[driven.edge[:-1]] != edges.tail[driven.edge[1:]]) + 1
    time, lon_lat = np.asarray(fixes.time), np.column_stack((fixes.lon, fixes.lat))
    matchings = []
    for part in filter(len, np.split(np.arange(len(driven.edge)), breaks)):
        entered = driven.entry_time[part]
        left = entered[-1] + driven.duration_s[part[-1]]
        during = (time >= entered[0] - _TIME_SLACK_S) & (time <= left + _TIME_SLACK_S)
        own = np.flatnonzero(during & (matches.status == MATCHED))
        steps = (entered.searchsorted(time[own], "right") - 1).tolist()
        placed = _on_path(network, driven.edge[part], lon_lat[own], steps)
        points = [
            Tracepoint(fix, *where, bool(matches.sure[fix]))
            for fix, where in zip(own.tolist(), placed, strict=True)
            if where[2] <= _FURTHEST_M
        ]
        if len(points) > 1:
            matchings.append(Matching(driven.edge[part], points))
    return matchings


def _on_path(
    network: Network, path: U32, lon_lat: F64, steps: list[int]
) -> Iterator[tuple[int, float, float]]:
    """Each position's step, fraction and distance: on the edge driven at its time or the next, never back."""
    metres = np.array([math.cos(math.radians(lon_lat[:, 1].mean() if steps else 0)), 1]) * METRES_PER_DEGREE
    shapes, points, behind = network.shapes, network.points, (0, 0.0)
    for position, guess in zip(shapely.points(lon_lat * metres), steps, strict=True):
        options = []
        for step in range(max(guess - 1, behind[0]), min(max(guess + 1, behind[0]), len(path) - 1) + 1):
            at = shapes.point[slice(*shapes.first_slot[path[step] : path[step] + 2])]
            line = shapely.LineString(np.column_stack((points.lon[at], points.lat[at])) * metres)
            fraction = line.project(position, normalized=True) if line.length else 0.0
            options.append((round(line.distance(position), 2), step != guess, step, fraction))
        away_m, _, step, fraction = min(options)
        behind = max(behind, (step, fraction))
        yield *behind, away_m
