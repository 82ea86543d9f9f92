"""A vehicle, and the trip that it has under way."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from graphstore.arrays import U32
from graphstore.network.model import Place
from graphstore.routing.itinerary import Waypoint
from graphstore.routing.legs import Leg
from schemas.messages.trips import Trip
from streams.vehicles.stops.state import ORDER_KINDS, StopState

_HISTORY_EDGES = 16  # more than any turn restriction runs via
_SEEN_TRIPS = 32


@dataclass(slots=True)
class Course:
    """What remains of the leg to one stop."""

    edges: U32
    first_fraction: float
    last_fraction: float
    cost: float
    distance_m: float
    timing: Leg  # from when it was last reviewed, so it may start further back
    rise: float = 0.0  # in cost since a search last confirmed it; small rises add up
    excused: frozenset[int] = frozenset()  # closed edges that are the vehicle's way out
    not_before: float = 0.0  # it waits until then for a road to open

    @classmethod
    def of(
        cls, leg: Leg, rise: float = 0.0, excused: frozenset[int] = frozenset(), not_before: float = 0.0
    ) -> "Course":
        cost = leg.costs.item(-1) - leg.costs.item(0)
        return cls(
            leg.edges,
            leg.first_fraction,
            leg.last_fraction,
            cost,
            leg.distance_m,
            leg,
            rise,
            excused,
            not_before,
        )

    def cut(self, index: int, fraction: float) -> float:
        """Drop what lies before a fraction of `edges[index]`. Returns the cost of that part."""
        timing = self.timing
        at = index + len(timing.edges) - len(self.edges)
        start = timing.first_fraction if at == 0 else 0.0
        end = timing.last_fraction if at == len(timing.edges) - 1 else 1.0
        fraction = min(max(fraction, start), end)
        share = (fraction - start) / (end - start) if end > start else 0.0
        left = timing.costs.item(-1) - (1 - share) * timing.costs.item(at) - share * timing.costs.item(at + 1)
        driven, self.cost = self.cost - left, left
        self.edges, self.first_fraction = self.edges[index:], fraction
        return driven


@dataclass(slots=True)
class ActiveTrip:
    """A trip's remaining legs and its visits. A stop is its index in the trip. Times are Unix seconds."""

    trip: Trip
    waypoints: list[Waypoint]  # one for each stop; a stop that a new map lacks has no places
    places: list[Place]  # where the vehicle is: one place when it is moving, every way to leave when parked
    hold_until: float  # it does not leave its origin or stop before this
    remaining: list[int]  # in driving order, with those that are cut off last
    off_road_m: list[float]  # of each stop
    since: float  # when it was issued
    notes: dict[int, dict[str, float | str]] = field(default_factory=dict)  # on stops far from their road
    parked: bool = True
    history: tuple[int, ...] = ()  # the edges that it drove to get to its place
    off_route: bool = False  # its first course no longer starts where it is
    courses: list[Course] = field(
        default_factory=list
    )  # to the first of `remaining`, as far as they are known
    put_off: set[int] = field(
        default_factory=set
    )  # stops that are cut off, and that the route goes on without
    visits: dict[int, float] = field(default_factory=dict)  # when each stop was reached, in that order
    states: dict[int, StopState] = field(default_factory=dict)  # of the stops that anything is known of
    reordered: bool = False  # a stop was struck out of turn, so the route that was told no longer holds
    driven_cost: float = 0.0
    untold_m: float = 0.0  # driven since the last stop event
    fix_gap_s: float | None = None  # once its fixes have been found too sparse
    left_at: float | None = None  # its origin or last stop
    forecast: tuple[int, float] | None = None  # the next stop and the drive to it, as of before it left
    avoiding: list[str] = field(default_factory=list)  # the events that have diverted it
    leave_by: float | None = None
    leave_by_as_of: tuple[int, float] = (-1, -math.inf)  # the weights version, and the time
    # What its last messages said:
    told_stops: int = 0  # how many of the trip's stops its route reaches
    told_etas: list[float | None] = field(default_factory=list)
    told_leave_by: float | None = None
    told_late: list[int] = field(default_factory=list)

    @property
    def blocked(self) -> bool:
        return len(self.courses) < len(self.remaining)

    @property
    def is_complete(self) -> bool:
        """With `confirm`, each stop for an order needs its report."""
        stops = self.trip.stops
        awaited = (index for index in self.visits if stops[index].kind in (None, "delivery"))
        return not self.remaining and (
            not self.trip.confirm or all(self.state(each).outcome for each in awaited)
        )

    @property
    def needs_more_legs(self) -> bool:
        """Whether its route was cut short to fit a message, and it has come to the end of that."""
        return bool(self.courses) and self.told_stops <= len(self.visits)

    @property
    def has_due_times(self) -> bool:
        return any(self.waypoints[index].due < math.inf for index in self.remaining)

    @property
    def remaining_cost(self) -> float:
        return sum(course.cost for course in self.courses)

    def state(self, index: int) -> StopState:
        if index not in self.states:
            self.states[index] = StopState.of(self.trip, index, self.since)
        return self.states[index]

    def servable(self) -> Iterator[int]:
        """The stops that the vehicle could serve now: the next, and others whose goods it has."""
        stops, is_next, awaited = self.trip.stops, True, set()
        for index in self.remaining:
            stop = stops[index]
            if stop.kind == "break":
                continue
            if is_next or (stop.kind in ORDER_KINDS and not (stop.order_id and stop.order_id in awaited)):
                yield index
            # The first release's plans give no `kind`, and follow visits by counting them.
            if stop.kind in ("reload", "transfer") or (self.trip.plan_id and not stop.kind):
                return
            is_next = False
            awaited.add(stop.order_id)

    def passed_on_the_way(self, index: int) -> list[int]:
        """The stops that a visit to this one proves: its pickup, and breaks and loading just before it."""
        stops, before = self.trip.stops, self.remaining[: self.remaining.index(index)]
        if all(stops[each].kind in ("break", "reload", "transfer") for each in before):
            return before
        order_id = stops[index].order_id
        return [each for each in before if order_id and stops[each].order_id == order_id]

    def is_taken_on_the_spot(self, index: int) -> bool:
        """Whether it is a break after a stop that is behind the vehicle, and so has no place of its own."""
        stop, before = self.trip.stops[index], self.trip.stops[index - 1]
        is_behind = index - 1 in self.visits or index - 1 in self.put_off
        return stop.kind == "break" and is_behind and (stop.lat, stop.lon) == (before.lat, before.lon)

    def advance(self, index: int, fraction: float, left_m: float) -> None:
        """The vehicle has driven to a fraction of its first course's `edges[index]`, with `left_m` to go."""
        course = self.courses[0]
        passed = course.edges[max(0, index - _HISTORY_EDGES) : index].tolist()
        self.history = (*self.history, *passed)[-_HISTORY_EDGES:]
        self.driven_cost += course.cut(index, fraction)
        self.untold_m, course.distance_m = self.untold_m + max(course.distance_m - left_m, 0.0), left_m
        self.places, self.parked = [Place(course.edges.item(0), course.first_fraction)], False
        self.hold_until = 0.0

    def move_to(self, place: Place) -> None:
        """The vehicle is moving at a place that does not lie ahead on its route."""
        if self.history[-1:] == (place.edge,):
            self.history = self.history[:-1]
        elif self.parked or place.edge != self.places[0].edge:
            self.history = ()
        self.places, self.parked, self.hold_until = [place], False, 0.0

    def arrive(self, index: int, time: float, straight_m: float) -> None:
        """The vehicle is at a stop, `straight_m` from where it was last known to be."""
        waypoint = self.waypoints[index]
        places = list(waypoint.places)
        # Stops at one address are reached at once, and served one after the other.
        free_at = self.hold_until if self.parked and time in self.visits.values() else time
        if self.courses and index == self.remaining[0]:
            course = self.courses.pop(0)
            self.driven_cost += course.cost
            self.untold_m += straight_m if self.off_route else course.distance_m
            if self.trip.stops[index].kind == "break" and course.timing.end not in places:
                places = [course.timing.end]
            self.visits[self.remaining.pop(0)] = time
        else:
            self.untold_m += straight_m
            self.courses = []
            self.strike(index, time)
        self.hold_until = waypoint.leave_at(max(time, free_at))
        self.places, self.parked, self.history = places, True, ()
        self.off_route, self.left_at = False, None

    def rest(self, index: int, time: float) -> None:
        """The driver takes the break that comes next where the vehicle is."""
        self.hold_until = self.waypoints[index].leave_at(max(time, self.hold_until))
        self.visits[self.remaining.pop(0)] = time
        del self.courses[:1]

    def strike(self, index: int, time: float) -> None:
        """Take a stop off the route without moving the vehicle."""
        del self.courses[self.remaining.index(index) :]
        self.remaining.remove(index)
        self.visits[index], self.reordered = time, True

    def reopen_unreported(self) -> bool:
        """Put back the stops that the vehicle has left with no report, though its driver has reported since.

        Their arrival was a neighbour's, or a wait at a junction. Returns whether there were any.
        """
        states = [self.state(index) for index in self.visits] if self.trip.confirm else []
        heard_at = max((each.outcome_at for each in states if each.outcome_source == "driver"), default=0)
        if any(each.kind == "end" for each in states):
            return False
        unreported = (each for each in states if each.kind in (None, "delivery") and not each.reports)
        mistaken = [
            each for each in unreported if not each.present and (each.arrived_at or math.inf) < heard_at
        ]
        for state in mistaken:
            del self.visits[state.index]
            state.arrived_at, self.reordered = None, True
            self.remaining.append(state.index)
            self.put_off.add(state.index)
        return bool(mistaken)

    def shorten_hold(self, present: Sequence[StopState], now: float) -> None:
        """A stop with a reported outcome needs no more of its service time."""
        reported = [state.outcome_at for state in present if state.outcome_source in ("driver", "dispatcher")]
        if reported and self.parked and self.visits:
            free_at = min(max(reported), now)
            for state in present:
                if state.outcome_source not in ("driver", "dispatcher"):
                    free_at = max(free_at, state.ready or 0) + state.service_s
            self.hold_until = min(self.hold_until, free_at)

    def edges(self) -> U32:
        return np.concatenate([course.edges for course in self.courses] or [np.zeros(0, np.uint32)])


