"""A `VrpProblem` with every shorthand spelled out: times in seconds, amounts as vectors, each vehicle listed.

The solvers, the checker and re-planning all read this form. An absent upper limit is infinity.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

from schemas.errors import InputError
from schemas.problems.vrp import Site
from schemas.problems.vrp_rules import Balance
from schemas.problems.vrp_values import Key
from schemas.vehicles import VehicleClass

Load = tuple[float, ...]
Window = tuple[float, float]
Space = Literal["roads", "plane", "matrix"]


@dataclass(frozen=True)
class Task:
    """Time spent in one place. `site` indexes `Scenario.sites`; a break has none, nor an unplaced order."""

    id: Key
    site: int | None
    windows: tuple[Window, ...]  # when service may start: at least one, rising and apart
    service_s: float
    setup_s: float = 0.0
    by_type: tuple[tuple[str, float, float], ...] = ()  # a vehicle type, with its own set-up and service

    def durations(self, vehicle_type: str | None) -> tuple[float, float]:
        """The set-up and the service that a vehicle of this type needs."""
        for name, setup_s, service_s in self.by_type:
            if name == vehicle_type:
                return setup_s, service_s
        return self.setup_s, self.service_s

    @property
    def ready(self) -> float:
        return self.windows[0][0]

    @property
    def due(self) -> float:
        return self.windows[-1][1]


@dataclass(frozen=True)
class Pause(Task):
    """A break by the clock."""

    owed: Window = (-inf, inf)  # a route that is out at any time between these has the break
    max_load: Load | None = None

    @property
    def required(self) -> bool:
        return self.owed[0] == -inf


class RestRule(NamedTuple):
    """The most driving, and the most work, between two rests of `duration_s`."""

    after_driving_s: float
    after_work_s: float
    duration_s: float


class Done(NamedTuple):
    """What a driver has behind them as the route begins."""

    work_s: float = 0.0
    stops: int = 0
    work_since_rest_s: float = 0.0
    driving_since_rest_s: float = 0.0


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
    max_on_board_s: float = inf
    loaded_at: float | None = None  # of goods that are `on_board`
    margin_s: float = 0.0  # to be kept before its deadlines
    address: str | None = None  # of the call that has no position, or else of the delivery
    details: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def has_position(self) -> bool:
        return self.call.site is not None and (self.pickup is None or self.pickup.site is not None)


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
    breaks: tuple[Pause, ...]
    fixed_cost: float
    cost_per_m: float
    cost_per_s: float
    cost_per_driving_s: float
    cost_per_service_s: float = 0.0
    type: str | None = None
    speed_factor: float = 1.0
    rest: RestRule | None = None
    done: Done = field(default_factory=Done)


class Step(NamedTuple):
    """A stop of a route. `item` is the order's; 0 for a reload."""

    kind: Literal["delivery", "pickup", "reload"]
    item: int = 0


@dataclass(frozen=True)
class Itinerary:
    """A vehicle's steps, before they are timed and given their breaks."""

    vehicle: int
    steps: tuple[Step, ...]
    depart_at: float | None = None

    @property
    def orders(self) -> list[int]:
        return [step.item for step in self.steps if step.kind == "delivery"]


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
    balance: Balance | None = None
    margin_s: float | None = None
    on_time_chance: float | None = None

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

    def with_vehicles(self, vehicles: tuple[Shift, ...]) -> "Scenario":
        """The same fleet with other limits. The indexes are shared, which `replace` would build anew."""
        changed = replace(self, vehicles=vehicles)
        names = ("order_index", "vehicle_index", "earlier_vehicle")
        changed.__dict__.update({name: getattr(self, name) for name in names})
        return changed

    def task(self, vehicle: int, step: Step) -> Task:
        shift = self.vehicles[vehicle]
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
