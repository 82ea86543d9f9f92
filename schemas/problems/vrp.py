"""The `vrp` job's problem: depots, a fleet and orders. `vrp_plan` holds the answer.

Only the places and the fleet are required. Places are all on the map (`lat`, `lon`), all on a plane
(`x`, `y`), or all rows of a matrix (`index`).
"""

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_serializer, model_validator

from schemas.base import Id, Latitude, Longitude, Model, Text
from schemas.limits import MAX_ORDERS, MAX_VEHICLES
from schemas.problems.vrp_matrices import Matrix
from schemas.problems.vrp_rules import MAX_BREAKS, Balance, Break, Rest, WorkDone
from schemas.problems.vrp_values import (
    Amount,
    Coordinate,
    Date,
    Details,
    Key,
    Moment,
    Number,
    Rounding,
    SecondsByType,
    Skills,
    Windows,
)
from schemas.vehicles import CAR, LengthWeight, VehicleClass


class Site(Model):
    """A position. With `index` or `x` and `y`, `lat` and `lon` only label it."""

    lat: Latitude | None = None
    lon: Longitude | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    index: int | None = Field(default=None, ge=0, description="Row and column in the matrices, from 0")
    heading_deg: float | None = Field(default=None, ge=0, le=360, description="Of a vehicle under way")
    kerb_side: bool = Field(default=False, description="Stop with the address on the vehicle's kerb side")

    _needs_position: ClassVar[bool] = True

    @property
    def has_position(self) -> bool:
        return not (self.lat is None and self.x is None and self.index is None)

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.lat is None) != (self.lon is None) or (self.x is None) != (self.y is None):
            raise ValueError("lat needs lon, and x needs y")
        if self._needs_position and not self.has_position:
            raise ValueError("give lat and lon, x and y, or index")
        return self


class Depot(Site):
    """Where vehicles start, end and reload. Every depot stocks all goods."""

    id: Key = "depot"
    ready: Moment | None = Field(default=None, description="Opens")
    due: Moment | None = Field(default=None, description="Closes")
    reload_s: Number = Field(default=0, description="Time spent here between two trips")


class Call(Site):
    """A place where a vehicle stops, and when it may. With no position, its order stays unassigned."""

    _needs_position: ClassVar[bool] = False

    address: Text | None = Field(default=None, description="For a geocoder to find, where it has no position")
    ready: Moment | None = Field(default=None, description="Service starts no earlier")
    due: Moment | None = Field(default=None, description="Service starts no later")
    windows: Windows = Field(default=[], description="Several [ready, due] pairs to choose from")
    service_s: Number = 0
    setup_s: Number | None = Field(
        default=None, description="Begins the service, unless the vehicle's last stop was here too"
    )
    service_s_by_type: SecondsByType = Field(default={}, description="For vehicles of these `type`s")
    setup_s_by_type: SecondsByType = {}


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
    max_on_board_s: Number | None = Field(
        default=None, description="From leaving the depot or the pickup to the start of service"
    )
    loaded_at: Moment | None = Field(
        default=None, description="When goods that are `on_board` set off. Absent: the vehicle's `ready`"
    )
    description: Text | None = None
    details: Details = Field(default={}, description="For the driver, by name: recipient, phone, note…")


class Product(Model):
    """One unit of something that orders name."""

    size: Amount = Field(default=1.0, description="The capacity that it takes")
    unload_s: Number = 0


class Vehicle(Model):
    """One vehicle, or `count` alike, which are named `ID-1`, `ID-2` and so on."""

    id: Key | None = Field(default=None, description="Absent: its position in the fleet, from 1")
    count: int = Field(default=1, ge=1, le=MAX_VEHICLES)
    capacity: Amount | None = Field(default=None, description="Absent: unlimited")
    vehicle_class: VehicleClass = CAR
    type: Id | None = Field(default=None, description="Picks `service_s_by_type` and `setup_s_by_type`")
    speed_factor: float = Field(default=1, ge=0.01, le=100, description="Travel times are divided by it")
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
    rest: Rest | None = Field(default=None, description="Absent: the problem's")
    done: WorkDone = WorkDone()
    fixed_cost: Number = Field(default=0, description="Paid if it is used")
    cost_per_m: Number | None = Field(default=None, description="Absent: λ")
    cost_per_s: Number | None = Field(default=None, description="From start to end. Absent: 1 − λ")
    cost_per_driving_s: Number = 0
    cost_per_service_s: Number = Field(default=0, description="Of service, set-up and reloading")

    @field_serializer("vehicle_class")
    def _in_full(self, vehicle_class: VehicleClass) -> dict[str, Any]:
        """A size that is left out as a default would be read back as its kind's."""
        return dict(vehicle_class)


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
    setup_s: Number = Field(default=0, description="For orders that give none")
    max_on_board_s: dict[Id, Number] = Field(
        default={}, description="By measure or product, for each order that has some of it and gives none"
    )
    rest: Rest | None = Field(default=None, description="For vehicles that give none")
    balance: Balance | None = None
    margin_s: Number | None = Field(default=None, description="Arrive this long before each deadline")
    on_time_chance: float | None = Field(
        default=None, ge=0.5, le=0.99, description="Or early enough to be on time this often, on roads"
    )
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
