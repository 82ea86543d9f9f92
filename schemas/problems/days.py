"""The `days` job: give each customer its delivery days, so that the period's routes cost least.

Depots, vehicles, places and times are those of a `vrp` problem, and each day of the plan is a `vrp` plan.
"""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Model, Text
from schemas.problems.vrp import Call, Depot, Order, Tour, Vehicle, VrpProblem
from schemas.problems.vrp_calendar import FIRST_UNIX_TIME
from schemas.problems.vrp_matrices import Matrix
from schemas.problems.vrp_plan import VrpPlan
from schemas.problems.vrp_rules import Rest
from schemas.problems.vrp_values import Amount, Date, Details, Key, Moment, Number, Rounding, Skills
from schemas.problems.weekdays import MAX_DAYS, Day, Days, Pattern, numbered, pattern_name, spaced_patterns
from schemas.vehicles import LengthWeight

MAX_CUSTOMERS = 3_000
MAX_FLEET = 500
MAX_PATTERNS = 128
MAX_SCORED_CUSTOMERS = 200

_USUAL_START = dt.time(8)

Method = Literal["default", "one-tree", "many-trees"]

_NOT_FOR_WEEKS = (
    "max_distance_m",
    "max_driving_s",
    "max_stops",
    "open_start",
    "under_way",
    "collected",
    "done",
)


class Customer(Call):
    """Give `patterns` or a `frequency`. With neither, it gets as many visits as today, or one."""

    _needs_position: ClassVar[bool] = True

    id: Key
    quantity: Amount = Field(default=0.0, description="Delivered at each visit")
    skills: Skills = Field(default=[], description="The vehicle must have them all")
    patterns: list[Days] = Field(default=[], max_length=MAX_PATTERNS, description="It gets one of these")
    frequency: int | None = Field(default=None, ge=1, le=MAX_DAYS, description="Visits in the period")
    min_spacing_days: int | None = Field(
        default=None, ge=1, le=MAX_DAYS, description="Absent: a frequency avoids consecutive days if it can"
    )
    closed_days: Days = []
    current_days: Days = Field(default=[], description="Today's assignment")
    details: Details = Field(default={}, description="For the driver, by name")

    @model_validator(mode="after")
    def _refuse_windows(self) -> Self:
        if self.windows:
            raise ValueError("windows is not honoured when planning delivery days; give ready and due")
        return self


class WeekVehicle(Vehicle):
    """A vehicle with the same hours, breaks and trips on each of its days."""

    days: Days | None = Field(default=None, description="Absent: every day")

    @model_validator(mode="after")
    def _refuse_unplanned(self) -> Self:
        for name in _NOT_FOR_WEEKS:
            if getattr(self, name) != Vehicle.model_fields[name].default:
                raise ValueError(f"{name} is not honoured when planning delivery days")
        return self


class DayLimit(Model):
    """The most that all vehicles together deliver on a day, as set by the loading bay or the staff."""

    day: Day
    capacity: Amount

    def by_measure(self, measures: Sequence[str]) -> dict[str, float]:
        """Numbers with no name take those of `measures`, in order."""
        if isinstance(self.capacity, dict):
            return self.capacity
        numbers = self.capacity if isinstance(self.capacity, list) else [self.capacity]
        return dict(zip(measures, numbers, strict=False))


class DaysSolverOptions(Model):
    """How days are chosen. The trees are the heuristics of Janáček's paper, followed by routing."""

    method: Method = "default"
    iterations: int | None = Field(default=None, ge=0, le=2**62, description="Makes a seeded run repeatable")


class TreeModel(Model):
    """The paper's exact measure of an assignment: the shortest trees that span each day's customers."""

    trees: int = Field(ge=1, le=MAX_SCORED_CUSTOMERS, description="P: the most for a day")
    customers_per_tree: int = Field(ge=1, le=MAX_SCORED_CUSTOMERS, description="Q: the most for a tree")


