"""Places a road event on the network. What cannot be placed for certain is refused."""

import math
from contextlib import suppress

import numpy as np

from graphstore.arrays import F32, F64, U32
from graphstore.locating.areas import edges_in_area
from graphstore.locating.lines import edges_along_line
from graphstore.locating.points import edges_at_point
from graphstore.network.earth import distance_m
from graphstore.network.ids import SourceId, edges_along, edges_of_way, slots_at
from graphstore.network.model import AGAINST_WAY, NONE, Network
from graphstore.network.nearby import require_coordinates
from graphstore.traffic.changes import Incident
from schemas.errors import InputError
from schemas.messages.road_events import (
    GeoPoint,
    LineString,
    Location,
    MultiLineString,
    MultiPoint,
    MultiPolygon,
    Polygon,
    RoadEvent,
)

MAX_PARTS = 500  # of a MultiPoint, MultiLineString or MultiPolygon
MAX_LINE_KM = 1_000

_PLAIN_SLOWDOWN = 2.0

Sides = tuple[list[int], list[int]]  # forward edges, and backward ones


def locate(network: Network, event: RoadEvent) -> Incident:
    """Raises InputError with the reason. An edge that the event covers in part is affected whole."""
    edges, shares = np.zeros(0, np.uint32), np.zeros(0, np.float32)
    if event.kind != "cleared" and event.location:
        try:
            edges, shares = _place(network, event.location)
        except InputError as error:
            raise InputError(f"location: {error}") from None
    factor, speed_mps, delay_s = 1.0, math.inf, 0.0
    if event.kind == "slowdown":
        is_plain = event.speed_mps is None and event.delay_s is None
        factor = event.factor or (_PLAIN_SLOWDOWN if is_plain else 1.0)
        speed_mps, delay_s = event.speed_mps or math.inf, event.delay_s or 0.0
    return Incident(
        event_id=event.event_id,
        time=event.time.timestamp(),
        kind=event.kind,
        edges=edges,
        shares=shares,
        periods=_periods(event),
        factor=factor,
        speed_mps=speed_mps,
        delay_s=delay_s,
        cost=(event.cost or 0.0) if event.kind == "cost" else 0.0,
        description=event.description or "",
        vehicles=tuple(event.vehicles),
        unconfirmed=event.unconfirmed,
    )


def warm_up(network: Network) -> None:
    """Build the indexes and load the kernels that the first event of each kind would wait for."""
    slots_at(network, 0)
    with suppress(InputError):
        edges_of_way(network, network.way_labels[0] if network.way_labels else 0)
    if network.has_coordinates:
        ends = [network.edges.tail[0], network.edges.head[0]]
        line = np.column_stack((network.points.lon[ends], network.points.lat[ends]))
        with suppress(InputError):
            edges_along_line(network, line, None)
        with suppress(InputError):
            edges_at_point(network, line.item(0, 1), line.item(0, 0), None)


def _place(network: Network, location: Location) -> tuple[U32, F32]:
    geometry = location.geometry
    if geometry:
        require_coordinates(network)
        if geometry.type.startswith("Multi") and len(geometry.coordinates) > MAX_PARTS:
            raise InputError(f"the geometry has more than {MAX_PARTS} parts")
    if isinstance(geometry, Polygon | MultiPolygon):
        polygons = [geometry.coordinates] if isinstance(geometry, Polygon) else geometry.coordinates
        edges, entering = edges_in_area(network, polygons)
        return edges.astype(np.uint32), entering.astype(
            np.float32
        )  # an area's delay or toll is paid on entry

    direction = location.direction or ("forward" if location.nodes else "both")
    forward, backward = _sides(network, location, direction)
    shares: dict[int, float] = {}
    for side in {"forward": [forward], "backward": [backward], "both": [forward, backward]}[direction]:
        lengths = {edge: network.edges.length_m.item(edge) + 1e-3 for edge in side}
        total = sum(lengths.values())
        shares |= {edge: length / total for edge, length in lengths.items()}
    if not shares:
        raise InputError(f"the road is one-way, and nothing drives it {direction}")
    return np.array(list(shares), np.uint32), np.array(list(shares.values()), np.float32)


def _sides(network: Network, location: Location, direction: str) -> Sides:
    geometry = location.geometry
    if location.nodes:
        return _through_nodes(network, location.nodes, direction)
    if location.way_id is not None:
        return _by_way_direction(network, edges_of_way(network, location.way_id).tolist())
    if isinstance(geometry, GeoPoint | MultiPoint):
        points = [geometry.coordinates] if isinstance(geometry, GeoPoint) else geometry.coordinates
        edges = [
            e for lon, lat, *_ in points for e in edges_at_point(network, lat, lon, location.heading_deg)
        ]
        if location.heading_deg is None:
            return _by_way_direction(network, edges)
        return edges, _reverses(network, edges) if location.direction else []
    assert isinstance(geometry, LineString | MultiLineString)
    lines = [geometry.coordinates] if isinstance(geometry, LineString) else geometry.coordinates
    return _along_lines(network, [np.array([at[:2] for at in line]) for line in lines], location.direction)


def _along_lines(network: Network, lines: list[F64], direction: str | None) -> Sides:
    length_m = sum(
        distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum() for lon, lat in map(np.transpose, lines)
    )
    if length_m > MAX_LINE_KM * 1000:
        raise InputError(f"the line is longer than {MAX_LINE_KM} km")
    found = [edges_along_line(network, line, direction) for line in lines]
    return [edge for one in found for edge in one[0]], [edge for one in found for edge in one[1]]


def _through_nodes(network: Network, nodes: list[SourceId], direction: str) -> Sides:
    if len(set(map(str, nodes))) < 2:
        raise InputError("it needs two different nodes")
    if direction == "backward":
        return [], edges_along(network, nodes[::-1])
    if direction == "both":
        with suppress(InputError):
            backward = edges_along(network, nodes[::-1])
            return _reverses(network, backward), backward
    forward = edges_along(network, nodes)
    return forward, _reverses(network, forward)


def _by_way_direction(network: Network, edges: list[int]) -> Sides:
    against = {edge for edge in edges if network.edges.flags[edge] & AGAINST_WAY}
    return [edge for edge in edges if edge not in against], sorted(against)


def _reverses(network: Network, edges: list[int]) -> list[int]:
    return [edge for edge in network.edges.reverse[edges].tolist() if edge != NONE]


def _periods(event: RoadEvent) -> F64:
    first = event.starts_at.timestamp() if event.starts_at else -math.inf
    last = event.ends_at.timestamp() if event.ends_at else math.inf
    given = np.frombuffer(event.periods.seconds).reshape(-1, 2)
    if len(given) and (np.diff(given.ravel()) > 0).all():  # as feeds send them
        if first <= given[0, 0] and given[-1, 1] <= last:
            return given  # the event's own memory
        clipped = given.clip(first, last)
        return np.asarray(clipped[clipped[:, 0] < clipped[:, 1]])
    merged: list[list[float]] = []
    for start, end in sorted(given.tolist()) or [[first, last]]:
        start, end = max(start, first), min(end, last)
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        elif start < end:
            merged.append([start, end])
    return np.array(merged, np.float64).reshape(-1, 2)
