"""Keeps a fleet's routes current: which trips a change concerns, their review, and the messages after it."""

import logging
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from graphstore.arrays import U32
from graphstore.live.applied import Applied
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.messages.reroutes import Decision, Status
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.rerouting.agenda import Agenda, ReviewTask
from streams.vehicles.rerouting.cut_off import stays_cut_off
from streams.vehicles.rerouting.leave_by import update_leave_by
from streams.vehicles.rerouting.reasons import Why, explain, with_blockage
from streams.vehicles.rerouting.review import Review
from streams.vehicles.rerouting.sightings import Sightings
from streams.vehicles.rerouting.urgency import meeting_times
from streams.vehicles.tracking.tracker import Tracker
from streams.vehicles.trips.active_trip import ActiveTrip, Vehicle
from streams.vehicles.trips.announcements import Announcer
from streams.vehicles.trips.output import Output
from streams.vehicles.trips.stop_times import StopTimes

log = logging.getLogger(__name__)

_EASED_EVENTS = 64
_AVOIDED_EVENTS = 32


class Reviewed(NamedTuple):
    """A review whose messages are yet to be written."""

    vehicle: Vehicle
    journey: ActiveTrip
    why: Why | None  # None if its route is not to be published
    decision: Decision | None
    time: float


class Rerouter:
    """Vehicles are numbered by `slot`. `blocked` has those with a stop cut off."""

    def __init__(
        self, weights: Weights, tracker: Tracker, settings: ReroutingSettings, output: Output
    ) -> None:
        self.agenda = Agenda()
        self.blocked: set[int] = set()
        self._weights, self._tracker, self._settings, self._output = weights, tracker, settings, output
        self._announcer, self._times = Announcer(weights), StopTimes(weights, settings)
        self._sightings = Sightings(weights)
        self._diverted: dict[str, set[int]] = {}  # by the event that did it
        self._eased: dict[str, U32] = {}
        self._reissue: dict[int, Why] = {}

    def adopt(self, slot: int, journey: ActiveTrip, reissue: Why | None) -> None:
        """Check the route of a trip that was taken over soon. With `reissue`, it is sent in any case."""
        self._note_diverted(slot, journey.avoiding)
        self.agenda.add([slot], ReviewTask())
        for leg in (course.timing for course in journey.courses):
            if leg.blocked is not None:
                self.agenda.add_urgent({slot: leg.times.item(leg.blocked)}, ReviewTask())
        self.agenda.expect_gains(at_once=True)
        if reissue:
            self._reissue[slot] = reissue

    def forget(self, slot: int, journey: ActiveTrip) -> None:
        for event_id in journey.avoiding:
            self._diverted.get(event_id, set()).discard(slot)
        self.blocked.discard(slot)
        self._reissue.pop(slot, None)

    def react(self, applied: Applied, slots: Mapping[str, int]) -> None:
        """Put the trips that a change may concern on the agenda."""
        change, edges, replaced, sent_at = applied
        if not isinstance(change, Incident):
            self.agenda.add(self._tracker.table.slots_on(edges), ReviewTask())
            return self.agenda.expect_gains(at_once=False)
        if change.unconfirmed:
            self._sightings.note(change)
            if (slot := slots.get(change.unconfirmed.vehicle_id)) is not None:
                self.agenda.add_urgent({slot: 0.0}, ReviewTask(False, True, sent_at))
        elif change.kind == "closure":
            self.agenda.add_urgent(
                meeting_times(self._tracker.table, edges), ReviewTask(False, True, sent_at)
            )
        else:
            self.agenda.add(self._tracker.table.slots_on(edges), ReviewTask(False, True, sent_at))
        if replaced:
            self._eased.pop(replaced.event_id, None)
            self._eased[replaced.event_id] = replaced.edges
            if len(self._eased) > _EASED_EVENTS:
                del self._eased[next(iter(self._eased))]
            may_gain = self._diverted.pop(replaced.event_id, set()) | self.blocked
            self.agenda.add(sorted(may_gain), ReviewTask(True, True, sent_at))
            self.agenda.expect_gains(at_once=True)

    def is_due(self, journey: ActiveTrip, gains_possible: bool, now: float) -> bool:
        """Whether the sweep could change anything about a trip."""
        if journey.has_due_times or (gains_possible and journey.courses):
            return True
        trip = journey.trip
        return journey.blocked and not stays_cut_off(
            router_for(self._weights, trip.vehicle_class, trip.length_weight), journey, now
        )

    def review(
        self, vehicle: Vehicle, journey: ActiveTrip, task: ReviewTask, now: float, why: Why | None = None
    ) -> Reviewed:
        """Its route is to be published if it changes, or if there is a `why` already."""
        if vehicle.vehicle_id in self._sightings:
            with self._sightings.heeded(vehicle.vehicle_id):
                return self._review(vehicle, journey, task, now, why)
        return self._review(vehicle, journey, task, now, why)

    def announce(self, reviewed: Reviewed, visited: bool = False) -> None:
        (vehicle, journey, why, decision, now), output = reviewed, self._output
        if not journey.fix_gap_s and (gap_s := self._tracker.sparse_gap_s(vehicle.slot)):
            log.warning(
                "vehicle %r sends a fix only every %d s; set its tracker to 30 s or less",
                vehicle.vehicle_id,
                gap_s,
            )
            journey.fix_gap_s, visited = gap_s, True
        if why:
            output.announcements.append(self._announcer.route(vehicle, journey, why, decision, now))
        if times := self._times.tell(vehicle, journey, now, always=visited or why is not None):
            output.announcements += times
            output.changed.add(vehicle.slot)

    def announce_end(
        self, vehicle: Vehicle, journey: ActiveTrip, status: Status, why: Why, now: float
    ) -> None:
        told = self._output.announcements
        if status == "completed":
            told += self._times.tell(vehicle, journey, now, always=True)
        told.append(self._announcer.ending(vehicle, journey, status, why, now))
        if status == "cancelled":
            told.append(self._times.of_cancelled(vehicle, journey, now))
        self._output.changed.add(vehicle.slot)

    def _review(
        self, vehicle: Vehicle, journey: ActiveTrip, task: ReviewTask, now: float, why: Why | None
    ) -> Reviewed:
        slot, tracker, trip = vehicle.slot, self._tracker, journey.trip
        tracker.update(slot, journey, now)
        why = why or self._reissue.get(slot) or _own_doing(journey)
        router = router_for(self._weights, trip.vehicle_class, trip.length_weight)
        lead_m = tracker.lead_m(slot, now, self._settings.reaction_s)
        verdict = Review(router, self._settings, journey, lead_m, task.search).run(now)
        update_leave_by(router, journey, now, task.by_event or verdict.changed)
        tracker.set_route(slot, journey, is_new=verdict.decision is not None)
        (self.blocked.add if journey.blocked else self.blocked.discard)(slot)
        self._reissue.pop(slot, None)
        journey.reordered = False
        if journey.parked and journey.courses:
            journey.forecast = journey.remaining[0], journey.courses[0].timing.duration_s

        if why is None and verdict.changed:
            why = explain(self._weights, journey, verdict, self._eased)._replace(
                old_route_eta=verdict.old_route_eta
            )
            self._output.events_sent_at += [task.sent_at] if task.sent_at else []
            if why.reason != "reopened":
                journey.avoiding = [*dict.fromkeys((*journey.avoiding, *why.event_ids))][-_AVOIDED_EVENTS:]
                self._note_diverted(slot, why.event_ids)
        elif why is None and journey.needs_more_legs:
            why = Why("continued", "The next part of a route too long for one message")
        if why and journey.blocked:
            why = with_blockage(self._weights, journey, why)
        return Reviewed(vehicle, journey, why, verdict.decision, now)

    def _note_diverted(self, slot: int, event_ids: Iterable[str]) -> None:
        for event_id in event_ids:
            if event_id in self._weights.incidents:
                self._diverted.setdefault(event_id, set()).add(slot)


def _own_doing(journey: ActiveTrip) -> Why | None:
    if journey.reordered:
        return Why("off_route", "The stops that remain have changed")
    return Why("off_route", "The vehicle has left its route") if journey.off_route else None
