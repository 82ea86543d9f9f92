"""A `VrpProblem` with every shorthand spelled out: times in seconds, amounts as vectors, each vehicle listed.

The solvers, the checker and re-planning all read this form. An absent upper limit is infinity.
"""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from schemas.errors import InputError
from schemas.problems.vrp import Key, Site
from schemas.vehicles import VehicleClass

Load = tuple[float, ...]
Window = tuple[float, float]
Space = Literal["roads", "plane", "matrix"]


@dataclass(frozen=True)
class Task:
    """Time spent in one place. `site` indexes `Scenario.sites`; a break has none."""

    id: Key
    site: int | None
    windows: tuple[Window, ...]  # when service may start: at least one, rising and apart
    service_s: float

    @property
    def ready(self) -> float:
        return self.windows[0][0]

    @property
    def due(self) -> float:
        return self.windows[-1][1]


@dataclass(frozen=True)
class Shipment:
    """An order. With no `pickup` its goods are on board from the start of its trip."""

    id: Key
    call: Task
    pickup: Task | None
    quantity: Load
    collect: Load
    release: float
    skills: frozenset[str]
    priority: int
    skip_cost: float | None
    vehicle: int | None  # the only one allowed
    on_board: bool


@dataclass(frozen=True)
class Shift:
    """A vehicle with its driver's hours. `start` and `end` are sites, or None where the route is open."""

    id: Key
    vehicle_class: VehicleClass
    matrix: str | None
    capacity: Load
    skills: frozenset[str]
    depot: Task | None
    start: int | None
    end: int | None
    ready: float
    latest_start: float
    due: float
    max_duration_s: float
    max_driving_s: float
    max_distance_m: float
    max_stops: int | None
    under_way: bool
    collected: Load
    max_trips: int
    breaks: tuple[Task, ...]
    fixed_cost: float
    cost_per_m: float
    cost_per_s: float
    cost_per_driving_s: float


class Step(NamedTuple):
    """A stop of a route. `item` is the order's, or the break's among the vehicle's; 0 for a reload."""

    kind: Literal["delivery", "pickup", "reload", "break"]
    item: int = 0


@dataclass(frozen=True)
class Itinerary:
    """A vehicle's steps before they are timed."""

    vehicle: int
    steps: tuple[Step, ...]
    depart_at: float | None = None


@dataclass(frozen=True)
class Scenario:
    """The whole problem."""

    space: Space
    sites: tuple[Site, ...]  # each position once
    dimensions: tuple[str, ...]
    orders: tuple[Shipment, ...]
    vehicles: tuple[Shift, ...]
    length_weight: float
    zone: dt.tzinfo
    date: dt.date | None  # None when times are plain numbers
    origin: float  # the time that the problem writes as 0
    warm_start: tuple[Itinerary, ...]
    change_cost: float
    allow_late: bool

    @cached_property
    def order_index(self) -> dict[str, int]:
        return {str(order.id): index for index, order in enumerate(self.orders)}

    @cached_property
    def vehicle_index(self) -> dict[str, int]:
        return {str(vehicle.id): index for index, vehicle in enumerate(self.vehicles)}

    @cached_property
    def earlier_vehicle(self) -> dict[int, int]:
        """For each order in the warm start, its vehicle there."""
        return {
            step.item: tour.vehicle
            for tour in self.warm_start
            for step in tour.steps
            if step.kind == "delivery"
        }

    def task(self, vehicle: int, step: Step) -> Task:
        shift = self.vehicles[vehicle]
        if step.kind == "break":
            return shift.breaks[step.item]
        if step.kind == "delivery":
            return self.orders[step.item].call
        task = shift.depot if step.kind == "reload" else self.orders[step.item].pickup
        assert task is not None
        return task

    def itinerary(self, vehicle: Key, stops: list[Key], depart_at: float | None = None) -> Itinerary:
        """Read `stops` as plans write them. Raises InputError for an id that names nothing."""
        if str(vehicle) not in self.vehicle_index:
            raise InputError(f"there is no vehicle {vehicle!r}")
        depot = self.vehicles[self.vehicle_index[str(vehicle)]].depot
        steps, loaded = [], set()
        for stop in map(str, stops):
            index = self.order_index.get(stop)
            if index is None and (depot is None or stop != str(depot.id)):
                raise InputError(f"vehicle {vehicle!r}: stop {stop!r} is neither an order nor its depot")
            if index is None:
                steps.append(Step("reload"))
            elif self.orders[index].pickup and index not in loaded:
                steps.append(Step("pickup", index))
                loaded.add(index)
            else:
                steps.append(Step("delivery", index))
        return Itinerary(self.vehicle_index[str(vehicle)], tuple(steps), depart_at)