@dataclass(slots=True)
class Vehicle:
    """What outlasts a trip: the numbers that only rise, and enough to know a repeated message."""

    vehicle_id: str
    slot: int
    revision: int = 0
    sequence: int = 0
    seen: list[str] = field(default_factory=list)  # digests of its latest trip messages
    issued: float = 0.0  # the `time` of its newest trip
    cancelled_at: float = 0.0  # and of its newest cancellation
    journey: ActiveTrip | None = None
    past: list[StopState] = field(default_factory=list)  # the stops of its latest trips, oldest first

    def present(self) -> list[StopState]:
        """The stops that it has arrived at and not left, in that order."""
        journey = self.journey
        own = (
            [journey.states[index] for index in journey.visits if index in journey.states] if journey else []
        )
        return [state for state in (*self.past, *own) if state.present]

    def admit(self, trip: Trip) -> bool:
        """Note a trip message. False if it repeats a recent one, or a newer one has overtaken it."""
        message, cancellation = digest(trip.encode()), digest(trip.trip_id.encode())
        issued = trip.time.timestamp() if trip.time else None
        if message in self.seen or (issued is not None and issued < self.issued):
            return False
        current = self.journey is not None and self.journey.trip.trip_id == trip.trip_id
        if not trip.cancelled and cancellation in self.seen and (issued or 0) <= self.cancelled_at:
            return False
        self.seen = [*self.seen, message, *[cancellation] * trip.cancelled][-_SEEN_TRIPS:]
        if trip.cancelled:
            self.cancelled_at = max(self.cancelled_at, issued or 0)
        if current or not trip.cancelled:
            self.issued = issued or self.issued
        return True


def digest(data: bytes) -> str:
    """A short name for a message, to know it again by."""
    return hashlib.blake2b(data, digest_size=6).hexdigest()
