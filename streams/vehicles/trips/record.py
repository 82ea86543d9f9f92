"""A vehicle as it is stored in Redis and on `fleet.vehicle-state`, so that any process can take it over."""

import base64
from typing import Any

import numpy as np
import orjson

from graphstore.network.geometry import position
from graphstore.network.model import Network, Place
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.base import SCHEMA_VERSION, Message, Model, Point
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.trips import Trip
from streams.vehicles.stops.state import StopState
from streams.vehicles.trips.active_trip import ActiveTrip, Course, Vehicle
from streams.vehicles.trips.snap_trip import place_trip

# Stored just as they are held.
_VEHICLE_FIELDS = ("revision", "sequence", "seen", "issued", "cancelled_at", "past")
_JOURNEY_FIELDS = (
    "hold_until",
    "untold_m",
    "fix_gap_s",
    "driven_cost",
    "avoiding",
    "told_stops",
    "told_etas",
    "told_leave_by",
    "told_late",
)


class CourseRecord(Model):
    """The roads of one leg."""

    edges: str  # little-endian 32-bit numbers in base64
    first_fraction: float
    last_fraction: float
    excused: list[int] = []
    not_before: float = 0


class RoadsRecord(Model):
    """All that has edge ids. It means nothing on another network."""

    network: str
    places: list[tuple[int, float]]
    parked: bool
    history: list[int]
    courses: list[CourseRecord]


class JourneyRecord(Model):
    """An active trip. Fields with a default are absent from what the first release stored."""

    trip: Trip
    at: Point
    roads: RoadsRecord
    hold_until: float
    since: float | None = None
    visits: list[float]
    visited: list[int] | None = None  # the stop of each visit. Absent: the first ones, in order
    remaining: list[int] | None = None
    put_off: set[int] = set()
    states: list[StopState] = []
    untold_m: float = 0
    fix_gap_s: float | None = None
    driven_cost: float
    avoiding: list[str]
    told_stops: int
    told_etas: list[float | None]
    told_leave_by: float | None = None
    told_late: list[int]


class VehicleRecord(Message):
    """A vehicle, with its trip if it has one and the stops of its latest ones."""

    vehicle_id: str
    revision: int
    sequence: int
    seen: list[str]
    issued: float
    cancelled_at: float
    journey: JourneyRecord | None = None
    past: list[StopState] = []


def to_record(network: Network, vehicle: Vehicle) -> bytes:
    """An encoded VehicleRecord. A route too long for a message is left out, and found again on loading."""
    fields = {name: getattr(vehicle, name) for name in _VEHICLE_FIELDS}
    record = {"schema_version": SCHEMA_VERSION, "vehicle_id": vehicle.vehicle_id, **fields}
    if vehicle.journey:
        record["journey"] = journey = _journey_fields(network, vehicle.journey)
        if sum(len(course["edges"]) for course in journey["roads"]["courses"]) > MAX_MESSAGE_BYTES // 2:
            journey["roads"]["courses"] = []
    return orjson.dumps(record)


def from_record(weights: Weights, record: VehicleRecord, slot: int, now: float) -> Vehicle:
    """On another network, the vehicle is parked where it last was, with no route."""
    vehicle = Vehicle(record.vehicle_id, slot, **{name: getattr(record, name) for name in _VEHICLE_FIELDS})
    if stored := record.journey:
        since = stored.since or record.issued or now
        vehicle.journey = journey = place_trip(weights.network, stored.trip, stored.at, since, strict=False)
        _restore_stops(journey, stored)
        for name in _JOURNEY_FIELDS:
            setattr(journey, name, getattr(stored, name))
        if stored.roads.network == weights.network.fingerprint:
            _restore_roads(weights, journey, stored.roads, now)
    return vehicle


def _journey_fields(network: Network, journey: ActiveTrip) -> dict[str, Any]:
    if journey.places:
        lat, lon = position(network, journey.places[0])
    else:  # off this map
        point = [journey.trip.origin or journey.trip.stops[0], *journey.trip.stops][
            next(reversed(journey.visits), -1) + 1
        ]
        lat, lon = point.lat, point.lon
    courses = [
        {
            "edges": base64.b64encode(course.edges.astype("<u4", copy=False).tobytes()).decode(),
            "first_fraction": course.first_fraction,
            "last_fraction": course.last_fraction,
            "excused": sorted(course.excused),
            "not_before": course.not_before,
        }
        for course in journey.courses
    ]
    return {
        "trip": orjson.Fragment(journey.trip.encode()),
        "at": {"lat": lat, "lon": lon},
        "roads": {
            "network": network.fingerprint,
            "places": [(edge, fraction) for edge, fraction in journey.places],
            "parked": journey.parked,
            "history": journey.history,
            "courses": courses,
        },
        "since": journey.since,
        "visits": list(journey.visits.values()),
        "visited": list(journey.visits),
        "remaining": journey.remaining,
        "put_off": sorted(journey.put_off),
        "states": list(journey.states.values()),
        **{name: getattr(journey, name) for name in _JOURNEY_FIELDS},
    }


def _restore_stops(journey: ActiveTrip, stored: JourneyRecord) -> None:
    journey.visits = dict(zip(stored.visited or range(len(stored.visits)), stored.visits, strict=True))
    journey.remaining = stored.remaining or [
        index for index in journey.remaining if index not in journey.visits
    ]
    journey.put_off, journey.states = stored.put_off, {state.index: state for state in stored.states}
    for index in journey.visits.keys() - journey.states.keys():
        journey.state(index).arrived_at = journey.visits[index]


def _restore_roads(weights: Weights, journey: ActiveTrip, roads: RoadsRecord, now: float) -> None:
    router = router_for(weights, journey.trip.vehicle_class, journey.trip.length_weight)
    journey.places = [Place(*place) for place in roads.places]
    journey.parked, journey.history = roads.parked, tuple(roads.history)
    for course in roads.courses:
        edges = np.frombuffer(base64.b64decode(course.edges), "<u4").astype(np.uint32)
        rolling = not (journey.parked or journey.courses)
        leg = router.retime(edges, course.first_fraction, course.last_fraction, now, rolling=rolling)
        journey.courses.append(
            Course.of(leg, excused=frozenset(course.excused), not_before=course.not_before)
        )
