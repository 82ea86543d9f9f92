"""The messages about a trip: its route, its ETAs, and alerts about late stops.

They are encoded straight from plain data, because building their models would take longer than the search.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import orjson

from graphstore.directions.steps import leg_steps_json
from graphstore.network.geometry import trace_legs
from graphstore.traffic.weights import Weights
from schemas.base import SCHEMA_VERSION, to_time
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas
from schemas.messages.reroutes import Decision, Reroute, Status
from streams.vehicles.rerouting.reasons import Why
from streams.vehicles.trips.active_trip import ActiveTrip, Course, Vehicle

Fields = dict[str, Any]

# An alert is withdrawn only with time to spare, so that it does not come and go.
_SPARE_SHARE = 0.02
_MAX_SPARE_S = 30.0

_NO_ROADS = {"nodes": [], "polyline6": "", "distance_m": 0.0, "duration_s": 0.0, "legs": []}


class Announcement(NamedTuple):
    model: type[Reroute] | type[Etas] | type[Alert]
    vehicle_id: str
    value: bytes
    status: str = ""  # of a Reroute
    reason: str = ""

    @classmethod
    def of(cls, model: type[Reroute] | type[Etas] | type[Alert], fields: Fields) -> "Announcement":
        value = orjson.dumps(_present(fields), option=orjson.OPT_UTC_Z | orjson.OPT_SERIALIZE_NUMPY)
        return cls(model, fields["vehicle_id"], value, fields.get("status", ""), fields.get("reason", ""))


class Announcer:
    """Each message takes the vehicle's next revision or sequence number, and notes what it told."""

    def __init__(self, weights: Weights, eta_change_s: float) -> None:
        self._weights = weights
        self._eta_change_s = eta_change_s

    def route(
        self, vehicle: Vehicle, journey: ActiveTrip, why: Why, decision: Decision | None, now: float
    ) -> Announcement:
        """The courses must have just been reviewed. A route too long for one message has its first legs."""
        fields = self._route_head(vehicle, journey, "blocked" if journey.blocked else "ok", why, now)
        fields["decision"], fields["leave_by"] = decision, _time(journey.leave_by)
        fields["leaves_closure"] = any(course.excused for course in journey.courses)
        courses = journey.courses
        while True:
            found = Announcement.of(Reroute, fields | self._roads(journey, courses))
            if len(found.value) <= MAX_MESSAGE_BYTES or len(courses) == 1:
                journey.told_stops = len(journey.visits) + len(courses)
                return found
            courses = courses[: len(courses) // 2]

    def ending(
        self, vehicle: Vehicle, journey: ActiveTrip, status: Status, why: Why, now: float
    ) -> Announcement:
        fields = self._route_head(vehicle, journey, status, why, now) | _NO_ROADS
        eta = to_time(journey.visits[-1]) if status == "completed" else None
        return Announcement.of(
            Reroute, fields | {"eta": eta, "cost": 0.0, "total_cost": round(journey.driven_cost, 3)}
        )

    def times(self, vehicle: Vehicle, journey: ActiveTrip, now: float, always: bool) -> list[Announcement]:
        """ETAs if one has moved materially or `always`, and an alert for each stop whose lateness has."""
        etas: list[float | None] = [*journey.visits, *(course.timing.arrive_at for course in journey.courses)]
        etas += [None] * (len(journey.waypoints) - len(etas))
        turned = [stop for stop, eta in enumerate(etas) if self._has_turned(journey, stop, eta, now)]
        told = zip((journey.leave_by, *etas), (journey.told_leave_by, *journey.told_etas), strict=False)
        if not (always or turned or any(self._has_moved(new, old) for new, old in told)):
            return []
        journey.told_etas, journey.told_leave_by = etas, journey.leave_by
        journey.told_late = sorted(set(journey.told_late) ^ set(turned))
        stops = [self._stop(journey, stop, eta) for stop, eta in enumerate(etas)]
        update = self._times_head(vehicle, journey, now) | {
            "revision": vehicle.revision,
            "weights_version": self._weights.version,
            "stops": stops,
            "leave_by": _time(journey.leave_by),
        }
        found = [Announcement.of(Etas, update)]
        for stop in turned:
            news = {"status": None, "kind": "late" if stop in journey.told_late else "on_time"}
            found.append(Announcement.of(Alert, self._times_head(vehicle, journey, now) | stops[stop] | news))
        return found

    def _roads(self, journey: ActiveTrip, courses: Sequence[Course]) -> Fields:
        if not courses:
            return _NO_ROADS
        network, legs = self._weights.network, [course.timing for course in courses]
        drives = [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs]
        line, first = trace_legs(network, drives), len(journey.visits)
        described = [
            {
                "stop_index": first + index,
                "stop_id": journey.trip.stops[first + index].id,
                "last_point": line.leg_ends[index],
                "distance_m": round(leg.distance_m, 1),
                "duration_s": round(leg.duration_s, 3),
                "eta": to_time(leg.arrive_at),
                "steps": orjson.Fragment(leg_steps_json(network, *drives[index], leg.times)),
            }
            for index, leg in enumerate(legs)
        ]
        return {
            "depart_at": to_time(legs[0].depart_at),
            "distance_m": round(sum(leg.distance_m for leg in legs), 1),
            "duration_s": round(legs[-1].arrive_at - legs[0].depart_at, 3),
            "eta": described[-1]["eta"],
            "nodes": line.nodes if network.node_labels else network.points.source_id.take(line.passed),
            "polyline6": line.polyline6,
            "legs": [_present(leg) for leg in described],
        }

    def _has_moved(self, new: float | None, old: float | None) -> bool:
        return new is not old if new is None or old is None else abs(new - old) >= self._eta_change_s

    def _has_turned(self, journey: ActiveTrip, stop: int, eta: float | None, now: float) -> bool:
        due = journey.waypoints[stop].due
        if journey.trip.stops[stop].due is None:
            return False
        if stop not in journey.told_late:
            return eta is None or eta > due
        return eta is not None and eta <= due - min(_MAX_SPARE_S, _SPARE_SHARE * max(eta - now, 0))

    def _stop(self, journey: ActiveTrip, stop: int, eta: float | None) -> Fields:
        due = journey.waypoints[stop].due
        fields = {
            "stop_index": stop,
            "stop_id": journey.trip.stops[stop].id,
            "status": "visited" if stop < len(journey.visits) else "blocked" if eta is None else "pending",
            "eta": _time(eta),
            "due": journey.trip.stops[stop].due and to_time(due),
            "late_s": 0.0 if eta is None else round(max(0.0, eta - due), 1),
        }
        return _present(fields)

    def _route_head(
        self, vehicle: Vehicle, journey: ActiveTrip, status: Status, why: Why, now: float
    ) -> Fields:
        vehicle.revision += 1
        cost = journey.remaining_cost
        return {
            "schema_version": SCHEMA_VERSION,
            "vehicle_id": vehicle.vehicle_id,
            "trip_id": journey.trip.trip_id,
            "revision": vehicle.revision,
            "status": status,
            "reason": why.reason,
            "event_ids": why.event_ids,
            "detail": why.detail,
            "weights_version": self._weights.version,
            "network": self._weights.network.fingerprint,
            "time": to_time(now),
            "leaves_closure": False,
            "cost": round(cost, 3),
            "total_cost": round(journey.driven_cost + cost, 3),
        }

    def _times_head(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> Fields:
        vehicle.sequence += 1
        return {
            "schema_version": SCHEMA_VERSION,
            "vehicle_id": vehicle.vehicle_id,
            "trip_id": journey.trip.trip_id,
            "plan_id": journey.trip.plan_id,
            "sequence": vehicle.sequence,
            "time": to_time(now),
        }


def _time(seconds: float | None) -> datetime | None:
    return None if seconds is None else to_time(seconds)


def _present(fields: Fields) -> Fields:
    return {name: value for name, value in fields.items() if value is not None}
