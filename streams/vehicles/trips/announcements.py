"""The messages on `fleet.reroutes`: a trip's route, and its end."""

from collections.abc import Sequence

import orjson

from graphstore.directions.steps import leg_steps_json
from graphstore.network.geometry import trace_legs
from graphstore.traffic.weights import Weights
from schemas.base import SCHEMA_VERSION, to_time
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.messages.reroutes import Decision, Reroute, Status
from streams.vehicles.rerouting.reasons import Why
from streams.vehicles.trips.active_trip import ActiveTrip, Course, Vehicle
from streams.vehicles.trips.output import Announcement, Fields, optional_time, present

_NO_ROADS = {"nodes": [], "polyline6": "", "distance_m": 0.0, "duration_s": 0.0, "legs": []}


class Announcer:
    """Each message takes the vehicle's next revision, and notes what it told."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights

    def route(
        self, vehicle: Vehicle, journey: ActiveTrip, why: Why, decision: Decision | None, now: float
    ) -> Announcement:
        """The courses must have just been reviewed. A route too long for one message has its first legs."""
        fields = self._route_head(vehicle, journey, "blocked" if journey.blocked else "ok", why, now)
        fields["decision"], fields["leave_by"] = decision, optional_time(journey.leave_by)
        fields["old_route_eta"] = optional_time(why.old_route_eta)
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
        eta = to_time(max(journey.visits.values())) if status == "completed" else None
        return Announcement.of(
            Reroute, fields | {"eta": eta, "cost": 0.0, "total_cost": round(journey.driven_cost, 3)}
        )

    def _roads(self, journey: ActiveTrip, courses: Sequence[Course]) -> Fields:
        if not courses:
            return _NO_ROADS
        network, legs = self._weights.network, [course.timing for course in courses]
        drives = [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs]
        line = trace_legs(network, drives)
        described = [
            {
                "stop_index": journey.remaining[index],
                "stop_id": journey.trip.stops[journey.remaining[index]].id,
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
            "legs": [present(leg) for leg in described],
        }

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
