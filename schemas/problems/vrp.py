"""The `vrp` job's problem: depots, a fleet and orders. `vrp_plan` holds the answer.

Only the places and the fleet are required. Places are all on the map (`lat`, `lon`), all on a plane
(`x`, `y`), or all rows of a matrix (`index`).
"""

import datetime as dt
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator, field_serializer, model_validator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

from schemas.base import Id, Latitude, Longitude, Model, Text, Time
from schemas.limits import MAX_MATRIX_POINTS, MAX_ORDERS, MAX_VEHICLES
from schemas.vehicles import CAR, LengthWeight, VehicleClass

MAX_NUMBER = 1e10
MAX_DIMENSIONS = 16
MAX_BREAKS = 8
MAX_WINDOWS = 16
MAX_PERIODS = 96
MAX_SKILLS = 200


def one_message(message: str) -> WrapValidator:
    """Report a union's failure once, in words, instead of once for each member."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(message) from None

    return WrapValidator(validate)


def _read_clock(value: Any) -> Any:
    """Take "8:30" as "08:30". As seconds, "0830" and "8.30" would be just after midnight."""
    if not isinstance(value, str):
        return value
    if re.fullmatch(r"\d{3,4}|\d\d?[.,]\d\d", value.strip()):
        raise ValueError(f'{value!r} could be a time of day or seconds; write "08:30", or drop the quotes')
    return re.sub(r"^(?=\d:)", "0", value.strip())


Number = Annotated[float, Field(ge=0, le=MAX_NUMBER)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Key = Annotated[
    Annotated[int, Field(strict=True, ge=-(2**63), lt=2**64)] | Id,
    one_message("an id is a whole number or a short text"),
]
Amount = Annotated[
    Number
    | Annotated[list[Number], Field(max_length=MAX_DIMENSIONS)]
    | Annotated[dict[Id, Number], Field(max_length=MAX_DIMENSIONS)],
    one_message(f'give a number from 0, or up to {MAX_DIMENSIONS} of them as [40, 2] or {{"kg": 40}}'),
]
Moment = Annotated[
    Number | Time | dt.time,
    Field(union_mode="left_to_right"),
    one_message('give a time as "08:30", as RFC 3339 with an offset, or as seconds'),
    BeforeValidator(_read_clock),
]
Date = Annotated[dt.date, one_message("give a date as YYYY-MM-DD")]
Skills = Annotated[list[Id], Field(max_length=MAX_SKILLS)]
Rounding = Literal["none", "nearest", "down", "up", "truncate-1", "round-3"]
Table = Annotated[
    list[Annotated[list[Number], Field(fail_fast=True)]], Field(max_length=MAX_MATRIX_POINTS, fail_fast=True)
]


class Site(Model):
    """A position. With `index` or `x` and `y`, `lat` and `lon` only label it."""

    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    index: int | None = Field(default=None, ge=0, description="Row and column in the matrices, from 0")
    heading_deg: float | None = Field(default=None, ge=0, le=360, description="Of a vehicle under way")

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.lat is None) != (self.lon is None) or (self.x is None) != (self.y is None):
            raise ValueError("lat needs lon, and x needs y")
        if self.lat is None and self.x is None and self.index is None:
            raise ValueError("give lat and lon, x and y, or index")
        return self


class Depot(Site):
    """Where vehicles start, end and reload. Every depot stocks all goods."""

    id: Key = "depot"
    ready: Moment | None = Field(default=None, description="Opens")
    due: Moment | None = Field(default=None, description="Closes")
    reload_s: Number = Field(default=0, description="Time spent here between two trips")


class Call(Site):
    """A place where a vehicle stops, and when it may."""

    ready: Moment | None = Field(default=None, description="Service starts no earlier")
    due: Moment | None = Field(default=None, description="Service starts no later")
    windows: list[tuple[Moment, Moment]] = Field(
        default=[], max_length=MAX_WINDOWS, description="Several [ready, due] pairs to choose from"
    )
    service_s: Number = 0


class Order(Call):
    """Goods to deliver, to collect, or to carry from `pickup` to here."""

    id: Key | None = Field(default=None, description="Absent: its position in the list, from 1")
    quantity: Amount = Field(default=0.0, description="Delivered here")
    products: dict[Id, Number] = Field(default={}, description="Units of each product, added to `quantity`")
    collect: Amount = Field(default=0.0, description="Collected here and taken to the end of the trip")
    pickup: Call | None = Field(default=None, description="Where `quantity` is loaded, instead of a depot")
    release: Moment | None = Field(default=None, description="Its trip leaves the depot no earlier")
    skills: Skills = Field(default=[], description="The vehicle must have them all")
    priority: int = Field(default=0, ge=0, le=100, description="When not all fit, higher ones go first")
    skip_cost: Number | None = Field(default=None, description="Makes it optional, at this price")
    vehicle: Key | None = Field(default=None, description="Only this vehicle may serve it")
    on_board: bool = Field(default=False, description="Its goods are in `vehicle` already")
    description: Text | None = None


class Product(Model):
    """One unit of something that orders name."""

    size: Amount = Field(default=1.0, description="The capacity that it takes")
    unload_s: Number = 0


class Break(Model):
    """A driver's rest. A route that is over by `due`, or starts after a rest at `ready`, needs none."""

    id: Key | None = None
    ready: Moment = Field(description="Starts no earlier")
    due: Moment = Field(description="Starts no later")
    duration_s: Number