class DaysProblem(Model):
    """Times are times of day, the same on every day."""

    name: Text = ""
    days: int = Field(default=5, ge=1, le=MAX_DAYS, description="In the period; day 1 is a Monday")
    start_date: Date | None = Field(default=None, description="Of day 1. Absent: next Monday")
    depots: list[Depot] = Field(default=[], max_length=MAX_FLEET, description="`depot` gives just one")
    vehicles: list[WeekVehicle] = Field(min_length=1, max_length=MAX_FLEET)
    customers: list[Customer] = Field(min_length=1, max_length=MAX_CUSTOMERS)
    day_limits: list[DayLimit] = Field(default=[], max_length=MAX_DAYS)
    max_changes: int | None = Field(default=None, ge=0, description="Customers that may leave `current_days`")
    unload_s_per_unit: Number = Field(default=0, description="Service added for each unit delivered")
    rest: Rest | None = Field(default=None, description="For vehicles that give none")
    length_weight: LengthWeight | None = Field(default=None, description="λ. Absent: 0, or 1 on a plane")
    depart_at: Moment | None = Field(
        default=None,
        description="`ready` for vehicles that have none. Absent: the depot's, or on roads 08:00",
    )
    matrices: dict[Id, Matrix] = Field(default={}, description="By name. `matrix` gives just one")
    rounding: Rounding = Field(default="none", description="Of each distance on a plane")
    solver: DaysSolverOptions = DaysSolverOptions()
    tree_model: TreeModel | None = Field(default=None, description="Also score the days by this model")

    @property
    def on_roads(self) -> bool:
        return not self.matrices and self.customers[0].x is None

    def patterns_of(self, customer: Customer) -> tuple[Pattern, ...]:
        """Those that honour its frequency, spacing and closed days."""
        closed = numbered(customer.closed_days, self.days)
        open_days = tuple(day for day in range(1, self.days + 1) if day not in closed)
        if not customer.patterns:
            visits = customer.frequency or len(self.current_of(customer)) or 1
            return spaced_patterns(open_days, visits, customer.min_spacing_days, self.days)
        listed = dict.fromkeys(numbered(days, self.days) for days in customer.patterns if days)
        return tuple(
            pattern
            for pattern in listed
            if set(pattern) <= set(open_days)
            and customer.frequency in (None, len(pattern))
            and spaced_patterns(pattern, len(pattern), customer.min_spacing_days or 1, self.days)
        )

    def current_of(self, customer: Customer) -> Pattern:
        return numbered(customer.current_days, self.days)

    def fleet_on(self, day: int) -> list[Vehicle]:
        """A vehicle has the same id on all its days."""
        fleet, position = [], 0
        for vehicle in self.vehicles:
            works = vehicle.days is None or day in numbered(vehicle.days, self.days)
            fields = {name: getattr(vehicle, name) for name in Vehicle.model_fields}
            if works and vehicle.id is None:
                ids = range(position + 1, position + vehicle.count + 1)
                fleet += [Vehicle(**fields | {"id": number, "count": 1}) for number in ids]
            elif works:
                fleet.append(Vehicle(**fields))
            position += vehicle.count
        return fleet

    def day_problem(self, day: int, customers: Collection[Key], date: dt.date | None) -> VrpProblem:
        """The routing problem of visiting those customers on a day that has a fleet."""
        shared = {"depots", "unload_s_per_unit", "length_weight", "depart_at", "matrices", "rounding", "rest"}
        ordered = Customer.model_fields.keys() & Order.model_fields.keys()
        wanted = set(map(str, customers))
        orders = [
            Order(**{name: getattr(customer, name) for name in ordered})
            for customer in self.customers
            if str(customer.id) in wanted
        ]
        settings = {name: getattr(self, name) for name in shared}
        if self.on_roads and self.depart_at is None and all(depot.ready is None for depot in self.depots):
            settings["depart_at"] = _USUAL_START
        return VrpProblem(name=self.name, vehicles=self.fleet_on(day), orders=orders, date=date, **settings)

    @model_validator(mode="before")
    @classmethod
    def _accept_singular(cls, data: Any) -> Any:
        return VrpProblem._accept_singular(data)  # type: ignore[operator]

    @model_validator(mode="after")
    def _check_customers(self) -> Self:
        name, count = Counter(str(customer.id) for customer in self.customers).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} customers have the id {name!r}")
        for customer in self.customers:
            for days in (*customer.patterns, customer.current_days):
                if max(pattern := numbered(days, self.days), default=0) > self.days:
                    named = pattern_name(pattern, max(pattern))
                    raise ValueError(f"customer {customer.id!r}: {named} needs more than {self.days} days")
            if not self.patterns_of(customer):
                raise ValueError(
                    f"customer {customer.id!r}: no days fit its patterns, frequency, spacing and closed days"
                )
        if self.max_changes is not None and not any(customer.current_days for customer in self.customers):
            raise ValueError("max_changes needs today's assignment: give customers their current_days")
        if self.max_changes is not None and self.solver.method != "default":
            raise ValueError(f"the {self.solver.method} method cannot keep to max_changes")
        if self.tree_model and len(self.customers) > MAX_SCORED_CUSTOMERS:
            raise ValueError(f"tree_model: it can score up to {MAX_SCORED_CUSTOMERS} customers")
        return self

    @model_validator(mode="after")
    def _check_calendar(self) -> Self:
        if self.start_date and self.start_date.weekday():
            raise ValueError(f"start_date: {self.start_date} is not a Monday")
        if (fleet := sum(vehicle.count for vehicle in self.vehicles)) > MAX_FLEET:
            raise ValueError(f"vehicles: the fleet has {fleet}; the limit is {MAX_FLEET}")
        for field in ("depots", "vehicles", "customers"):
            for n, item in enumerate(getattr(self, field)):
                moments = [getattr(item, name, None) for name in ("ready", "due", "latest_start")]
                for pause in getattr(item, "breaks", ()):
                    moments += [pause.ready, pause.due, *chain(*pause.windows)]
                if any(map(_is_dated, moments)):
                    raise ValueError(f'{field}[{n}]: give times of day, such as "08:30", with no date')
        if _is_dated(self.depart_at):
            raise ValueError('depart_at: give a time of day, such as "08:30", with no date')
        return self


