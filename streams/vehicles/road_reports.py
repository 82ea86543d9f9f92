"""Turns a driver's word on the road into a road event, which on confirmation holds for the whole fleet."""

from itertools import pairwise

import numpy as np
import orjson
import polyline

from graphstore.network.earth import bearing_deg, distance_m
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.errors import InputError
from schemas.messages.road_events import GeoPoint, Location, RoadEvent, RoadReport, Sighting
from streams.vehicles.reader import Position, VehicleView
from streams.vehicles.rerouting.sightings import JAM_SPEED_MPS
from streams.vehicles.trips.active_trip import digest

PREFIX = "report:"
NEAR_M = 300.0
FRESH_S = 300.0  # of the report, and of the vehicle's last fix
UNCONFIRMED_S = 1_800.0
CONFIRMED_S = {"blocked": 7_200.0, "jam": 1_800.0}

_AHEAD_M = 30.0
_STEP_M = 5.0
_ON_ROUTE_M = 40.0
_WORDS = {"blocked": "the road is blocked", "jam": "a jam"}


def event_of(report: RoadReport, view: VehicleView, now: float) -> RoadEvent:
    """An event that changes nobody's weights. Raises InputError unless the vehicle is there, and now."""
    position = view.position
    if report.time and now - report.time.timestamp() > FRESH_S:
        raise InputError(f"time: the report is over {FRESH_S / 60:.0f} minutes old")
    if position is None or now - position.time > FRESH_S:
        raise InputError(f"vehicle {report.vehicle_id!r} has sent no position for {FRESH_S / 60:.0f} minutes")
    lat, lon, heading_deg = report.lat, report.lon, report.heading_deg
    if lat is None or lon is None:
        lat, lon, heading_deg = _just_ahead(position, view.reroute)
    elif (away_m := distance_m(lat, lon, position.lat, position.lon)) > NEAR_M:
        raise InputError(f"the place is {away_m:.0f} m from the vehicle; the limit is {NEAR_M:.0f} m")
    direction = "both" if report.kind == "blocked" else None
    place = {"geometry": GeoPoint(coordinates=[lon, lat]), "heading_deg": heading_deg, "direction": direction}
    note = f": {report.note[:500]}" if report.note else ""
    return RoadEvent(
        event_id=PREFIX + digest(repr((report.vehicle_id, report.report_id)).encode()),
        time=to_time(now),
        kind="slowdown",
        factor=1,
        location=Location.parse(place),
        ends_at=to_time(now + UNCONFIRMED_S),
        description=f"{report.vehicle_id} reports {_WORDS[report.kind]}{note}",
        source="drivers",
        unconfirmed=Sighting(vehicle_id=report.vehicle_id, kind=report.kind),
    )


def confirmed(event: RoadEvent, now: float) -> RoadEvent:
    """The same event as the whole fleet is to heed it."""
    assert event.unconfirmed is not None
    kind = event.unconfirmed.kind
    effect = {"kind": "closure"} if kind == "blocked" else {"speed_mps": JAM_SPEED_MPS}
    times = {
        "time": to_time(max(now, event.time.timestamp() + 0.001)),
        "ends_at": to_time(now + CONFIRMED_S[kind]),
    }
    return event.model_copy(update={"unconfirmed": None, "factor": None} | effect | times)


def seconded(weights: Weights, event_id: str, now: float) -> list[Incident]:
    """An unconfirmed report and other vehicles' of the same on the same road, confirmed or oldest first."""
    own = weights.incidents.get(event_id)
    if own is None or own.unconfirmed is None:
        return []
    seen = own.unconfirmed
    others = [
        each
        for each in weights.incidents_on(own.edges)
        if each.event_id.startswith(PREFIX) and each.periods[-1, 1] > now and _agrees(each, seen)
    ]
    return (
        sorted([own, *others], key=lambda each: (bool(each.unconfirmed), each.time, each.event_id))
        if others
        else []
    )


def _agrees(incident: Incident, seen: Sighting) -> bool:
    if other := incident.unconfirmed:
        return other.kind == seen.kind and other.vehicle_id != seen.vehicle_id
    return (incident.kind == "closure") == (seen.kind == "blocked")


def _just_ahead(position: Position, reroute: bytes | None) -> tuple[float, float, float | None]:
    """A spot on the vehicle's route with its heading, since a driver stops before an obstacle, not in it."""
    points = polyline.decode(orjson.loads(reroute).get("polyline6", ""), 6) if reroute else []
    spots = [
        (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), float(bearing_deg(*a, *b)) % 360)
        for a, b in pairwise(points)
        if (length_m := float(distance_m(*a, *b)))
        and distance_m(*a, position.lat, position.lon) < length_m + NEAR_M
        for share in (np.arange(_STEP_M / 2, length_m, _STEP_M) / length_m).tolist()
    ]
    away_m = [float(distance_m(lat, lon, position.lat, position.lon)) for lat, lon, _ in spots]
    first = next((at for at, metres in enumerate(away_m) if metres <= _ON_ROUTE_M), None)
    if first is None:
        return position.lat, position.lon, position.heading_deg
    nearest = min(
        range(first, min(first + int(2 * _ON_ROUTE_M / _STEP_M), len(spots))), key=away_m.__getitem__
    )
    return spots[min(nearest + int(_AHEAD_M / _STEP_M), len(spots) - 1)]
