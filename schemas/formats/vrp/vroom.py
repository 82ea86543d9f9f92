"""VROOM's JSON input. As there, a key that is not known changes nothing.

Jobs, pickups and deliveries have separate ids there. Here a job keeps its id, and a shipment becomes
`shipment-N` with its pickup's id for N. Where vehicles share an id, the second is `ID-shift-2`.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from schemas.base import Id, Latitude, Longitude, Model, Text
from schemas.errors import InputError
from schemas.formats.problem_files import parse_document
from schemas.limits import MAX_ORDERS, MAX_VEHICLES
from schemas.problems.vrp import VrpProblem
from schemas.problems.vrp_values import Key, Number, SecondsByType, Table

_CLASSES = {
    **dict.fromkeys(("car", "auto", "driving", "driving-car"), "car"),
    "van": "van",
    **dict.fromkeys(("truck", "driving-hgv"), "truck"),
    **dict.fromkeys(("bike", "bicycle", "cycling-regular", "cycling-electric"), "bike"),
}
_USUAL_PER_HOUR = 3600

LonLat = tuple[Longitude, Latitude]
Index = Annotated[int, Field(ge=0)]
Window = tuple[Number, Number]


class VroomTask(Model):
    """A shipment's pickup or delivery."""

    id: Index
    description: Text | None = None
    location: LonLat | None = None
    location_index: Index | None = None
    setup: Number = 0
    service: Number = 0
    setup_per_type: SecondsByType = {}
    service_per_type: SecondsByType = {}
    time_windows: list[Window] = []


class VroomJob(VroomTask):
    delivery: list[Number] = []
    amount: list[Number] = []  # the older name of `delivery`
    pickup: list[Number] = []
    skills: list[int] = []
    priority: int = 0


class VroomShipment(Model):
    pickup: VroomTask
    delivery: VroomTask
    amount: list[Number] = []
    skills: list[int] = []
    priority: int = 0

    @property
    def key(self) -> str:
        return f"shipment-{self.pickup.id}"


class VroomBreak(Model):
    id: Index
    description: Text | None = None
    time_windows: list[Window] = []
    service: Number = 0
    max_load: list[Number] | None = None


class VroomCosts(Model):
    fixed: Number = 0
    per_hour: Number = _USUAL_PER_HOUR
    per_task_hour: Number = 0
    per_km: Number = 0


class VroomStep(Model):
    type: Literal["start", "job", "pickup", "delivery", "break", "end"]
    id: Index | None = None


class VroomVehicle(Model):
    id: Index
    description: Text | None = None
    profile: str = "car"
    type: Text = ""
    start: LonLat | None = None
    start_index: Index | None = None
    end: LonLat | None = None
    end_index: Index | None = None
    capacity: list[Number] = []
    costs: VroomCosts = Field(default_factory=VroomCosts)
    skills: list[int] = []
    time_window: Window | None = None
    breaks: list[VroomBreak] = []
    speed_factor: float = Field(default=1, gt=0, le=5)
    max_tasks: Index | None = None
    max_travel_time: Number | None = None
    max_distance: Number | None = None
    steps: list[VroomStep] = []


class VroomMatrix(Model):
    durations: Table
    distances: Table | None = None
    costs: Table | None = None


class VroomOptions(Model):
    """What vroom-express takes in place of VROOM's command line."""

    g: bool = Field(default=False, description="Give each route's geometry")
    l: float | None = Field(default=None, gt=0, description="The time limit in seconds")  # noqa: E741
    c: bool = Field(default=False, description="Time the given `steps` without planning. It is refused")


