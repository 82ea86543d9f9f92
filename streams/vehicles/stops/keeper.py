"""Records arrivals, departures and outcomes on a vehicle's trip, and tells of each. It searches no route."""

from typing import Any

from graphstore.traffic.weights import Weights
from schemas.base import to_time
from schemas.messages.stops import EventKind, Outcome, Source, StopReport
from streams.vehicles.eta_error import record_arrival
from streams.vehicles.stops.dwell import SAME_ADDRESS_M, Dwell, metres
from streams.vehicles.stops.events import stop_event
from streams.vehicles.stops.reports import stop_of
from streams.vehicles.stops.state import ORDER_KINDS, StopState
from streams.vehicles.tracking.standing import Stand
from streams.vehicles.tracking.tracker import Tracker
from streams.vehicles.trips.active_trip import ActiveTrip, Vehicle, digest
from streams.vehicles.trips.output import Output

PAST_STOPS_KEPT = 100  # beside those of the vehicle's latest plan or trip

_TOLD = {"report_id", "reason", "note", "recipient", "proof_url", "retry_after"}


class StopKeeper:
    """After each call that changes a trip, its route must be reviewed."""

    def __init__(self, weights: Weights, tracker: Tracker, output: Output) -> None:
        self._weights, self._tracker, self._output = weights, tracker, output

    def begin(self, vehicle: Vehicle, journey: ActiveTrip) -> None:
        """Carry over what has happened at the stops that the plan's earlier trips had too."""
        plan_id = journey.trip.plan_id
        known = {each.id: each for each in vehicle.past if plan_id and each.plan_id == plan_id}
        for index, stop in enumerate(journey.trip.stops):
            if (state := known.get(stop.id)) and state.continues_as(stop):
                vehicle.past.remove(known.pop(stop.id))
                state.trip_id, state.index, journey.states[index] = journey.trip.trip_id, index, state
                if state.visited_at is not None:
                    journey.strike(index, state.visited_at)

    def announce_plan(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> None:
        """Tell of the named stops of a trip that no plan tells of."""
        legs = {
            index: course.timing for index, course in zip(journey.remaining, journey.courses, strict=False)
        }
        for index, stop in enumerate(journey.trip.stops):
            if stop.id and not journey.trip.plan_id:
                more: dict[str, Any] = {"details": stop.details}
                if leg := legs.get(index):
                    more |= {"eta": to_time(leg.arrive_at), "distance_m": round(leg.distance_m, 1)}
                    more["driving_s"] = round(leg.duration_s, 1)
                self._tell(vehicle, journey.state(index), "planned", "dispatcher", now, **more)

    def cancel(self, vehicle: Vehicle, journey: ActiveTrip, now: float, keep: set[str | None]) -> None:
        """Tell of the named stops that will not be made. What becomes of a plan's orders, the plan says."""
        trip = journey.trip
        for index in journey.remaining:
            stop = trip.stops[index]
            if stop.id and stop.id not in keep and not (trip.plan_id and (stop.order_id or not stop.kind)):
                source: Source = "planner" if trip.plan_id else "dispatcher"
                self._tell(vehicle, journey.state(index), "cancelled", source, now, **_driven(journey))

    def archive(self, vehicle: Vehicle, journey: ActiveTrip) -> None:
        """Keep the stops of a trip that is over, for reports that come late."""
        stops, plan_id = journey.trip.stops, journey.trip.plan_id
        unvisited = [index for index in journey.remaining if stops[index].kind in ORDER_KINDS]
        own = [journey.state(index) for index in (*journey.visits, *unvisited)]
        recent = len(vehicle.past) - PAST_STOPS_KEPT
        vehicle.past = [
            each
            for n, each in enumerate(vehicle.past)
            if n >= recent or (plan_id and each.plan_id == plan_id)
        ] + own

    def pass_by(self, vehicle: Vehicle, journey: ActiveTrip, time: float) -> None:
        """The fixes have come to the next stop, which is a waypoint or was served between two of them."""
        self.leave(vehicle, time)
        index = journey.remaining[0]
        self._arrive_by_gps(vehicle, journey, index, time)
        if (
            not any(state.service_s or journey.trip.confirm for state in vehicle.present())
            and journey.remaining
        ):
            self.leave(vehicle, time)

    def judge_stand(self, vehicle: Vehicle, journey: ActiveTrip, stand: Stand, now: float) -> bool:
        """Returns whether the stand is an arrival."""
        tracker, slot = self._tracker, vehicle.slot
        found = Dwell(self._weights.network, journey, vehicle.present(), stand, tracker.dwell_s).judge()
        tracker.look_again(slot, found.look_after_s if found.stop is None else stand.duration_s)
        if found.stop is None:
            return False
        tracker.update(slot, journey, now)
        self.leave(vehicle, found.arrived_at)
        self._arrive_by_gps(vehicle, journey, found.stop, found.arrived_at)
        tracker.park(slot, stand.lat, stand.lon, stand.until)
        return True

    def leave(self, vehicle: Vehicle, time: float) -> None:
        """The vehicle has left where it was parked. That is an event only if fixes show when."""
        is_seen = self._tracker.has_fixes_near(vehicle.slot, time)
        for state in vehicle.present():
            state.present = False
            if is_seen and state.kind != "end":
                self._tell(vehicle, state, "departed", "gps", max(time, state.arrived_at or 0))
        if vehicle.journey and vehicle.journey.left_at is None:
            vehicle.journey.left_at = time
        self._tracker.unpark(vehicle.slot)

    def report(self, vehicle: Vehicle, report: StopReport, now: float) -> bool:
        """Returns whether it changed anything. Raises InputError if the vehicle has had no such stop."""
        state, time = stop_of(vehicle, report), report.time.timestamp()
        if state is None or not (
            state.arrived_at is None if report.outcome == "arrived" else state.yields_to(report)
        ):
            return False
        state.note_report(digest(report.report_id.encode()))
        journey, more = vehicle.journey, report.model_dump(include=_TOLD)
        is_ahead = journey and journey.states.get(state.index) is state and state.index in journey.remaining
        if journey and is_ahead:
            more |= self._visit_by_report(vehicle, journey, state, report, now)
        if report.outcome == "arrived":
            state.arrived_at = time
            self._tell(vehicle, state, "arrived", report.source, time, **more)
            self._presume_delivered(vehicle, state, report.source)
        else:
            self._settle(vehicle, state, report.outcome, report.source, time, **more)
        if journey:
            self._take_breaks(vehicle, journey, time, report.source)
            journey.shorten_hold(vehicle.present() or [state], now)
        return True

    def give_up_remaining(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> None:
        """A vehicle at the end of its trip does not set out again for the stops that it has not made."""
        if journey.remaining and any(journey.trip.stops[index].kind == "end" for index in journey.visits):
            for index in list(journey.remaining):
                reason = "The road was closed" if index in journey.put_off else "The trip ended without it"
                journey.strike(index, now)
                self._settle(vehicle, journey.state(index), "skipped", "planner", now, reason=reason)

    def _arrive_by_gps(self, vehicle: Vehicle, journey: ActiveTrip, index: int, time: float) -> None:
        """Stops that follow at the same address are reached with it, and served one after the other."""
        stop, more = journey.trip.stops[index], self._forecast(journey, index, time)
        for each in [*journey.passed_on_the_way(index), index]:
            self._arrive(vehicle, journey, each, time, "gps", **(more if each == index else {}))
        following = index + 1
        while (
            following in journey.remaining
            and metres(journey.trip.stops[following], stop.lat, stop.lon) <= SAME_ADDRESS_M
        ):
            if journey.trip.stops[following].kind != "break" or following == journey.remaining[0]:
                self._arrive(vehicle, journey, following, time, "gps")
            following += 1
        self._take_breaks(vehicle, journey, time, "gps")
        self._tracker.park(vehicle.slot, *self._tracker.spot(journey, index), time)

    def _arrive(
        self, vehicle: Vehicle, journey: ActiveTrip, index: int, time: float, source: Source, **more: Any
    ) -> None:
        state = journey.state(index)
        self._tracker.move_to_stop(journey, index, time)
        state.arrived_at, state.present = time, True
        self._tell(vehicle, state, "arrived", source, time, **more, **_driven(journey))
        self._presume_delivered(vehicle, state, source)

    def _presume_delivered(self, vehicle: Vehicle, state: StopState, source: Source) -> None:
        """Without `confirm`, arrival ends an order until a report says otherwise."""
        if not state.confirm and state.order_id and state.kind in (None, "delivery") and not state.outcome:
            self._settle(vehicle, state, "delivered", source, state.arrived_at or 0)
            state.outcome_source = "gps"

    def _visit_by_report(
        self, vehicle: Vehicle, journey: ActiveTrip, state: StopState, report: StopReport, now: float
    ) -> dict[str, Any]:
        """The vehicle is put at the stop, unless its fixes or a later visit say that it is elsewhere."""
        tracker, time, index = self._tracker, report.time.timestamp(), state.index
        tracker.update(vehicle.slot, journey, now)
        went_there = report.outcome != "skipped" and (
            report.source == "driver" or report.outcome == "arrived"
        )
        for each in journey.passed_on_the_way(index) if went_there else ():
            journey.strike(each, time)
            journey.state(each).arrived_at = time
            self._tell(vehicle, journey.state(each), "arrived", report.source, time)
        is_latest = time >= max(journey.visits.values(), default=0)
        if not (went_there and is_latest) or tracker.is_elsewhere(vehicle.slot, journey, index, time):
            journey.strike(index, time)
            return _driven(journey)
        halted_at = (
            None
            if report.outcome == "arrived"
            else tracker.standing_since(vehicle.slot, journey, index, time)
        )
        arrived_at = (
            max(halted_at, *journey.visits.values(), *(each.outcome_at for each in vehicle.present()), 0)
            if halted_at
            else time
        )
        more = self._forecast(journey, index, arrived_at) if halted_at or report.outcome == "arrived" else {}
        self.leave(vehicle, arrived_at)
        tracker.move_to_stop(journey, index, arrived_at)
        tracker.park(vehicle.slot, *tracker.spot(journey, index), time, around_fix=True)
        state.present = True
        if not halted_at:
            return more | _driven(journey)
        state.arrived_at = arrived_at  # the stand was too short, or too near another stop, to count by itself
        self._tell(vehicle, state, "arrived", "gps", arrived_at, **more, **_driven(journey))
        return {}

    def _take_breaks(self, vehicle: Vehicle, journey: ActiveTrip, time: float, source: Source) -> None:
        while journey.remaining and journey.is_taken_on_the_spot(journey.remaining[0]):
            state = journey.state(journey.remaining[0])
            journey.rest(state.index, time)
            state.arrived_at, state.present = time, True
            self._tell(vehicle, state, "arrived", source, time)

    def _settle(
        self, vehicle: Vehicle, state: StopState, outcome: Outcome, source: Source, time: float, **more: Any
    ) -> None:
        corrects, state.outcome, state.outcome_source = state.outcome, outcome, source
        state.outcome_at = max(time, state.outcome_at) if source == "dispatcher" else time
        self._tell(vehicle, state, outcome, source, time, corrects=corrects, **more)

    def _forecast(self, journey: ActiveTrip, index: int, time: float) -> dict[str, Any]:
        """How long the drive took, and the arrival that was forecast when it began."""
        if journey.left_at is None or time <= journey.left_at:
            return {}
        found: dict[str, Any] = {"driven_s": round(time - journey.left_at, 1)}
        if journey.forecast and journey.forecast[0] == index:
            found["eta"] = to_time(journey.left_at + journey.forecast[1])
            record_arrival(self._weights.spread, journey.forecast[1], time - journey.left_at)
        return found

    def _tell(
        self, vehicle: Vehicle, state: StopState, kind: EventKind, source: Source, time: float, **more: Any
    ) -> None:
        self._output.announcements.append(stop_event(vehicle, state, kind, source, time, **more))
        self._output.changed.add(vehicle.slot)


def _driven(journey: ActiveTrip) -> dict[str, float]:
    """The distance since it was last told."""
    driven_m, journey.untold_m = journey.untold_m, 0.0
    return {"driven_m": round(driven_m, 1)} if driven_m else {}
