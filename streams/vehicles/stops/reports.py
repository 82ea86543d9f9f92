"""Finds the stop that a report is about, on the vehicle's trip or an earlier one."""

from itertools import pairwise

from schemas.errors import InputError
from schemas.messages.stops import StopReport
from streams.vehicles.stops.state import StopState
from streams.vehicles.trips.active_trip import Vehicle, digest

_CLOCK_SLACK_S = 10.0


def stop_of(vehicle: Vehicle, report: StopReport) -> StopState | None:
    """The latest attempt that had begun by the report's time. None for a repeat. Raises InputError."""
    attempts = [each for each in _attempts(vehicle, report.stop_id) if _is_of_trip(each, report.trip_id)]
    if not attempts:
        trip = f" on trip {report.trip_id!r}" if report.trip_id else ""
        raise InputError(f"stop_id: vehicle {report.vehicle_id!r} has had no stop {report.stop_id!r}{trip}")
    if any(digest(report.report_id.encode()) in each.reports for each in attempts):
        return None
    time = report.time.timestamp()
    for attempt, earlier in pairwise(attempts):
        if attempt.since <= time + _CLOCK_SLACK_S and not _is_said_again(report, attempt, earlier):
            return attempt
    if attempts[-1].since <= time + _CLOCK_SLACK_S:
        return attempts[-1]
    # It is dated before them all, so its clock is wrong: take the first attempt of the latest plan or trip.
    latest = attempts[0].plan_id or attempts[0].trip_id
    return [each for each in attempts if (each.plan_id or each.trip_id) == latest][-1]


def _attempts(vehicle: Vehicle, stop_id: str) -> list[StopState]:
    """Newest first. Of a trip's stops with one id, such as a depot's, it takes the one that is in hand."""
    found = [each for each in reversed(vehicle.past) if each.stop_id == stop_id]
    if journey := vehicle.journey:
        stops = journey.trip.stops
        own = [journey.state(index) for index, stop in enumerate(stops) if (stop.id or str(index)) == stop_id]
        in_hand = [each for each in own if (each.present and not each.outcome) or each.visited_at is None]
        found = (in_hand[:1] or own[-1:]) + found
    return found


def _is_of_trip(state: StopState, trip_id: str | None) -> bool:
    """A plan's stops keep their ids from trip to trip, so any of its trips may be named."""
    return trip_id in (None, state.trip_id) or (trip_id or "").rpartition(":")[0] == state.plan_id


def _is_said_again(report: StopReport, attempt: StopState, earlier: StopState) -> bool:
    """A second tap on "failed" must not use up the attempt that the first one asked for."""
    not_begun = attempt.visited_at is None and report.time.timestamp() < (attempt.ready or attempt.since)
    same_order = attempt.plan_id == earlier.plan_id and attempt.attempt > earlier.attempt
    return same_order and not_begun and report.outcome == earlier.outcome