class VroomInput(Model):
    """The part of VROOM's input that is honoured."""

    description: Text | None = None
    vehicles: list[VroomVehicle] = Field(min_length=1, max_length=MAX_VEHICLES)
    jobs: list[VroomJob] = Field(default=[], max_length=MAX_ORDERS)
    shipments: list[VroomShipment] = Field(default=[], max_length=MAX_ORDERS)
    matrices: dict[Id, VroomMatrix] = {}
    matrix: Table | None = None  # the older form of `matrices.car.durations`
    options: VroomOptions | None = None

    @property
    def tables(self) -> dict[str, VroomMatrix]:
        return self.matrices | ({"car": VroomMatrix(durations=self.matrix)} if self.matrix else {})

    @property
    def fleet(self) -> dict[Key, VroomVehicle]:
        """By our ids, which are all different."""
        seen: Counter[int] = Counter()
        fleet: dict[Key, VroomVehicle] = {}
        for vehicle in self.vehicles:
            seen[vehicle.id] += 1
            fleet[vehicle.id if seen[vehicle.id] == 1 else f"{vehicle.id}-shift-{seen[vehicle.id]}"] = vehicle
        return fleet

    @property
    def tasks(self) -> list[VroomTask]:
        return [*self.jobs, *(task for each in self.shipments for task in (each.pickup, each.delivery))]

    def problem(self, name: str) -> VrpProblem:
        """The same problem in our terms. Raises InputError."""
        if self.options and self.options.c:
            raise InputError(
                f"{name}: options.c, VROOM's plan mode, is not supported; `steps` are a warm start"
            )
        fleet, tables = self.fleet, self.tables
        for task in self.tasks:
            if (task.location_index if tables else task.location) is None:
                raise InputError(
                    f"{name}: task {task.id} needs a {'location_index' if tables else 'location'}"
                )
        document = {
            "vehicles": [
                {"id": key} | _vehicle(vehicle, tables, f"{name}: vehicles[{n}]")
                for n, (key, vehicle) in enumerate(fleet.items())
            ],
            "orders": list(self._orders()),
            "matrices": {
                profile: {
                    "durations_s": matrix.durations,
                    "distances_m": matrix.distances,
                    "costs": matrix.costs,
                }
                for profile, matrix in tables.items()
            },
            "warm_start": [
                {"vehicle": key, "stops": self._stops(vehicle, name)}
                for key, vehicle in fleet.items()
                if vehicle.steps
            ],
        }
        return VrpProblem.parse(document, name)

    def _orders(self) -> Iterator[dict[str, Any]]:
        for job in self.jobs:
            goods = {"id": job.id, "quantity": job.delivery or job.amount, "collect": job.pickup}
            yield _call(job) | goods | {"skills": job.skills, "priority": job.priority}
        for shipment in self.shipments:
            goods = {"id": shipment.key, "quantity": shipment.amount, "pickup": _call(shipment.pickup)}
            yield (
                _call(shipment.delivery) | goods | {"skills": shipment.skills, "priority": shipment.priority}
            )

    def _stops(self, vehicle: VroomVehicle, name: str) -> list[Key]:
        keys: dict[tuple[str, int | None], Key] = {("job", job.id): job.id for job in self.jobs}
        for shipment in self.shipments:
            keys["pickup", shipment.pickup.id] = keys["delivery", shipment.delivery.id] = shipment.key
        steps = [(step.type, step.id) for step in vehicle.steps if step.type in ("job", "pickup", "delivery")]
        for kind, number in steps:
            if (kind, number) not in keys:
                raise InputError(
                    f"{name}: the steps of vehicle {vehicle.id} name {kind} {number}, which is not given"
                )
        return [keys[step] for step in steps]


def is_vroom(document: dict[str, Any]) -> bool:
    return "orders" not in document and ("jobs" in document or "shipments" in document)


def parse_vroom(document: Any, name: str, warn: Callable[[str], None]) -> VroomInput:
    """Warns of the keys that change nothing. Raises InputError."""
    source = parse_document(VroomInput, document, name, warn)
    timed = {kind for task in source.tasks for kind in (*task.setup_per_type, *task.service_per_type)}
    if idle := sorted(timed ^ {vehicle.type for vehicle in source.vehicles} - {""}):
        warn(f"{name}: types that only vehicles or only tasks name change nothing: {', '.join(idle)}")
    return source


def _vehicle(vehicle: VroomVehicle, tables: dict[str, VroomMatrix], place: str) -> dict[str, Any]:
    matrix = tables.get(vehicle.profile)
    if matrix is None and (tables or vehicle.profile not in _CLASSES):
        raise InputError(
            f"{place}.profile: {vehicle.profile!r} is not one of {', '.join(tables or _CLASSES)}"
        )
    if matrix and not matrix.distances and (vehicle.costs.per_km or vehicle.max_distance is not None):
        raise InputError(f"{place}: per_km and max_distance need distances in its matrix")
    priced = bool(matrix and matrix.costs)
    if priced and (vehicle.costs.per_km or vehicle.costs.per_hour != _USUAL_PER_HOUR):
        raise InputError(f"{place}: its matrix has costs, which take the place of per_hour and per_km")
    start, end = _site(vehicle.start, vehicle.start_index), _site(vehicle.end, vehicle.end_index)
    ready, due = vehicle.time_window or (None, None)
    return {
        **({"matrix": vehicle.profile} if matrix else {"vehicle_class": _CLASSES[vehicle.profile]}),
        "type": vehicle.type or None,
        "speed_factor": vehicle.speed_factor,
        "start": start or None,
        "end": end or None,
        "open_start": not start,
        "open_end": not end,
        "capacity": vehicle.capacity,
        "skills": vehicle.skills,
        "ready": ready,
        "due": due,
        "breaks": list(map(_break, vehicle.breaks)),
        "max_stops": vehicle.max_tasks,
        "max_driving_s": vehicle.max_travel_time,
        "max_distance_m": vehicle.max_distance,
        "fixed_cost": vehicle.costs.fixed,
        "cost_per_m": vehicle.costs.per_km / 1000,
        "cost_per_s": 0,
        "cost_per_driving_s": 0 if priced else vehicle.costs.per_hour / 3600,
        "cost_per_service_s": vehicle.costs.per_task_hour / 3600,
    }


def _break(rest: VroomBreak) -> dict[str, Any]:
    """In VROOM, every route has all the breaks of its vehicle."""
    hours = {"windows": rest.time_windows, "duration_s": rest.service}
    return hours | {"id": rest.id, "max_load": rest.max_load, "required": True}


def _site(location: LonLat | None, index: int | None) -> dict[str, Any]:
    return ({"lon": location[0], "lat": location[1]} if location else {}) | (
        {} if index is None else {"index": index}
    )


def _call(task: VroomTask) -> dict[str, Any]:
    return _site(task.location, task.location_index) | {
        "service_s": task.service,
        "setup_s": task.setup or None,
        "service_s_by_type": task.service_per_type,
        "setup_s_by_type": task.setup_per_type,
        "windows": task.time_windows,
        "description": task.description,
    }