class Vehicle(Model):
    """One vehicle, or `count` alike, which are named `ID-1`, `ID-2` and so on."""

    id: Key | None = Field(default=None, description="Absent: its position in the fleet, from 1")
    count: int = Field(default=1, ge=1, le=MAX_VEHICLES)
    capacity: Amount | None = Field(default=None, description="Absent: unlimited")
    vehicle_class: VehicleClass = CAR
    matrix: Id | None = Field(default=None, description="Its entry in `matrices`. Absent: the first")
    skills: Skills = []
    depot: Key | None = Field(default=None, description="Absent: the first")
    start: Site | None = Field(default=None, description="Absent: its depot")
    end: Site | None = Field(default=None, description="Absent: its depot, or with no depot its start")
    open_start: bool = Field(default=False, description="The route begins at its first stop")
    open_end: bool = Field(default=False, description="The route ends at its last stop")
    ready: Moment | None = Field(default=None, description="The shift's start")
    due: Moment | None = Field(default=None, description="The shift's end")
    latest_start: Moment | None = Field(default=None, description="Absent: the solver chooses the start")
    max_duration_s: Number | None = None
    max_driving_s: Number | None = None
    max_distance_m: Number | None = None
    max_stops: int | None = Field(default=None, ge=0, le=2 * MAX_ORDERS, description="Reloads do not count")
    max_trips: int | None = Field(
        default=None, ge=1, le=MAX_ORDERS, description="It reloads at its depot in between. Absent: 1"
    )
    under_way: bool = Field(
        default=False, description="It leaves at `ready`, and must reload for goods that are not `on_board`"
    )
    collected: Amount = Field(default=0.0, description="On board until the end of its first trip")
    breaks: list[Break] = Field(default=[], max_length=MAX_BREAKS)
    fixed_cost: Number = Field(default=0, description="Paid if it is used")
    cost_per_m: Number | None = Field(default=None, description="Absent: λ")
    cost_per_s: Number | None = Field(default=None, description="From start to end. Absent: 1 − λ")
    cost_per_driving_s: Number = 0

    @field_serializer("vehicle_class")
    def _in_full(self, vehicle_class: VehicleClass) -> dict[str, Any]:
        """A size that is left out as a default would be read back as its kind's."""
        return dict(vehicle_class)


class TimedArc(Model):
    """A travel time that depends on the departure: linear between the points, constant outside them."""

    from_index: int = Field(ge=0)
    to_index: int = Field(ge=0)
    departures_s: list[Number] = Field(min_length=1, fail_fast=True)
    durations_s: list[Number] = Field(min_length=1, fail_fast=True)

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.departures_s) != len(self.durations_s):
            raise ValueError("departures_s and durations_s must be equally long")
        points = list(zip(self.departures_s, self.durations_s, strict=True))
        for (leave, drive), (later, later_drive) in pairwise(points):
            if later <= leave or later + later_drive < leave + drive - 1e-6:
                raise ValueError("departures_s must rise, and leaving later must not arrive earlier")
        return self


