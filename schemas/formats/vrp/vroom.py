"""VROOM's JSON input. A field that would not be honoured is refused by name.

Jobs, pickups and deliveries have separate ids there. Here a job keeps its id, and a shipment becomes
`shipment-N` with its pickup's id for N.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, model_validator

from schemas.base import Latitude, Longitude, Model, Text
from schemas.errors import InputError
from schemas.problems.vrp import Key, Number, Table, VrpProblem

_CLASSES = {
    "car": "car",
    "auto": "car",
    "driving-car": "car",
    "van": "van",
    "truck": "truck",
    "driving-hgv": "truck",
}

LonLat = tuple[Longitude, Latitude]
Index = Annotated[int, Field(ge=0)]
Window = tuple[Number, Number]


class _Strict(Model):
    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_others(cls, data: Any) -> Any:
        if isinstance(data, dict) and (others := sorted(data.keys() - cls.model_fields.keys())):
            raise ValueError(f"the VROOM field {', '.join(others)} is not supported")
        return data


class VroomTask(_Strict):
    id: Index
    description: Text | None = None
    location: LonLat | None = None
    location_index: Index | None = None
    setup: Literal[0] = 0
    service: Number = 0
    time_windows: list[Window] = []


class VroomJob(VroomTask):
    delivery: list[Number] = []
    amount: list[Number] = []  # the older name of `delivery`
    pickup: list[Number] = []
    skills: list[int] = []
    priority: int = 0


class VroomShipment(_Strict):
    pickup: VroomTask
    delivery: VroomTask
    amount: list[Number] = []
    skills: list[int] = []
    priority: int = 0

    @property
    def key(self) -> str:
        return f"shipment-{self.pickup.id}"


class VroomBreak(_Strict):
    id: Index
    description: Text | None = None
    time_windows: list[Window] = Field(min_length=1, max_length=1)
    service: Number = 0


class VroomCosts(_Strict):
    fixed: Number = 0
    per_hour: Number = 3600
    per_km: Number = 0


class VroomStep(_Strict):
    type: Literal["start", "job", "pickup", "delivery", "break", "end"]
    id: Index | None = None


class VroomVehicle(_Strict):
    id: Index
    description: Text | None = None
    profile: str = "car"
    start: LonLat | None = None
    start_index: Index | None = None
    end: LonLat | None = None
    end_index: Index | None = None
    capacity: list[Number] = []
    costs: VroomCosts = Field(default_factory=VroomCosts)
    skills: list[int] = []
    time_window: Window | None = None
    breaks: list[VroomBreak] = []
    speed_factor: Annotated[float, Field(ge=1, le=1)] = 1
    max_tasks: Index | None = None
    max_travel_time: Number | None = None
    max_distance: Number | None = None
    steps: list[VroomStep] = []


class VroomMatrix(_Strict):
    durations: Table
    distances: Table | None = None


class VroomOptions(_Strict):
    g: bool = True  # plans on roads always have their geometry


class VroomInput(_Strict):
    """The part of VROOM's input that is honoured."""

    description: Text | None = None
    vehicles: list[VroomVehicle]
    jobs: list[VroomJob] = []
    shipments: list[VroomShipment] = []
    matrices: dict[str, VroomMatrix] = {}
    matrix: Table | None = None  # the older form of `matrices.car.durations`
    options: VroomOptions | None = None

    @property
    def tables(self) -> dict[str, VroomMatrix]:
        return self.matrices | ({"car": VroomMatrix(durations=self.matrix)} if self.matrix else {})

    def problem(self, name: str) -> VrpProblem:
        """The same problem in our terms. Raises InputError."""
        vehicles = [
            self._vehicle(vehicle, f"{name}: vehicles[{n}]") for n, vehicle in enumerate(self.vehicles)
        ]
        matrices = {
            profile: {"durations_s": matrix.durations, "distances_m": matrix.distances}
            for profile, matrix in self.tables.items()
        }
        document = {
            "vehicles": vehicles,
            "orders": list(self._orders()),
            "matrices": matrices,
            "warm_start": [self._tour(vehicle, name) for vehicle in self.vehicles if vehicle.steps],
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

    def _vehicle(self, vehicle: VroomVehicle, place: str) -> dict[str, Any]:
        matrix = self.tables.get(vehicle.profile)
        if matrix is None and (self.tables or vehicle.profile not in _CLASSES):
            raise InputError(
                f"{place}.profile: {vehicle.profile!r} is not one of {', '.join(self.tables or _CLASSES)}"
            )
        if matrix and not matrix.distances and (vehicle.costs.per_km or vehicle.max_distance is not None):
            raise InputError(f"{place}: per_km and max_distance need distances in its matrix")
        start, end = _site(vehicle.start, vehicle.start_index), _site(vehicle.end, vehicle.end_index)
        ready, due = vehicle.time_window or (None, None)
        return {
            "id": vehicle.id,
            **({"matrix": vehicle.profile} if matrix else {"vehicle_class": _CLASSES[vehicle.profile]}),
            "start": start or None,
            "end": end or None,
            "open_start": not start,
            "open_end": not end,
            "capacity": vehicle.capacity,
            "skills": vehicle.skills,
            "ready": ready,
            "due": due,
            "breaks": [
                {
                    "id": rest.id,
                    "ready": rest.time_windows[0][0],
                    "due": rest.time_windows[0][1],
                    "duration_s": rest.service,
                }
                for rest in vehicle.breaks
            ],
            "max_stops": vehicle.max_tasks,
            "max_driving_s": vehicle.max_travel_time,
            "max_distance_m": vehicle.max_distance,
            "fixed_cost": vehicle.costs.fixed,
            "cost_per_m": vehicle.costs.per_km / 1000,
            "cost_per_s": 0,
            "cost_per_driving_s": vehicle.costs.per_hour / 3600,
        }

    def _tour(self, vehicle: VroomVehicle, name: str) -> dict[str, Any]:
        keys: dict[tuple[str, int | None], Key] = {("job", job.id): job.id for job in self.jobs}
        for shipment in self.shipments:
            keys["pickup", shipment.pickup.id] = keys["delivery", shipment.delivery.id] = shipment.key
        steps = [(step.type, step.id) for step in vehicle.steps if step.type in ("job", "pickup", "delivery")]
        for kind, number in steps:
            if (kind, number) not in keys:
                raise InputError(
                    f"{name}: the steps of vehicle {vehicle.id} name {kind} {number}, which is not given"
                )
        return {"vehicle": vehicle.id, "stops": [keys[step] for step in steps]}


def is_vroom(document: dict[str, Any]) -> bool:
    return "orders" not in document and ("jobs" in document or "shipments" in document)


def _site(location: LonLat | None, index: int | None) -> dict[str, Any]:
    return ({"lon": location[0], "lat": location[1]} if location else {}) | (
        {} if index is None else {"index": index}
    )


def _call(task: VroomTask) -> dict[str, Any]:
    details = {"service_s": task.service, "windows": task.time_windows, "description": task.description}
    return _site(task.location, task.location_index) | details
