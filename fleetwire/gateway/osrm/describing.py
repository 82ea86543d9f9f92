"""Legs as OSRM's route object, which its route, match and trip services share."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from fleetwire.gateway.osrm.options import DrawingOptions
from fleetwire.gateway.osrm.waypoints import location
from graphstore.arrays import F64, U32
from graphstore.directions.details import DetailedStep, Intersection, detailed_steps
from graphstore.network.earth import distance_m
from graphstore.network.geometry import encode_polyline, trace, trace_legs
from graphstore.network.ids import source_ids
from graphstore.network.model import Network
from graphstore.network.turns import keeps_left
from graphstore.routing.legs import Leg
from graphstore.routing.router import Router

Json = dict[str, Any]
GiveWay = Callable[..., None]  # lets short requests by; see `Turns`

_OVERVIEW_PIXELS = 1_000  # a simplified line is true to a pixel on a screen this wide
_SAME_FRACTION = 2e-7  # stored fractions are single precision


def describe_route(router: Router, legs: list[Leg], options: DrawingOptions, give_way: GiveWay) -> Json:
    route: Json = _totals(legs) | {"weight_name": "duration", "legs": []}
    for leg in legs:
        give_way()
        route["legs"].append(_leg(router, leg, options))
    if options.overview in ("simplified", "full"):
        line = trace_legs(
            router.network, [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs]
        )
        lat, lon = (line.lat, line.lon) if options.overview == "full" else _simplified(line.lat, line.lon)
        route["geometry"] = _geometry(lat, lon, options)
    return route


def _totals(legs: list[Leg]) -> Json:
    return {
        "distance": round(sum(leg.distance_m for leg in legs), 1),
        "duration": round(sum(leg.duration_s for leg in legs), 1),
        "weight": round(sum(leg.cost for leg in legs), 1),
    }


def _leg(router: Router, leg: Leg, options: DrawingOptions) -> Json:
    network, drive = router.network, (leg.edges, leg.first_fraction, leg.last_fraction)
    manner = {
        "mode": "cycling" if router.vehicle.kind == "bike" else "driving",
        "driving_side": "left" if keeps_left(network) else "right",
    }
    steps = detailed_steps(network, *drive, leg.times) if options.steps else []
    metres: Counter[str] = Counter()
    for detail in steps:
        metres[detail.step.name] += round(detail.step.distance_m)
    longest = [name for name, _ in metres.most_common() if name][:2]
    described: Json = _totals([leg]) | {
        "summary": ", ".join(name for name in metres if name in longest),
        "steps": [_step(detail, options) | manner for detail in steps],
    }
    if options.overview == "by_legs":
        line = trace(network, *drive)
        described["geometry"] = _geometry(line.lat, line.lon, options)
    if wanted := set(options.annotations) - {"false"}:
        notes = _annotations(network, leg)
        described["annotation"] = {name: notes[name] for name in notes if wanted & {name, "true"}}
        if wanted & {"datasources", "true"}:
            described["annotation"]["metadata"] = {"datasource_names": ["fleetwire"]}
    return described


def _step(detail: DetailedStep, options: DrawingOptions) -> Json:
    step = detail.step
    maneuver = {
        "type": step.type,
        "modifier": step.modifier,
        "exit": step.exit,
        "instruction": step.instruction,
        "location": location(step.lat, step.lon),
        "bearing_before": detail.bearing_before,
        "bearing_after": detail.bearing_after,
    }
    return _present(
        {
            "name": step.name,
            "ref": detail.ref or None,
            "distance": round(step.distance_m, 1),
            "duration": round(step.duration_s, 1),
            "weight": round(step.duration_s, 1),
            "geometry": _geometry(detail.lat, detail.lon, options),
            "maneuver": _present(maneuver),
            "intersections": [_intersection(crossing) for crossing in detail.intersections],
        }
    )


def _intersection(crossing: Intersection) -> Json:
    roads = {"bearings": crossing.bearings, "entry": crossing.entry}
    taken = _present({"in": crossing.arriving, "out": crossing.leaving})
    return {"location": location(crossing.lat, crossing.lon)} | roads | taken


def _annotations(network: Network, leg: Leg) -> Json:
    """One value for each straight piece of the leg's line, and one node for each of its points."""
    line = trace(network, leg.edges, leg.first_fraction, leg.last_fraction)
    metres = distance_m(line.lat[:-1], line.lon[:-1], line.lat[1:], line.lon[1:])
    along = np.concatenate(([0], metres.cumsum()))
    edge_ends = np.concatenate(([0], along[line.edge_ends]))
    seconds, weights = (np.diff(np.interp(along, edge_ends, totals)) for totals in (leg.times, leg.costs))
    return {
        "distance": metres.round(2),
        "duration": seconds.round(2),
        "weight": weights.round(2),
        "speed": np.divide(metres, seconds, out=np.zeros_like(metres), where=seconds > 0).round(1),
        "datasources": [0] * len(metres),
        "nodes": source_ids(network, _points_around(network, leg)),
    }


def _points_around(network: Network, leg: Leg) -> U32:
    """The points passed, with the one behind the start and the one beyond the end."""
    shapes, last = network.shapes, len(leg.edges) - 1
    passed = []
    for index, edge in enumerate(leg.edges.tolist()):
        slots = slice(*shapes.first_slot[edge : edge + 2])
        start, end = leg.first_fraction if index == 0 else 0, leg.last_fraction if index == last else 1
        behind = max(0, int(shapes.fraction[slots].searchsorted(start + _SAME_FRACTION)) - 1)
        beyond = shapes.fraction[slots].searchsorted(end - _SAME_FRACTION)
        passed.append(shapes.point[slots][behind + (index > 0) : beyond + 1])
    return np.concatenate(passed)


def _simplified(lat: F64, lon: F64) -> tuple[F64, F64]:
    tolerance = max(np.ptp(lat), np.ptp(lon)) / _OVERVIEW_PIXELS
    line = shapely.simplify(shapely.linestrings(lon, lat), tolerance, preserve_topology=False)
    kept = shapely.get_coordinates(line)
    return (kept[:, 1], kept[:, 0]) if len(kept) else (lat, lon)


def _geometry(lat: F64, lon: F64, options: DrawingOptions) -> str | Json:
    if options.geometries == "geojson":
        return {"type": "LineString", "coordinates": np.column_stack([lon, lat]).round(6)}
    return encode_polyline(lat, lon, 6 if options.geometries == "polyline6" else 5)


def _present(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}
