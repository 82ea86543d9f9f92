"""The roads as the console shows them: how slow each is, the incidents, and the one under a click."""

import math
import zlib
from functools import lru_cache
from typing import Any, NamedTuple

import igraph
import numpy as np
import shapely

from fleetwire.gateway.osrm.waypoints import snapper_for
from graphstore.arrays import F64, I64, U8, U32, Bools
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.ids import source_ids
from graphstore.network.model import BIKES_ONLY, NONE, ROAD_CLASSES, Network
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.vehicles import CAR

Json = dict[str, Any]

SLOW, JAMMED = 0.7, 0.4  # shares of free-flow speed

_MAX_EDGES_DRAWN = 5_000  # of one incident
_MAX_PERIODS = 5
_STREET_GAP_M = 150  # a street goes on across a square or a roundabout of another name


class Conditions(NamedTuple):
    """A stamp changes when its part does, and only then does the page load that part again."""

    levels: U8  # per edge: 0 flowing, 1 slow, 2 jammed
    traffic_stamp: int
    incidents: list[tuple[Incident, bool]]  # with whether each holds now
    incidents_stamp: int


class Click(NamedTuple):
    """A position, and how far from it a road may be."""

    lat: float
    lon: float
    radius_m: float


def survey(weights: Weights, now: float) -> Conditions:
    free_s = weights.network.edges.duration_s
    seconds = weights.seconds(np.arange(len(free_s)), now)
    levels = (free_s < SLOW * seconds).astype(np.uint8) + (free_s < JAMMED * seconds)
    incidents = [(incident, incident.holds_at(now)) for incident in weights.incidents.values()]
    known = [(incident.event_id, incident.time, holds) for incident, holds in incidents]
    return Conditions(levels, zlib.crc32(levels.data), incidents, zlib.crc32(repr(known).encode()))


def describe_incidents(network: Network, conditions: Conditions, now: float) -> list[Json]:
    """The newest first."""
    ordered = sorted(conditions.incidents, key=lambda each: -each[0].time)
    return [
        _describe(network, incident) | _schedule(incident, now) | {"active": holds}
        for incident, holds in ordered
    ]


def road_at(weights: Weights, click: Click, now: float) -> Json | None:
    """The stretch between two junctions that is nearest to a position."""
    network, edges = weights.network, weights.network.edges
    edge = _edge_at(network, click)
    if edge is None:
        return None
    both = [edge, edges.reverse.item(edge)] if _is_two_way(network, np.array([edge]))[0] else [edge]
    length_m = edges.length_m.item(edge)
    closures = (each for each in weights.incidents_on(both) if _shuts(each, now))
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
        "closed_ways": [weights.is_closed(each, now) for each in both],  # along `line`, then against it
    }


def street_at(network: Network, click: Click) -> list[F64]:
    """The street under a click, without its namesakes elsewhere, as a line for each way that it is driven."""
    edges, edge = network.edges, _edge_at(network, click)
    if edge is None or not _name(network, edge):
        return []
    label = edges.name if edges.name[edge] else edges.ref
    named = np.flatnonzero(label == label[edge])
    named = named[edges.flags[named] & BIKES_ONLY == 0]
    named = named[(named < edges.reverse[named]) | ~_is_two_way(network, named)]
    lines = np.array([shapely.LineString(_line(network, each)) for each in named.tolist()])
    metres = np.array([math.cos(math.radians(click.lat)), 1]) * METRES_PER_DEGREE
    flat = shapely.transform(lines, lambda lon_lat: lon_lat * metres)
    neighbours = shapely.STRtree(flat).query(flat, "dwithin", _STREET_GAP_M)
    clicked = int(np.isin(named, (edge, edges.reverse[edge])).argmax())
    street = np.array(igraph.Graph(len(named), neighbours.T.tolist()).subcomponent(clicked))
    is_two_way = _is_two_way(network, named[street])
    two_way = _merged(lines[street[is_two_way]], directed=False)
    return [*two_way, *(line[::-1].copy() for line in two_way), *_merged(lines[street[~is_two_way]], True)]


def overlapping_closures(weights: Weights, event_id: str, now: float) -> list[str]:
    """The other closures that would keep some of an incident's roads shut if it were cleared."""
    incident = weights.incidents.get(event_id)
    others = weights.incidents_on(incident.edges) if incident else []
    return [each.event_id for each in others if each is not incident and _shuts(each, now)]


@lru_cache(maxsize=10_000)
def _describe(network: Network, incident: Incident) -> Json:
    edges = incident.edges
    reverses = network.edges.reverse[edges]
    both_ways = np.isin(reverses, edges)
    once = edges[(edges < reverses) | ~both_ways]
    one_way = ~both_ways & _is_two_way(network, edges)  # traffic the other way is not affected
    lines = [_line(network, edge) for edge in once[:_MAX_EDGES_DRAWN].tolist()]
    middle = lines[len(lines) // 2]
    return {
        "event_id": incident.event_id,
        "kind": incident.kind,
        "description": incident.description,
        "road": _name(network, int(once[len(lines) // 2])),
        "length_m": float(network.edges.length_m[once].sum()),
        "time": to_time(incident.time),
        "factor": incident.factor,
        "speed_mps": incident.speed_mps,  # infinity becomes null
        "delay_s": incident.delay_s,
        "cost": incident.cost,
        "lines": lines,
        "one_way": np.isin(once[:_MAX_EDGES_DRAWN], edges[one_way]),  # per line
        "centre": (middle[(len(middle) - 1) // 2] + middle[len(middle) // 2]) / 2,
    }


def _edge_at(network: Network, click: Click) -> int | None:
    snap = snapper_for(network, CAR).snap_many([click.lat], [click.lon], None, click.radius_m).at(0)
    return snap.places[0].edge if snap.places else None


def _is_two_way(network: Network, edges: I64 | U32) -> Bools:
    """For motor vehicles: a cycle lane against the traffic does not count."""
    reverses = network.edges.reverse[edges]
    two_way: Bools = reverses != NONE
    two_way[two_way] = network.edges.flags[reverses[two_way]] & BIKES_ONLY == 0
    return two_way


def _merged(lines: Any, directed: bool) -> list[F64]:
    longest = shapely.line_merge(shapely.MultiLineString(list(lines)), directed)
    return [shapely.get_coordinates(line) for line in shapely.get_parts(longest)]


def _schedule(incident: Incident, now: float) -> Json:
    """The next periods as [start, end], with None for an open end."""
    left = incident.periods[incident.periods[:, 1] > now]
    shown = [
        [to_time(at) if np.isfinite(at) else None for at in pair] for pair in left[:_MAX_PERIODS].tolist()
    ]
    return {"periods": shown, "period_count": len(left)}


def _shuts(incident: Incident, now: float) -> bool:
    return incident.kind == "closure" and not incident.vehicles and incident.holds_at(now)


def _name(network: Network, edge: int) -> str:
    return network.names[int(network.edges.name[edge] or network.edges.ref[edge])]


def _points(network: Network, edge: int) -> U32:
    return network.shapes.point[slice(*network.shapes.first_slot[edge : edge + 2])]


def _line(network: Network, edge: int) -> F64:
    points = _points(network, edge)
    return np.column_stack([network.points.lon[points], network.points.lat[points]]).round(6)
