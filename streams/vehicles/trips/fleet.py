"""The vehicles that one process owns: trips, fixes and changed weights go in, and messages come out."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from graphstore.arrays import U8
from graphstore.live.applied import Applied
from graphstore.matching.matcher import Traversals
from graphstore.network.earth import distance_m
from graphstore.traffic.weights import Weights
from schemas.clock import Clock
from schemas.errors import InputError
from schemas.messages.reroutes import Status
from schemas.messages.stops import StopReport
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Trip
from schemas.settings.rerouting import ReroutingSettings
from streams.vehicles.rerouting.agenda import ReviewTask
from streams.vehicles.rerouting.reasons import Why
from streams.vehicles.rerouting.rerouter import Rerouter
from streams.vehicles.stops.keeper import StopKeeper
from streams.vehicles.tracking.progress import ARRIVED
from streams.vehicles.tracking.standing import LEFT
from streams.vehicles.tracking.tracker import Tracker
from streams.vehicles.trips.active_trip import ActiveTrip, Vehicle
from streams.vehicles.trips.output import Output
from streams.vehicles.trips.snap_trip import place_trip

log = logging.getLogger(__name__)

_KEEP_HEADING_M = 300.0  # a trip that replaces another from this near continues from the vehicle itself


@contextmanager
def _contained(vehicle: Vehicle) -> Iterator[None]:
    """A fault in one trip must not stop the fleet."""
    try:
        yield
    except Exception:
        log.exception("the review of vehicle %r failed", vehicle.vehicle_id)


class Fleet:
    """For one thread, the one that applies changes to the weights.

    `submit`, `observe` and `report` act at once. What the weights and the fixes call for waits on `agenda`
    until `work` is called, so that the caller decides how long to be busy.
    """

    def __init__(
        self, weights: Weights, clock: Clock, settings: ReroutingSettings, first_revision: int = 0
    ) -> None:
        self.weights = weights
        self.clock = clock
        self.slots: dict[str, int] = {}
        self.vehicles: dict[int, Vehicle] = {}
        self.journeys: dict[int, ActiveTrip] = {}  # of the vehicles under way
        self.tracker = Tracker(weights.network, settings.eta_change_s / 2, settings.dwell_s)
        self._output = Output()
        self._rerouter = Rerouter(weights, self.tracker, settings, self._output)
        self.agenda, self.blocked = self._rerouter.agenda, self._rerouter.blocked
        self._stops = StopKeeper(weights, self.tracker, self._output)
        self._first_revision = first_revision
        self._free_slots: list[int] = []

    def drain(self) -> Output:
        return self._output.take()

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
        if present := vehicle.present():
            self.tracker.park(
                vehicle.slot, present[-1].lat, present[-1].lon, present[-1].arrived_at or 0, True
            )
        if journey := vehicle.journey:
            self._begin(vehicle, journey)
            self.tracker.set_route(vehicle.slot, journey)
            self._rerouter.adopt(vehicle.slot, journey, reissue)

    def release(self, slot: int) -> None:
        """Forget an idle vehicle's position, and the vehicle too if it has never had a trip."""
        self.tracker.release(slot)
        if not self.vehicles[slot].seen:
            del self.slots[self.vehicles.pop(slot).vehicle_id]
            self._free_slots.append(slot)

    def submit(self, trip: Trip) -> None:
        """Start or cancel a trip. Raises InputError, and changes nothing, if it does not fit the map."""
        journey, now = None, self.clock()
        if trip.origin and not trip.cancelled:
            journey = place_trip(
                self.weights.network, trip, trip.origin, trip.time.timestamp() if trip.time else now
            )
        vehicle = self.vehicles[self.slot(trip.vehicle_id)]
        if not vehicle.admit(trip):
            return
        self._output.changed.add(vehicle.slot)
        if old := vehicle.journey:
            self.tracker.update(vehicle.slot, old, now)
        if journey:
            self._start(vehicle, journey, now)
        elif old and old.trip.trip_id == trip.trip_id:
            self._stops.cancel(vehicle, old, now, keep=set())
            self._end(vehicle, old, "cancelled", Why("cancelled", "The trip was cancelled"))

    def observe(self, fixes: Sequence[Telemetry]) -> tuple[U8, Traversals]:
        """Take in fixes. Returns each one's status, from `graphstore.matching.state`, and what was driven."""
        arrived: set[int] = set()

        def attend(slot: int, signal: int) -> None:
            if self._attend(self.vehicles[slot], signal):
                arrived.add(slot)

        known = self.slots.get
        slots = [known(fix.vehicle_id) or self.slot(fix.vehicle_id) for fix in fixes]
        status, moved, traversals = self.tracker.observe(slots, fixes, self.clock(), attend)
        self._output.moved.update(moved.tolist())
        for slot in sorted(arrived):
            self._go_on(self.vehicles[slot])
        self.agenda.add(self.tracker.signalling(moved), ReviewTask())
        self.agenda.quiet_at = min(self.agenda.quiet_at, self.tracker.quiet_at(moved))
        return status, traversals

    def report(self, report: StopReport) -> None:
        """Take in a stop report. Raises InputError, and changes nothing, if its stop is unknown."""
        if report.vehicle_id not in self.slots:
            raise InputError(f"vehicle_id: vehicle {report.vehicle_id!r} has had no trip")
        vehicle = self.vehicles[self.slots[report.vehicle_id]]
        if self._stops.report(vehicle, report, self.clock()) and vehicle.journey:
            self.tracker.set_route(vehicle.slot, vehicle.journey, is_new=vehicle.journey.reordered)
            self._go_on(vehicle)

    def react(self, changes: Iterable[Applied]) -> None:
        """Put the trips that changed weights may concern on the agenda."""
        for applied in changes:
            self._rerouter.react(applied, self.slots)

    def sweep(self, limit: int) -> None:
        """Put up to `limit` more trips on the agenda: all in turn if roads may have become cheaper.

        Otherwise only those that the mere passing of time can change.
        """

        def due(everyone: bool) -> list[int]:
            return [
                slot for slot, trip in self.journeys.items() if self._rerouter.is_due(trip, everyone, now)
            ]

        now = self.clock()
        if now >= self.agenda.quiet_at:
            self.agenda.add(self.tracker.take_quiet(now), ReviewTask(is_quiet=True))
            self.agenda.quiet_at = self.tracker.quiet_at()
        self.agenda.sweep(now, limit, due)

    def work(self, legs: int, enough: Callable[[], bool] = lambda: False) -> None:
        """Review trips from the agenda, until it is empty, they come to this many legs, or it is `enough`."""
        reviewed = {}
        while self.agenda and legs > 0:
            slot, task = self.agenda.take()
            if journey := self.journeys.get(slot):
                legs -= len(journey.remaining)
                with _contained(vehicle := self.vehicles[slot]):
                    stand, now = task.is_quiet and self.tracker.stand(slot, is_quiet=True), self.clock()
                    if stand and self._stops.judge_stand(vehicle, journey, stand, now):
                        self.tracker.set_route(slot, journey)
                        self._go_on(vehicle, task)
                    else:
                        reviewed[slot] = self._rerouter.review(vehicle, journey, task, now)
            if enough():
                break
        # All searches and then all messages: each kind of work stays in the CPU's cache.
        for each in reviewed.values():
            with _contained(each.vehicle):
                self._rerouter.announce(each)

    def _attend(self, vehicle: Vehicle, signal: int) -> bool:
        """Deal with a signal amid a batch of fixes. Returns whether the trip's stops have changed."""
        slot, journey, now = vehicle.slot, vehicle.journey, self.clock()
        if signal & LEFT:
            self._stops.leave(vehicle, float(self.tracker.stands[slot]["left_at"]))
            return bool(journey and journey.reopen_unreported())
        assert journey is not None
        if signal & ARRIVED:
            self._stops.pass_by(vehicle, journey, float(self.tracker.stands[slot]["reached_at"]))
        elif not self._stops.judge_stand(vehicle, journey, self.tracker.stand(slot), now):
            return False
        self.tracker.set_route(slot, journey)
        if journey.reordered and journey.remaining:  # the batch's later fixes need a route to follow
            self._go_on(vehicle)
        return True

    def _go_on(self, vehicle: Vehicle, task: ReviewTask | None = None) -> None:
        """After a visit or an outcome: tell the new times, or end the trip."""
        if not (journey := vehicle.journey):
            return
        now = self.clock()
        journey.reopen_unreported()
        self._stops.give_up_remaining(vehicle, journey, now)
        if journey.is_complete:
            self._end(vehicle, journey, "completed", Why("arrived", "The last stop is reached"))
        else:
            self._rerouter.announce(
                self._rerouter.review(vehicle, journey, task or ReviewTask(), now), visited=True
            )

    def _start(self, vehicle: Vehicle, journey: ActiveTrip, now: float) -> None:
        trip = journey.trip
        if old := vehicle.journey:
            self._keep_heading(vehicle, old, journey)
            if trip.plan_id and trip.plan_id == old.trip.plan_id:
                journey.untold_m, journey.left_at = old.untold_m, old.left_at
            else:
                self._stops.cancel(vehicle, old, now, keep={stop.id for stop in trip.stops})
            self._stops.archive(vehicle, old)
        self._stops.begin(vehicle, journey)
        self._begin(vehicle, journey)
        if journey.is_complete:
            return self._go_on(vehicle)
        why = Why("new_trip", "A new trip")
        self._rerouter.announce(self._rerouter.review(vehicle, journey, ReviewTask(), now, why))
        self._stops.announce_plan(vehicle, journey, now)

    def _keep_heading(self, vehicle: Vehicle, old: ActiveTrip, new: ActiveTrip) -> None:
        """A vehicle that gets a new trip while it drives cannot simply set off in any direction."""
        now, origin, fix = self.clock(), new.trip.origin, self.tracker.latest[vehicle.slot]
        is_driving = not old.parked and new.hold_until <= now and self.tracker.place(vehicle.slot, now)
        if (
            origin
            and is_driving
            and distance_m(origin.lat, origin.lon, fix["lat"], fix["lon"]) <= _KEEP_HEADING_M
        ):
            new.places, new.parked, new.history = old.places, False, old.history

    def _begin(self, vehicle: Vehicle, journey: ActiveTrip) -> None:
        self._forget_journey(vehicle)
        vehicle.journey = self.journeys[vehicle.slot] = journey
        self.tracker.start(vehicle.slot, journey)

    def _end(self, vehicle: Vehicle, journey: ActiveTrip, status: Status, why: Why) -> None:
        self._rerouter.announce_end(vehicle, journey, status, why, self.clock())
        self._stops.archive(vehicle, journey)
        self._forget_journey(vehicle)

    def _forget_journey(self, vehicle: Vehicle) -> None:
        if journey := self.journeys.pop(vehicle.slot, None):
            self._rerouter.forget(vehicle.slot, journey)
        vehicle.journey = None
        self.tracker.set_route(vehicle.slot, None)
