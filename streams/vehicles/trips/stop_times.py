"""A trip's ETAs with their ranges, and the alerts about stops that are likely to be late."""

from typing import NamedTuple

from graphstore.traffic.ranges import TripRange
from graphstore.traffic.weights import Weights
from schemas.base import SCHEMA_VERSION, to_time
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.stops.state import StopState
from streams.vehicles.trips.active_trip import ActiveTrip, Vehicle
from streams.vehicles.trips.output import Announcement, Fields, optional_time, present

# An alert is withdrawn only with time to spare, so that it does not come and go.
_SPARE_SHARE = 0.02
_MAX_SPARE_S = 30.0


class _Range(NamedTuple):
    p10: float
    p90: float
    chance_late: float


class StopTimes:
    """Each message takes the vehicle's next sequence number, and notes what it told."""

    def __init__(self, weights: Weights, settings: ReroutingSettings) -> None:
        self._weights, self._settings = weights, settings

    def tell(self, vehicle: Vehicle, journey: ActiveTrip, now: float, always: bool) -> list[Announcement]:
        """ETAs if one has moved materially or `always`, and an alert for each stop whose lateness has."""
        etas: list[float | None] = [journey.visits.get(stop) for stop in range(len(journey.waypoints))]
        for stop, course in zip(journey.remaining, journey.courses, strict=False):
            etas[stop] = course.timing.arrive_at
        turned = [stop for stop, eta in enumerate(etas) if self._has_crossed_due(journey, stop, eta, now)]
        told = zip((journey.leave_by, *etas), (journey.told_leave_by, *journey.told_etas), strict=False)
        is_news = always or any(self._has_moved(new, old) for new, old in told)
        ranges = self._ranges(journey, now) if is_news or turned else {}
        turned = [
            stop
            for stop in turned
            if stop in journey.told_late
            or stop not in ranges
            or ranges[stop].chance_late >= self._settings.late_chance
        ]
        if not (is_news or turned):
            return []
        journey.told_etas, journey.told_leave_by = etas, journey.leave_by
        journey.told_late = sorted(set(journey.told_late) ^ set(turned))
        stops = [self._stop(journey, stop, eta, ranges.get(stop)) for stop, eta in enumerate(etas)]
        found = [self._etas(vehicle, journey, stops, now)]
        for stop in turned:
            news = {name: value for name, value in stops[stop].items() if name in Alert.model_fields}
            news["kind"] = "late" if stop in journey.told_late else "on_time"
            news["chance_late"] = round(ranges[stop].chance_late, 2) if stop in ranges else None
            found.append(Announcement.of(Alert, self._head(vehicle, journey, now) | news))
        return found

    def of_cancelled(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> Announcement:
        """No stop of a cancelled trip is pending."""
        stops = [self._stop(journey, stop, time, None) for stop, time in sorted(journey.visits.items())]
        journey.leave_by = None
        return self._etas(vehicle, journey, stops, now)

    def _etas(self, vehicle: Vehicle, journey: ActiveTrip, stops: list[Fields], now: float) -> Announcement:
        plan_id = journey.trip.plan_id
        earlier = [
            _earlier(each) for each in vehicle.past if plan_id and each.plan_id == plan_id and each.visited_at
        ]
        fields = {
            "revision": vehicle.revision,
            "weights_version": self._weights.version,
            "stops": stops,
            "earlier_stops": earlier or None,
            "fix_gap_s": journey.fix_gap_s,
            "leave_by": optional_time(journey.leave_by),
        }
        return Announcement.of(Etas, self._head(vehicle, journey, now) | fields)

    def _ranges(self, journey: ActiveTrip, now: float) -> dict[int, _Range]:
        clock, ranges = TripRange(self._weights.spread), {}
        if journey.visits and journey.parked and journey.hold_until > now:
            clock.serve(
                min(journey.hold_until - now, journey.waypoints[next(reversed(journey.visits))].service_s)
            )
        for stop, course in zip(journey.remaining, journey.courses, strict=False):
            waypoint, eta = journey.waypoints[stop], course.timing.arrive_at
            clock.drive(course.timing.duration_s)
            ranges[stop] = _Range(
                max(eta - clock.early_s, min(now, eta)),
                eta + clock.late_s,
                clock.chance_late(waypoint.due - eta),
            )
            clock.wait(waypoint.ready - eta)
            if journey.trip.stops[stop].kind != "break":
                clock.serve(waypoint.service_s)
        return ranges

    def _has_moved(self, new: float | None, old: float | None) -> bool:
        return new is not old if new is None or old is None else abs(new - old) >= self._settings.eta_change_s

    def _has_crossed_due(self, journey: ActiveTrip, stop: int, eta: float | None, now: float) -> bool:
        due = journey.waypoints[stop].due
        if journey.trip.stops[stop].due is None:
            return False
        if stop not in journey.told_late:
            return eta is None or eta > due
        return eta is not None and eta <= due - min(_MAX_SPARE_S, _SPARE_SHARE * max(eta - now, 0))

    def _stop(self, journey: ActiveTrip, stop: int, eta: float | None, within: _Range | None) -> Fields:
        due, state = journey.waypoints[stop].due, journey.states.get(stop)
        fields = {
            "stop_index": stop,
            "stop_id": journey.trip.stops[stop].id,
            "status": "visited" if stop in journey.visits else "blocked" if eta is None else "pending",
            "eta": optional_time(eta),
            "due": journey.trip.stops[stop].due and to_time(due),
            "late_s": 0.0 if eta is None else round(max(0.0, eta - due), 1),
            "eta_p10": within and to_time(within.p10),
            "eta_p90": within and to_time(within.p90),
            "outcome": state and state.outcome,
        }
        return present(fields) | journey.notes.get(stop, {})

    def _head(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> Fields:
        vehicle.sequence += 1
        return {
            "schema_version": SCHEMA_VERSION,
            "vehicle_id": vehicle.vehicle_id,
            "trip_id": journey.trip.trip_id,
            "plan_id": journey.trip.plan_id,
            "sequence": vehicle.sequence,
            "time": to_time(now),
        }


def _earlier(state: StopState) -> Fields:
    fields = {
        "stop_index": state.index,
        "stop_id": state.id,
        "status": "visited",
        "eta": optional_time(state.visited_at),
        "due": optional_time(state.due),
        "late_s": round(max((state.visited_at or 0) - state.due, 0.0), 1) if state.due else 0.0,
        "outcome": state.outcome,
        "trip_id": state.trip_id,
    }
    return present(fields)