class MatrixPeriod(Model):
    """Travel times from an instant on. A vehicle between two places changes its speed at that instant."""

    from_s: Number
    durations_s: Table


class Matrix(Model):
    """Travel between places, by `index`. Of the two tables, one that is absent copies the other."""

    durations_s: Table | None = None
    distances_m: Table | None = None
    periods: list[MatrixPeriod] = Field(
        default=[], max_length=MAX_PERIODS, description="In order; `durations_s` holds before the first"
    )
    timed_arcs: list[TimedArc] = Field(
        default=[], fail_fast=True, description="Each replaces one cell of `durations_s`"
    )

    @property
    def size(self) -> int:
        return len(self.durations_s or self.distances_m or [])

    @model_validator(mode="after")
    def _check_square(self) -> Self:
        if not self.size:
            raise ValueError("give durations_s or distances_m")
        for table in (self.durations_s, self.distances_m, *(period.durations_s for period in self.periods)):
            if table is not None and {len(table), *map(len, table)} != {self.size}:
                raise ValueError(f"the tables must have {self.size} rows of {self.size} numbers")
        if any(later.from_s <= earlier.from_s for earlier, later in pairwise(self.periods)):
            raise ValueError("periods: from_s must rise")
        if any(max(arc.from_index, arc.to_index) >= self.size for arc in self.timed_arcs):
            raise ValueError(f"timed_arcs: an index is beyond the {self.size} rows")
        return self


class Tour(Model):
    """One vehicle's stops. A route of a plan reads as one."""

    vehicle: Key
    stops: list[Key] = Field(
        max_length=3 * MAX_ORDERS,
        fail_fast=True,
        description="Order ids. One with a `pickup` comes twice; a depot's id is a reload",
    )
    depart_at: Moment | None = None


class SolverOptions(Model):
    """Which search runs, and when it stops before the time limit."""

    method: Literal["default", "paper-ga"] = "default"
    iterations: int | None = Field(default=None, ge=0, le=2**62, description="paper-ga: AbsN generations")
    patience: int | None = Field(default=None, ge=1, le=2**62, description="paper-ga: LocN without a gain")

    @model_validator(mode="after")
    def _check_patience(self) -> Self:
        if self.patience is not None and self.method != "paper-ga":
            raise ValueError("patience is a stopping rule of the method paper-ga")
        return self


class VrpProblem(Model):
    """Serve the orders at the least cost."""

    name: Text = ""
    depots: list[Depot] = Field(
        default=[], max_length=MAX_VEHICLES, fail_fast=True, description="`depot` gives just one"
    )
    vehicles: list[Vehicle] = Field(min_length=1, max_length=MAX_VEHICLES, fail_fast=True)
    orders: list[Order] = Field(max_length=MAX_ORDERS, fail_fast=True)
    products: dict[Id, Product] = {}
    unload_s_per_unit: Number = Field(default=0, description="Service added for each unit of an order")
    length_weight: LengthWeight | None = Field(default=None, description="λ. Absent: 0, or 1 on a plane")
    date: Date | None = Field(default=None, description="The day of times like 08:30. Absent: today")
    depart_at: Moment | None = Field(default=None, description="`ready` for vehicles that have none")
    matrices: dict[Id, Matrix] = Field(default={}, description="By name. `matrix` gives just one")
    rounding: Rounding = Field(default="none", description="Of each distance on a plane")
    warm_start: list[Tour] = Field(
        default=[], max_length=MAX_VEHICLES, fail_fast=True, description="Routes to start from"
    )
    change_cost: Number = Field(default=0, description="For each order that leaves its `warm_start` vehicle")
    allow_late: bool = Field(default=False, description="Serve an order after `due` rather than not at all")
    solver: SolverOptions = SolverOptions()

    @model_validator(mode="before")
    @classmethod
    def _accept_singular(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for one, many in (("depot", "depots"), ("matrix", "matrices")):
            if data.get(one) is not None:
                if data.get(many):
                    raise ValueError(f"give {one} or {many}, not both")
                data = data | {many: [data[one]] if one == "depot" else {"default": data[one]}}
        return data
