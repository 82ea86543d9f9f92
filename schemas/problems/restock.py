"""The `restock` job: trucks carry goods from warehouses to stores, in as many loads as it takes."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_serializer, model_validator

from schemas.base import Id, Latitude, Longitude, Model, Time
from schemas.limits import MAX_COST, MAX_SERVICE_S
from schemas.problems.vrp_values import one_message
from schemas.vehicles import VehicleClass

MAX_NODES = 20_000
MAX_ROADS = 100_000
MAX_SITES = 2_000  # warehouses and stores together
MAX_TRUCKS = 200
MAX_GOODS = 20
MAX_UNITS = 10**9
MAX_SEGMENTS = 20_000
MAX_CAPACITIES = 50

UNNAMED_GOOD = "goods"

Units = Annotated[int, Field(ge=0, le=MAX_UNITS)]
Capacity = Annotated[int, Field(ge=1, le=MAX_UNITS)]
Goods = Annotated[
    Units | dict[Id, Units],
    Field(description="Whole units: a number, or a number for each named good"),
    one_message(f'give whole units from 0 to {MAX_UNITS:,}, as 40 or {{"milk": 40}}'),
]
Method = Literal["default", "threshold"]


def by_good(goods: int | dict[str, int]) -> dict[str, int]:
    """The amounts that are above zero, by name."""
    named = goods if isinstance(goods, dict) else {UNNAMED_GOOD: goods}
    return {good: units for good, units in named.items() if units}


def in_words(goods: dict[str, int]) -> str:
    return ", ".join(
        str(units) if good == UNNAMED_GOOD else f"{units} {good}" for good, units in goods.items()
    )


class Node(Model):
    """A warehouse if it has supply, a store if it has demand, and otherwise a joint."""

    id: Id
    supply: Goods = 0
    demand: Goods = 0
    service_s: float = Field(default=0, ge=0, le=MAX_SERVICE_S, description="For each loading or unloading")
    lat: Latitude | None = None
    lon: Longitude | None = None
    x_km: float | None = Field(default=None, ge=-1e6, le=1e6, description="Only for pictures")
    y_km: float | None = Field(default=None, ge=-1e6, le=1e6, description="Only for pictures")

    @property
    def kind(self) -> Literal["warehouse", "store", "joint"]:
        return "warehouse" if by_good(self.supply) else "store" if by_good(self.demand) else "joint"

    @model_validator(mode="after")
    def _check_one_role(self) -> Self:
        if by_good(self.supply) and by_good(self.demand):
            raise ValueError(f"{self.id!r} has supply and demand; make it a warehouse and a store")
        return self


class Road(Model):
    """An edge of the problem's own graph."""

    from_node: Id
    to_node: Id
    distance_km: float = Field(ge=0, le=1e6)
    time_min: float = Field(default=0, ge=0, le=1e6)
    one_way: bool = False


class Truck(Model):
    """All goods share the truck's capacity, unit for unit."""

    id: Id
    capacity: Capacity
    start: Id | None = Field(default=None, description="A node; absent means the first")
    end: Id | None = Field(default=None, description="A node; absent means that it stays at its last store")
    load: Goods = 0
    max_duration_s: float | None = Field(default=None, gt=0, le=1e9, description="Driving and service")

    @model_validator(mode="after")
    def _check_load(self) -> Self:
        if (load := sum(by_good(self.load).values())) > self.capacity:
            raise ValueError(f"truck {self.id!r} starts with {load} units but holds {self.capacity}")
        return self


class RestockSolverOptions(Model):
    """The default search starts from the plan of the paper's threshold algorithm."""

    method: Method = "default"
    threshold: float = Field(default=0.5, ge=0, le=1, description="T: reload below this share of capacity")
    iterations: int | None = Field(default=None, ge=0, le=2**62, description="Makes a seeded run repeatable")


