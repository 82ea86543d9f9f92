"""The vehicles that one process owns: trips, fixes and changed weights go in, and messages come out."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from graphstore.arrays import U8, U32
from graphstore.live.applied import Applied
from graphstore.matching.matcher import Traversals
from graphstore.network.earth import distance_m
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.weights import Weights
from schemas.clock import Clock
from schemas.messages.alerts import Alert
from schemas.messages.etas import Etas
from schemas.messages.reroutes import Decision, Reroute, Status
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.rerouting.agenda import Agenda, Task
from streams.vehicles.rerouting.leave_by import update_leave_by
from streams.vehicles.rerouting.reasons import Why, explain, with_blockage
from streams.vehicles.rerouting.review import Review
from streams.vehicles.tracking.tracker import Tracker
from streams.vehicles.trips.active_trip import ActiveTrip, Vehicle
from streams.vehicles.trips.announcements import Announcement, Announcer
from streams.vehicles.trips.snap_trip import place_trip

log = logging.getLogger(__name__)

_KEEP_HEADING_M = 300.0  # a trip that replaces another from this near continues from the vehicle itself
_EASED_EVENTS = 64
_AVOIDED_EVENTS = 32


@dataclass
class Output:
    """What has happened since the last `Fleet.drain`."""

    announcements: list[Announcement] = field(default_factory=list)
    changed: set[int] = field(default_factory=set)  # slots whose record must be stored
    moved: set[int] = field(default_factory=set)  # slots with a new position
    events_sent_at: list[float] = field(default_factory=list)  # one for each route that an event changed

    @property
    def messages(self) -> list[Reroute | Etas | Alert]:
        """The announcements as their readers see them."""
        return [each.model.decode(each.value) for each in self.announcements]


class _Reviewed(NamedTuple):
    vehicle: Vehicle
    journey: ActiveTrip
    why: Why | None  # None if its route is not to be published
    decision: Decision | None
    time: float


@contextmanager
def _contained(vehicle: Vehicle) -> Iterator[None]:
    """A fault in one trip must not stop the fleet."""
    try:
        yield
    except Exception:
        log.exception("the review of vehicle %r failed", vehicle.vehicle_id)


class Fleet:
    """For one thread, the one that applies changes to the weights.

    `submit` and `observe` act at once. What the weights and the fixes call for waits on `agenda` until
    `work` is called, so that the caller decides how long to be busy.
    """

    def __init__(
        self, weights: Weights, clock: Clock, settings: ReroutingSettings, first_revision: int = 0
    ) -> None:
        self.weights = weights
        self.clock = clock
        self.slots: dict[str, int] = {}
        self.vehicles: dict[int, Vehicle] = {}
        self.journeys: dict[int, ActiveTrip] = {}  # of the vehicles under way
        self.blocked: set[int] = set()  # those of them with a stop cut off
        self.tracker = Tracker(weights.network, drift_s=settings.eta_change_s / 2)
        self.agenda = Agenda()
        self._settings = settings
        self._first_revision = first_revision
        self._announcer = Announcer(weights, settings.eta_change_s)
        self._output = Output()
        self._free_slots: list[int] = []
        self._diverted: dict[str, set[int]] = {}  # by the event that did it
        self._eased: dict[str, U32] = {}
        self._reissue: dict[int, Why] = {}

    def drain(self) -> Output:
        output, self._output = self._output, Output()
        return output

    def slot(self, vehicle_id: str) -> int:
        """The vehicle's number here. A new vehicle gets one."""
        if vehicle_id not in self.slots:
            slot = self._free_slots.pop() if self._free_slots else len(self.slots)
            self.tracker.reserve(slot + 1)
            self.slots[vehicle_id] = slot
            self.vehicles[slot] = Vehicle(vehicle_id, slot, self._first_revision, self._first_revision)
        return self.slots[vehicle_id]

    def adopt(self, vehicle: Vehicle, reissue: Why | None = None) -> None:
        """Take over a vehicle, and check its route soon. With `reissue`, it is sent in any case."""
        vehicle.revision = max(vehicle.revision, self._first_revision)
        vehicle.sequence = max(vehicle.sequence, self._first_revision)
        self.vehicles[vehicle.slot] = vehicle
        if journey := vehicle.journey:
            self._begin(vehicle, journey)
            self.tracker.set_route(vehicle.slot, journey)
            self._note_diverted(vehicle.slot, journey.avoiding)
            closed = any(course.timing.blocked is not None for course in journey.courses)
            self.agenda.add([vehicle.slot], Task(), urgent=closed)
            self.agenda.expect_gains(at_once=True)
            if reissue:
                self._reissue[vehicle.slot] = reissue

    def release(self, slot: int) -> None:
        """Forget an idle vehicle's position, and the vehicle too if it has never had a trip."""
        self.tracker.release(slot)
        if not self.vehicles[slot].seen:
            del self.slots[self.vehicles.pop(slot).vehicle_id]
            self._free_slots.append(slot)

    def submit(self, trip: Trip) -> None:
        """Start or cancel a trip. Raises InputError, and changes nothing, if it does not fit the map."""
        journey = None
        if trip.origin and not trip.cancelled:
            journey = place_trip(self.weights.network, trip, trip.origin)
        vehicle = self.vehicles[self.slot(trip.vehicle_id)]
        if not vehicle.admit(trip):
            return
        self._output.changed.add(vehicle.slot)
        if journey:
            self._keep_heading(vehicle, journey)
            self._begin(vehicle, journey)
            self._announce(self._review(vehicle, journey, Task(), Why("new_trip", "A new trip")))
        elif vehicle.journey and vehicle.journey.trip.trip_id == trip.trip_id:
            self.tracker.update(vehicle.slot, vehicle.journey, self.clock())
            self._end(vehicle, vehicle.journey, "cancelled", Why("cancelled", "The trip was cancelled"))

    def observe(self, fixes: Sequence[Telemetry]) -> tuple[U8, Traversals]:
        """Take in fixes. Returns each one's status, from `graphstore.matching.state`, and what was driven."""
        arrived: set[int] = set()

        def arrive(slot: int, time: float) -> None:
            journey = self.journeys[slot]
            journey.arrive(time)
            self.tracker.set_route(slot, journey)
            arrived.add(slot)

        known = self.slots.get
        slots = [known(fix.vehicle_id) or self.slot(fix.vehicle_id) for fix in fixes]
        status, moved, traversals = self.tracker.observe(slots, fixes, self.clock(), arrive)
        self._output.moved.update(moved.tolist())
        for slot in sorted(arrived):
            vehicle, journey = self.vehicles[slot], self.journeys[slot]
            if journey.ahead:
                self._announce(self._review(vehicle, journey, Task()), visited=True)
            else:
                self._output.announcements += self._announcer.times(
                    vehicle, journey, self.clock(), always=True
                )
                self._end(vehicle, journey, "completed", Why("arrived", "The last stop is reached"))
        self.agenda.add(self.tracker.signalling(moved), Task())
        return status, traversals

    def react(self, changes: Iterable[Applied]) -> None:
        """Put the trips that changed weights may concern on the agenda."""
        for change, edges, replaced, sent_at in changes:
            if not isinstance(change, Incident):
                self.agenda.add(self.tracker.table.slots_on(edges), Task())
                self.agenda.expect_gains(at_once=False)
                continue
            self.agenda.add(
                self.tracker.table.slots_on(edges), Task(False, True, sent_at), change.kind == "closure"
            )
            if replaced:
                self._eased.pop(replaced.event_id, None)
                self._eased[replaced.event_id] = replaced.edges
                if len(self._eased) > _EASED_EVENTS:
                    del self._eased[next(iter(self._eased))]
                hopeful = self._diverted.pop(replaced.event_id, set()) | self.blocked
                self.agenda.add(sorted(hopeful), Task(True, True, sent_at))
                self.agenda.expect_gains(at_once=True)

    def sweep(self, limit: int) -> None:
        """Put up to `limit` more trips on the agenda: all in turn if roads may have become cheaper.

        Otherwise only those that the mere passing of time can change.
        """

        def due(everyone: bool) -> list[int]:
            return [
                slot for slot, trip in self.journeys.items() if everyone or trip.blocked or trip.has_due_times
            ]

        self.agenda.sweep(self.clock(), limit, due)

    def work(self, legs: int, enough: Callable[[], bool] = lambda: False) -> None:
        """Review trips from the agenda, until it is empty, they come to this many legs, or it is `enough`."""
        reviewed = []
        while self.agenda and legs > 0:
            slot, task = self.agenda.take()
            if journey := self.journeys.get(slot):
                legs -= len(journey.ahead)
                with _contained(self.vehicles[slot]):
                    reviewed.append(self._review(self.vehicles[slot], journey, task, self._reissue.get(slot)))
            if enough():
                break
        for (
            each
        ) in reviewed:  # all searches and then all messages: each kind of work stays in the CPU's cache
            with _contained(each.vehicle):
                self._announce(each)

    def _review(self, vehicle: Vehicle, journey: ActiveTrip, task: Task, why: Why | None = None) -> _Reviewed:
        """Its route is to be published if it changes, or if there is a `why` already."""
        slot, now, output, trip = vehicle.slot, self.clock(), self._output, journey.trip
        self.tracker.update(slot, journey, now)
        if journey.off_route:
            why = why or Why("off_route", "The vehicle has left its route")
        router = router_for(self.weights, trip.vehicle_class, trip.length_weight)
        lead_m = self.tracker.lead_m(slot, now, self._settings.reaction_s)
        verdict = Review(router, self._settings, journey, lead_m, task.search).run(now)
        update_leave_by(router, journey, now, task.by_event or verdict.changed)
        self.tracker.set_route(slot, journey, is_new=verdict.decision is not None)
        (self.blocked.add if journey.blocked else self.blocked.discard)(slot)
        self._reissue.pop(slot, None)

        if why is None and verdict.changed:
            why = explain(self.weights, journey, verdict, self._eased)
            output.events_sent_at += [task.sent_at] if task.sent_at else []
            if why.reason != "reopened":
                journey.avoiding = [*dict.fromkeys((*journey.avoiding, *why.event_ids))][-_AVOIDED_EVENTS:]
                self._note_diverted(slot, why.event_ids)
        elif why is None and journey.needs_more_legs:
            why = Why("continued", "The next part of a route too long for one message")
        return _Reviewed(vehicle, journey, why, verdict.decision, now)

    def _announce(self, reviewed: _Reviewed, visited: bool = False) -> None:
        (vehicle, journey, why, decision, now), output = reviewed, self._output
        if why:
            why = with_blockage(self.weights, journey, why) if journey.blocked else why
            output.announcements.append(self._announcer.route(vehicle, journey, why, decision, now))
        if times := self._announcer.times(vehicle, journey, now, always=visited or why is not None):
            output.announcements += times
            output.changed.add(vehicle.slot)

    def _keep_heading(self, vehicle: Vehicle, new: ActiveTrip) -> None:
        """A vehicle that gets a new trip while it drives cannot simply set off in any direction."""
        old, now, origin = vehicle.journey, self.clock(), new.trip.origin
        if old and origin and new.hold_until <= now and self.tracker.place(vehicle.slot, now):
            self.tracker.update(vehicle.slot, old, now)
            fix = self.tracker.latest[vehicle.slot]
            if (
                not old.parked
                and distance_m(origin.lat, origin.lon, fix["lat"], fix["lon"]) <= _KEEP_HEADING_M
            ):
                new.places, new.parked, new.history = old.places, False, old.history

    def _begin(self, vehicle: Vehicle, journey: ActiveTrip) -> None:
        self._forget_journey(vehicle)
        vehicle.journey = self.journeys[vehicle.slot] = journey
        self.tracker.start(vehicle.slot, journey)

    def _end(self, vehicle: Vehicle, journey: ActiveTrip, status: Status, why: Why) -> None:
        self._output.announcements.append(self._announcer.ending(vehicle, journey, status, why, self.clock()))
        self._output.changed.add(vehicle.slot)
        self._forget_journey(vehicle)

    def _forget_journey(self, vehicle: Vehicle) -> None:
        if journey := self.journeys.pop(vehicle.slot, None):
            for event_id in journey.avoiding:
                self._diverted.get(event_id, set()).discard(vehicle.slot)
        vehicle.journey = None
        self.blocked.discard(vehicle.slot)
        self._reissue.pop(vehicle.slot, None)
        self.tracker.set_route(vehicle.slot, None)

    def _note_diverted(self, slot: int, event_ids: Iterable[str]) -> None:
        for event_id in event_ids:
            if event_id in self.weights.incidents:
                self._diverted.setdefault(event_id, set()).add(slot)
