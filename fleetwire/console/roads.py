"""The roads as the console shows them: how slow each is, the incidents, and the one under a click."""

import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from fleetwire.gateway.osrm.waypoints import snapper_for
from graphstore.arrays import F64, U8, U32
from graphstore.network.ids import source_ids
from graphstore.network.model import NONE, ROAD_CLASSES, Network
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.vehicles import CAR

Json = dict[str, Any]

SLOW, JAMMED = 0.7, 0.4  # shares of free-flow speed

_MAX_EDGES_DRAWN = 5_000  # of one incident


class Conditions(NamedTuple):
    """A stamp changes when its part does, and only then does the page load that part again."""

    levels: U8  # per edge: 0 flowing, 1 slow, 2 jammed
    traffic_stamp: int
    incidents: list[tuple[Incident, bool]]  # with whether each holds now
    incidents_stamp: int


def survey(weights: Weights, now: float) -> Conditions:
    free_s = weights.network.edges.duration_s
    seconds = weights.seconds(np.arange(len(free_s)), now)
    levels = (free_s < SLOW * seconds).astype(np.uint8) + (free_s < JAMMED * seconds)
    incidents = [(incident, _holds(incident, now)) for incident in weights.incidents.values()]
    known = [(incident.event_id, incident.time, holds) for incident, holds in incidents]
    return Conditions(levels, zlib.crc32(levels.data), incidents, zlib.crc32(repr(known).encode()))


def describe_incidents(network: Network, conditions: Conditions) -> list[Json]:
    """The newest first."""
    ordered = sorted(conditions.incidents, key=lambda each: -each[0].time)
    return [_describe(network, incident) | {"active": holds} for incident, holds in ordered]


def road_at(weights: Weights, lat: float, lon: float, radius_m: float, now: float) -> Json | None:
    """The stretch between two junctions that is nearest to a position."""
    network, edges = weights.network, weights.network.edges
    snap = snapper_for(network, CAR).snap_many([lat], [lon], None, radius_m).at(0)
    if not snap.places:
        return None
    edge = snap.places[0].edge
    both = [each for each in (edge, edges.reverse.item(edge)) if each != NONE]
    length_m = edges.length_m.item(edge)
    closures = (each for each in weights.incidents_on(both) if each.kind == "closure" and _holds(each, now))
    return {
        "name": _name(network, edge),
        "road_class": ROAD_CLASSES[edges.road_class[edge]],
        "two_way": len(both) == 2,
        "length_m": length_m,
        "free_mps": length_m / max(edges.duration_s.item(edge), 1e-6),
        "speed_mps": length_m / max(float(weights.seconds(both, now).max()), 1e-6),
        "nodes": [str(node) for node in source_ids(network, _points(network, edge))],  # ids may pass 2**53
        "line": _line(network, edge),
        "closed_by": [closure.event_id for closure in closures],
    }


@lru_cache(maxsize=10_000)
def _describe(network: Network, incident: Incident) -> Json:
    edges = incident.edges
    reverses = network.edges.reverse[edges]
    once = edges[(edges < reverses) | ~np.isin(reverses, edges)]
    lines = [_line(network, edge) for edge in once[:_MAX_EDGES_DRAWN].tolist()]
    middle = lines[len(lines) // 2]
    start, end = incident.periods[0, 0], incident.periods[-1, 1]
    return {
        "event_id": incident.event_id,
        "kind": incident.kind,
        "description": incident.description,
        "road": _name(network, int(once[len(lines) // 2])),
        "length_m": float(network.edges.length_m[once].sum()),
        "time": to_time(incident.time),
        "starts_at": to_time(start) if np.isfinite(start) else None,
        "ends_at": to_time(end) if np.isfinite(end) else None,
        "lines": lines,
        "centre": (middle[(len(middle) - 1) // 2] + middle[len(middle) // 2]) / 2,
    }


def _holds(incident: Incident, now: float) -> bool:
    return bool(incident.periods.ravel().searchsorted(now, "right") % 2)


def _name(network: Network, edge: int) -> str:
    return network.names[int(network.edges.name[edge] or network.edges.ref[edge])]


def _points(network: Network, edge: int) -> U32:
    return network.shapes.point[slice(*network.shapes.first_slot[edge : edge + 2])]


def _line(network: Network, edge: int) -> F64:
    points = _points(network, edge)
    return np.column_stack([network.points.lon[points], network.points.lat[points]]).round(6)