class RestockProblem(Model):
    """Deliver as much as can be delivered, and then at the least cost."""

    nodes: list[Node] = Field(min_length=1, max_length=MAX_NODES)
    roads: list[Road] | None = Field(
        default=None, max_length=MAX_ROADS, description="Absent means the road network, by lat and lon"
    )
    trucks: list[Truck] = Field(min_length=1, max_length=MAX_TRUCKS)
    cost_per_km: float = Field(default=1, ge=0, le=MAX_COST)
    cost_per_hour: float = Field(default=60, ge=0, le=MAX_COST, description="Of driving")
    vehicle_class: VehicleClass = Field(default_factory=lambda: VehicleClass.model_validate("van"))
    depart_at: Time | None = Field(default=None, description="Whose traffic to plan on; absent means now")
    solver: RestockSolverOptions = RestockSolverOptions()
    capacities: list[Capacity] = Field(
        default=[], max_length=MAX_CAPACITIES, description="A sweep: solve with trucks of each capacity"
    )

    @property
    def goods(self) -> list[str]:
        holdings = [held for node in self.nodes for held in (node.supply, node.demand)]
        holdings += [truck.load for truck in self.trucks]
        return sorted({good for held in holdings for good in by_good(held)}) or [UNNAMED_GOOD]

    def start_of(self, truck: Truck) -> str:
        return truck.start or self.nodes[0].id

    def with_capacity(self, capacity: int) -> Self:
        trucks = [truck.model_copy(update={"capacity": capacity}) for truck in self.trucks]
        return self.model_copy(update={"trucks": trucks, "capacities": []})

    @field_serializer("vehicle_class")
    def _in_full(self, vehicle_class: VehicleClass) -> dict[str, Any]:
        """A size that is left out as a default would be read back as its kind's."""
        return dict(vehicle_class)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for field, items in (("nodes", self.nodes), ("trucks", self.trucks)):
            name, count = Counter(item.id for item in items).most_common(1)[0]
            if count > 1:
                raise ValueError(f"{field}: the id {name!r} is used {count} times")
        known = {None} | {node.id for node in self.nodes}
        named: list[tuple[str, tuple[str | None, str | None]]]
        named = [(f"roads[{i}]", (road.from_node, road.to_node)) for i, road in enumerate(self.roads or [])]
        named += [(f"trucks[{i}]", (truck.start, truck.end)) for i, truck in enumerate(self.trucks)]
        for place, ends in named:
            if unknown := set(ends) - known:
                raise ValueError(f"{place}: there is no node {unknown.pop()!r}")
        for node in self.nodes if self.roads is None else []:
            if node.lat is None or node.lon is None:
                raise ValueError(f"nodes: {node.id!r} needs lat and lon, because the problem has no roads")
        return self

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        goods = self.goods
        if len(goods) > MAX_GOODS:
            raise ValueError(f"there are {len(goods)} goods; the limit is {MAX_GOODS}")
        if len(goods) > 1 and UNNAMED_GOOD in goods:
            raise ValueError("some amounts name their good and some do not; name it everywhere")
        if (sites := sum(node.kind != "joint" for node in self.nodes)) > MAX_SITES:
            raise ValueError(f"nodes: there are {sites} warehouses and stores; the limit is {MAX_SITES}")
        if self.cost_per_km == self.cost_per_hour == 0:
            raise ValueError("cost_per_km and cost_per_hour cannot both be 0")
        load = max(sum(by_good(truck.load).values()) for truck in self.trucks)
        if self.capacities and min(self.capacities) < load:
            raise ValueError(f"capacities: {min(self.capacities)} is less than a starting load of {load}")
        return self


class Segment(Model):
    """One drive, and what the truck does at its end."""

    truck: str
    action: Literal["load", "unload", "finish"]
    from_node: str
    to_node: str
    goods: dict[str, int] = Field(description="Units loaded or unloaded")
    load: int = Field(description="Units on board afterwards")
    distance_m: float
    duration_s: float = Field(description="Of driving")
    cost: float
    path: list[str] | None = Field(default=None, description="Every node passed, on the problem's own roads")
    polyline6: str | None = Field(default=None, description="The way, on the road network")


class Shortfall(Model):
    """Demand that the plan leaves unmet."""

    store: str
    good: str
    units: int
    reason: Literal["no_supply", "unreachable", "no_truck"]


class SweepRow(Model):
    """The outcome with trucks of one capacity."""

    capacity: int
    cost: float
    delivered: int
    segments: int
    lower_bound: float | None = None


class RestockPlan(Model):
    """Supply + starting loads = delivered + remaining_supply + left_on_trucks."""

    cost: float
    delivered: int
    remaining_demand: int
    remaining_supply: int = Field(description="Still in the warehouses")
    left_on_trucks: int
    segments: list[Segment] = Field(description="Truck by truck, in driving order")
    shortfalls: list[Shortfall] = []
    lower_bound: float | None = Field(default=None, description="No plan delivers as much for less")
    method: Method = "default"
    log: list[str] = Field(default=[], description="The threshold algorithm's decisions")
    elapsed_s: float = 0
    weights_version: int | None = None
    capacity: int | None = Field(default=None, description="In a sweep: the best one, whose plan this is")
    sweep: list[SweepRow] = []
