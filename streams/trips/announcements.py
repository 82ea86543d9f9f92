"""The messages about a trip: its route, its ETAs, and alerts about late stops."""

from typing import Any

from graphstore.directions.steps import leg_steps
from graphstore.network.geometry import trace_legs
from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas, StopEta
from schemas.messages.reroutes import Decision, Reroute, RouteLeg, Status
from streams.trips.deciding.reasons import Why
from streams.trips.journey import Journey, Vehicle

# An alert is withdrawn only with time to spare, so that it does not come and go.
_SPARE_SHARE = 0.02
_MAX_SPARE_S = 30.0


class Announcer:
    """Each message takes the vehicle's next revision or sequence number, and notes what it told."""

    def __init__(self, weights: Weights, eta_change_s: float) -> None:
        self._weights = weights
        self._eta_change_s = eta_change_s

    def route(
        self, vehicle: Vehicle, journey: Journey, why: Why, decision: Decision | None, now: float
    ) -> Reroute:
        """The courses must have just been reviewed."""
        status: Status = "blocked" if journey.blocked else "ok"
        if not journey.courses:
            return self.ending(vehicle, journey, status, why, now)
        network, legs = self._weights.network, [course.timing for course in journey.courses]
        line = trace_legs(network, [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs])
        route_legs = [
            RouteLeg(
                stop_index=stop,
                stop_id=journey.trip.stops[stop].id,
                last_point=last_point,
                distance_m=round(leg.distance_m, 1),
                duration_s=round(leg.duration_s, 3),
                eta=to_time(leg.arrive_at),
                steps=leg_steps(network, leg.edges, leg.first_fraction, leg.last_fraction, leg.times),
            )
            for stop, (leg, last_point) in enumerate(
                zip(legs, line.leg_ends, strict=True), len(journey.visits)
            )
        ]
        return Reroute(
            **self._route_head(vehicle, journey, status, why, now),
            depart_at=to_time(legs[0].depart_at),
            nodes=line.nodes,
            polyline6=line.polyline6,
            distance_m=round(sum(leg.distance_m for leg in legs), 1),
            duration_s=round(legs[-1].arrive_at - legs[0].depart_at, 3),
            eta=route_legs[-1].eta,
            legs=route_legs,
            decision=decision,
            leaves_closure=any(course.excused for course in journey.courses),
            cost=round(journey.remaining_cost, 3),
            total_cost=round(journey.driven_cost + journey.remaining_cost, 3),
            leave_by=None if journey.leave_by is None else to_time(journey.leave_by),
        )

    def ending(self, vehicle: Vehicle, journey: Journey, status: Status, why: Why, now: float) -> Reroute:
        """A message with no roads to drive."""
        return Reroute(
            **self._route_head(vehicle, journey, status, why, now),
            eta=to_time(journey.visits[-1]) if status == "completed" else None,
            total_cost=round(journey.driven_cost, 3),
        )

    def times(self, vehicle: Vehicle, journey: Journey, now: float, always: bool) -> list[Etas | Alert]:
        """ETAs if one has moved materially or `always`, and an alert for each stop whose lateness has."""
        etas: list[float | None] = [*journey.visits, *(course.timing.arrive_at for course in journey.courses)]
        etas += [None] * (len(journey.waypoints) - len(etas))
        turned = [stop for stop, eta in enumerate(etas) if self._has_turned(journey, stop, eta, now)]
        told = zip((*etas, journey.leave_by), (*journey.told_etas, journey.told_leave_by), strict=False)
        if not (always or turned or any(self._has_moved(new, old) for new, old in told)):
            return []
        journey.told_etas, journey.told_leave_by = etas, journey.leave_by
        journey.told_late = sorted(set(journey.told_late) ^ set(turned))
        stops = [self._stop(journey, stop, eta) for stop, eta in enumerate(etas)]
        update = Etas(
            **self._times_head(vehicle, journey, now),
            revision=vehicle.revision,
            weights_version=self._weights.version,
            stops=stops,
            leave_by=None if journey.leave_by is None else to_time(journey.leave_by),
        )
        alerts = [
            Alert(
                **self._times_head(vehicle, journey, now),
                kind="late" if stop in journey.told_late else "on_time",
                **stops[stop].model_dump(exclude={"status"}),
            )
            for stop in turned
        ]
        return [update, *alerts]

    def _has_moved(self, new: float | None, old: float | None) -> bool:
        return new is not old if new is None or old is None else abs(new - old) >= self._eta_change_s

    def _has_turned(self, journey: Journey, stop: int, eta: float | None, now: float) -> bool:
        due = journey.waypoints[stop].due
        if journey.trip.stops[stop].due is None:
            return False
        if stop not in journey.told_late:
            return eta is None or eta > due
        return eta is not None and eta <= due - min(_MAX_SPARE_S, _SPARE_SHARE * max(eta - now, 0))

    def _stop(self, journey: Journey, stop: int, eta: float | None) -> StopEta:
        return StopEta(
            stop_index=stop,
            stop_id=journey.trip.stops[stop].id,
            status="visited" if stop < len(journey.visits) else "blocked" if eta is None else "pending",
            eta=None if eta is None else to_time(eta),
            due=journey.trip.stops[stop].due,
            late_s=0 if eta is None else round(max(0.0, eta - journey.waypoints[stop].due), 1),
        )

    def _route_head(
        self, vehicle: Vehicle, journey: Journey, status: Status, why: Why, now: float
    ) -> dict[str, Any]:
        vehicle.revision += 1
        return {
            "vehicle_id": vehicle.vehicle_id,
            "trip_id": journey.trip.trip_id,
            "revision": vehicle.revision,
            "status": status,
            "reason": why.reason,
            "detail": why.detail,
            "event_ids": list(why.event_ids),
            "weights_version": self._weights.version,
            "network": self._weights.network.fingerprint,
            "time": to_time(now),
        }

    def _times_head(self, vehicle: Vehicle, journey: Journey, now: float) -> dict[str, Any]:
        vehicle.sequence += 1
        return {
            "vehicle_id": vehicle.vehicle_id,
            "trip_id": journey.trip.trip_id,
            "plan_id": journey.trip.plan_id,
            "sequence": vehicle.sequence,
            "time": to_time(now),
        }