def _is_dated(moment: Moment | None) -> bool:
    return isinstance(moment, dt.datetime) or (isinstance(moment, float | int) and moment >= FIRST_UNIX_TIME)


class DayPlan(VrpPlan):
    """One day's routes."""

    day: int = Field(description="From 1")

    @property
    def customers(self) -> list[Key]:
        visits = (visit for route in self.routes for visit in route.visits)
        served = (visit.id for visit in visits if visit.kind == "delivery" and visit.id is not None)
        return [*served, *(visit.order for visit in self.unassigned)]


class CustomerDays(Model):
    """A row of the customer-by-day table."""

    id: Key
    days: list[int]
    current_days: list[int] | None = None


class TreeScore(Model):
    """An assignment's value by the `tree_model`."""

    by_day: list[float | None] = Field(description="Null where the trees are too few, or time ran out")
    optimal: bool = Field(description="False if time ran out before each day's least was proved")


class Comparison(Model):
    """The plan beside today's assignment, which is routed by the same search."""

    current_cost: float | None = Field(
        default=None, description="Absent if today's days could not all be routed"
    )
    saving: float | None = None
    moved: list[Key] = Field(description="The customers whose days change")
    current_tree_score: TreeScore | None = None


class DaysPlan(Model):
    """The best plan found. It has passed the checker."""

    cost: float
    days: list[DayPlan]
    customers: list[CustomerDays]
    faults: list[str] = Field(
        default=[], description="Empty if every visit is made within all limits; else each day and limit"
    )
    comparison: Comparison | None = None
    tree_score: TreeScore | None = None
    distance_m: float = 0
    duration_s: float = 0
    weights_version: int | None = None
    method: Method = "default"
    seed: int = 0
    elapsed_s: float = 0


def single_day(problem: DaysProblem, plan: DaysPlan, day: int) -> tuple[VrpProblem, VrpPlan]:
    """One day as a routing problem and its plan, to dispatch. Raises ValueError if nothing is driven then."""
    if not 1 <= day <= len(plan.days) or not plan.days[day - 1].routes:
        raise ValueError(f"day {day} of the plan has no routes")
    routed = plan.days[day - 1]
    tours = [Tour(vehicle=route.vehicle, stops=route.stops) for route in routed.routes]
    routing = problem.day_problem(day, routed.customers, routed.date)
    return routing.model_copy(update={"warm_start": tours}), routed
