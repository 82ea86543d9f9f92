"""A vehicle routing problem as numbers.

Locations index the matrices; any number of stops may share one. Units are the caller's, as long as they
agree. Matrices are float32, so scale decimals to whole numbers where a window must be met to the last digit.

A route leaves its start at a time of the solver's choice, waits wherever it is early, and may return to a
depot to reload, which begins a new trip. Its cost is

    fixed_cost + distance_cost * distance + driving_cost * time at the wheel + duration_cost * (end - start)
    + service_cost * time at stops and reloads + the price of its imbalance

and a solution's cost adds each `move_cost` that is due and the finite `prize` of each stop left out.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from graphstore.arrays import F32, F64, I32, Bools

OPEN = -1  # as a start or an end: the route begins at its first stop, or ends at its last
UNREACHABLE = 1e9  # in both matrices where there is no way; no route may be this long


@dataclass(frozen=True)
class Traffic:
    """Time-dependent travel (Ichoua, Gendreau and Potvin), where leaving later never arrives earlier.

    During period k an arc is driven at the speed that would take `duration * pace[profile, k]` for all of it,
    and the speed changes mid-arc when the period does. Arcs may share a profile or each have their own.
    """

    changes: F64  # (periods - 1,) rising times; period k ends at changes[k], and the outer two are endless
    profile: I32  # (classes, locations, locations) row of `pace`
    pace: F32  # (profiles, periods), above zero


@dataclass(frozen=True)
class TimedBreak:
    """A pause that begins in one of its windows, at any time but during a service.

    It may interrupt a drive, which then takes as long as it would unbroken. A route that is out at any time
    between the two of `owed` has it, and no start is put off to get out of it.
    """

    windows: tuple[tuple[float, float], ...]  # rising
    duration: float
    owed: tuple[float, float]
    max_load: tuple[float, ...] = ()  # by dimension


@dataclass(frozen=True)
class RestLimits:
    """No driving or service beyond these since the last pause of `duration`, be it a rest or a break.

    Work is driving, service and reloading, but not waiting.
    """

    after_driving: float
    after_work: float
    duration: float
    driven: float = 0.0  # as the route starts
    worked: float = 0.0


@dataclass(frozen=True)
class WorkBand:
    """A used vehicle pays `cost` for each unit by which its work is below `least` or above `most`."""

    least: float = 0.0
    most: float = inf
    cost: float = 0.0
    per_stop: float = 0.0  # units of work
    per_time: float = 0.0


@dataclass(frozen=True)
class VehicleType:
    """`count` interchangeable vehicles. The search is faster with few types, so merge equal vehicles."""

    count: int
    capacity: tuple[float, ...]  # by dimension
    start: int = 0  # location, or OPEN
    end: int = 0
    matrix: int = 0  # vehicle class: the first index of the matrices
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    driving_cost: float = 0.0
    duration_cost: float = 0.0
    service_cost: float = 0.0
    service_kind: int = 0  # the first index of `service` and `setup`
    earliest_start: float = 0.0
    latest_start: float = inf  # equal to earliest_start for a vehicle under way
    latest_end: float = inf
    max_duration: float = inf
    max_driving: float = inf
    max_distance: float = inf
    max_stops: int | None = None
    breaks: tuple[TimedBreak, ...] = ()  # in the order in which they are taken
    rest: RestLimits | None = None
    band: WorkBand | None = None
    reload_at: tuple[int, ...] = ()  # locations where it unloads its pickups and loads the next deliveries
    reload_duration: float = 0.0
    max_reloads: int | None = None
    loads_at_start: bool = True  # if not, deliveries that are not `on_board` need a reload first
    initial_load: tuple[float, ...] = ()  # collected earlier; it takes room throughout the first trip


@dataclass(frozen=True)
class Instance:
    """Stops, vehicles and matrices. A field left as None does not constrain.

    A shipment is two stops, of which the first has a `pickup`, the second the same amount as its `delivery`,
    and neither anything else. Both are served in order on one trip, or neither is.
    """

    distance: F32  # (classes, locations, locations)
    duration: F32  # the same shape; it may be the same array
    vehicles: tuple[VehicleType, ...]
    location: I32  # (stops,)
    delivery: F64  # (stops, dimensions) carried from the start of the trip
    pickup: F64 | None = None  # (stops, dimensions) carried to the end of the trip
    service: F64 | None = None  # (service kinds, stops)
    setup: F64 | None = None  # likewise; it begins the service, unless the visit before has the same location
    windows: F64 | None = None  # (stops, most windows, 2) rising bounds on a service's start; pad by repeat
    max_ride: F64 | None = None  # (stops,) from leaving the depot or the pickup to the start of service
    release: F64 | None = None  # (stops,) the stop's trip leaves its depot no earlier
    shipments: I32 | None = None  # (shipments, 2) the pickup stop and the delivery stop
    allowed: Bools | None = None  # (stops, vehicle types): skills, and orders tied to a vehicle
    prize: F64 | None = None  # (stops,) price of leaving it out; inf, the default, outweighs all else
    on_board: Bools | None = None  # (stops,) loaded already: on the first trip of its one `allowed` type
    previous_vehicle: I32 | None = None  # (stops,) vehicle type, or -1
    move_cost: F64 | None = None  # (stops,) due when another type than `previous_vehicle` serves it
    traffic: Traffic | None = None
    length: F32 | None = None  # what `max_distance` limits, where `distance` holds costs

    def __post_init__(self) -> None:
        """Refuse what would send a kernel out of bounds or into an endless loop."""
        classes, locations, _ = self.distance.shape
        stops, dimensions = self.delivery.shape
        _require(
            self.distance.shape == self.duration.shape == (classes, locations, locations), "matrix shapes"
        )
        _require(_within(self.distance, 0, inf) and _within(self.duration, 0, inf), "matrix values")
        _require(self.location.shape == (stops,) and _within(self.location, 0, locations), "stop locations")
        for name in ("delivery", "pickup", "service", "setup", "move_cost"):
            _require(_within(getattr(self, name), 0, inf), name)
        for name in ("windows", "release", "prize", "max_ride"):
            values = getattr(self, name)
            _require(values is None or (len(values) == stops and not np.isnan(values).any()), name)
        _require(_within(self.shipments, 0, stops), "shipments")
        _require(self.allowed is None or self.allowed.shape == (stops, len(self.vehicles)), "allowed")
        _require(self.length is None or self.length.shape == self.distance.shape, "length")
        kinds = 1 + max((vehicle.service_kind for vehicle in self.vehicles), default=0)
        _require(
            all(times is None or times.shape == (kinds, stops) for times in (self.service, self.setup)),
            "service",
        )
        for vehicle in self.vehicles:
            costs = [vehicle.fixed_cost, vehicle.distance_cost, vehicle.driving_cost, vehicle.duration_cost]
            _require(_within(np.array(costs), 0, inf), "vehicle costs")
            _require(len(vehicle.capacity) == dimensions and 0 <= vehicle.matrix < classes, "vehicle shapes")
            _require(_within(np.array([vehicle.start, vehicle.end]), OPEN, locations), "vehicle locations")
            _require(_within(np.array(vehicle.reload_at), 0, locations), "reload locations")
            _require(abs(vehicle.earliest_start) < inf, "earliest start")
        if traffic := self.traffic:
            _require(traffic.profile.shape == self.distance.shape, "traffic profile shape")
            _require(_within(traffic.profile, 0, len(traffic.pace)), "traffic profiles")
            _require(traffic.pace.shape[1] == len(traffic.changes) + 1, "traffic periods")
            _require(_within(traffic.pace, 1e-9, inf) and all(np.diff(traffic.changes) > 0), "traffic pace")

    @property
    def stop_count(self) -> int:
        return len(self.location)


def _within(values: F32 | F64 | I32 | None, low: float, beyond: float) -> bool:
    return values is None or values.size == 0 or bool(low <= values.min() and values.max() < beyond)


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise ValueError(f"invalid routing instance: {what}")
