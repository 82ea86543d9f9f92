"""A vehicle, and the trip that it has under way."""

import hashlib
import math
from dataclasses import dataclass, field

import numpy as np

from graphstore.arrays import U32
from graphstore.network.model import Place
from graphstore.routing.itinerary import Waypoint
from graphstore.routing.legs import Leg
from schemas.messages.trips import Trip

_HISTORY_EDGES = 16  # more than any turn restriction runs via
_SEEN_TRIPS = 32


@dataclass(slots=True)
class Course:
    """What remains of the leg to one stop."""

    edges: U32
    first_fraction: float
    last_fraction: float
    cost: float
    timing: Leg  # from when it was last reviewed, so it may start further back
    rise: float = 0.0  # in cost since a search last confirmed it; small rises add up
    excused: frozenset[int] = frozenset()  # closed edges that are the vehicle's way out

    @classmethod
    def of(cls, leg: Leg, rise: float = 0.0, excused: frozenset[int] = frozenset()) -> "Course":
        cost = leg.costs.item(-1) - leg.costs.item(0)
        return cls(leg.edges, leg.first_fraction, leg.last_fraction, cost, leg, rise, excused)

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
    """Times are Unix seconds."""

    trip: Trip
    waypoints: list[Waypoint]  # one for each stop; a stop that a new map lacks has no places
    places: list[Place]  # where the vehicle is: one place when it is moving, every way to leave when parked
    hold_until: float  # it does not leave its origin or stop before this
    parked: bool = True
    history: tuple[int, ...] = ()  # the edges that it drove to get to its place
    off_route: bool = False  # its first course no longer starts where it is
    courses: list[Course] = field(default_factory=list)  # to the stops ahead, up to one that is cut off
    visits: list[float] = field(default_factory=list)  # when it arrived at each stop so far
    driven_cost: float = 0.0
    avoiding: list[str] = field(default_factory=list)  # the events that have diverted it
    leave_by: float | None = None
    leave_by_as_of: tuple[int, float] = (-1, -math.inf)  # the weights version, and the time
    # What its last messages said:
    told_stops: int = 0  # how many of the trip's stops its route reaches
    told_etas: list[float | None] = field(default_factory=list)
    told_leave_by: float | None = None
    told_late: list[int] = field(default_factory=list)

    @property
    def ahead(self) -> list[Waypoint]:
        return self.waypoints[len(self.visits) :]

    @property
    def blocked(self) -> bool:
        return len(self.visits) + len(self.courses) < len(self.waypoints)

    @property
    def needs_more_legs(self) -> bool:
        """Whether its route was cut short to fit a message, and it has come to the end of that."""
        return bool(self.courses) and self.told_stops <= len(self.visits)

    @property
    def has_due_times(self) -> bool:
        return any(waypoint.due < math.inf for waypoint in self.ahead)

    @property
    def remaining_cost(self) -> float:
        return sum(course.cost for course in self.courses)

    def advance(self, index: int, fraction: float) -> None:
        """The vehicle has driven to a fraction of its first course's `edges[index]`."""
        course = self.courses[0]
        passed = course.edges[max(0, index - _HISTORY_EDGES) : index].tolist()
        self.history = (*self.history, *passed)[-_HISTORY_EDGES:]
        self.driven_cost += course.cut(index, fraction)
        self.places, self.parked = [Place(course.edges.item(0), course.first_fraction)], False
        self.hold_until = 0.0

    def move_to(self, place: Place) -> None:
        """The vehicle is moving at a place that does not lie ahead on its route."""
        if self.history[-1:] == (place.edge,):
            self.history = self.history[:-1]
        elif self.parked or place.edge != self.places[0].edge:
            self.history = ()
        self.places, self.parked, self.hold_until = [place], False, 0.0

    def arrive(self, time: float) -> None:
        """The vehicle has reached its next stop."""
        waypoint = self.waypoints[len(self.visits)]
        self.driven_cost += self.courses.pop(0).cost
        # Stops at one address are reached at once, and served one after the other.
        free_at = self.hold_until if self.visits and self.parked else time
        self.hold_until = max(time, free_at, waypoint.ready) + waypoint.service_s
        self.visits.append(time)
        self.places, self.parked, self.history = list(waypoint.places), True, ()
        self.off_route = False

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

    def admit(self, trip: Trip) -> bool:
        """Note a trip message. False if it repeats a recent one, or a newer one has overtaken it."""
        digest, cancellation = _digest(trip.encode()), _digest(trip.trip_id.encode())
        issued = trip.time.timestamp() if trip.time else None
        if digest in self.seen or (issued is not None and issued < self.issued):
            return False
        current = self.journey is not None and self.journey.trip.trip_id == trip.trip_id
        if not trip.cancelled and cancellation in self.seen and (issued or 0) <= self.cancelled_at:
            return False
        self.seen = [*self.seen, digest, *[cancellation] * trip.cancelled][-_SEEN_TRIPS:]
        if trip.cancelled:
            self.cancelled_at = max(self.cancelled_at, issued or 0)
        if current or not trip.cancelled:
            self.issued = issued or self.issued
        return True


def _digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=6).hexdigest()
