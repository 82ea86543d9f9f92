"""The `matrix` job: the route from every source to every target, for one departure or several."""

from datetime import datetime
from typing import Self

from pydantic import Field, model_validator

from schemas.base import Model, Time
from schemas.limits import MAX_MATRIX_POINTS
from schemas.problems.route import Endpoint
from schemas.vehicles import CAR, LengthWeight, VehicleClass

MAX_CELLS = 4_000_000  # about 100 MB of JSON
MAX_INTERVALS = 672


class MatrixProblem(Model):
    """Durations, distances and costs between places."""

    sources: list[Endpoint] = Field(min_length=1, max_length=MAX_MATRIX_POINTS)
    targets: list[Endpoint] | None = Field(
        default=None, min_length=1, max_length=MAX_MATRIX_POINTS, description="Absent means the sources"
    )
    depart_at: Time | None = Field(default=None, description="The first departure; absent means now")
    intervals: int = Field(default=1, ge=1, le=MAX_INTERVALS, description="How many departures")
    interval_s: float = Field(default=900, ge=1, le=7 * 86_400, description="From one departure to the next")
    vehicle_class: VehicleClass = CAR
    length_weight: LengthWeight = 0

    @property
    def cells(self) -> int:
        return len(self.sources) * len(self.targets or self.sources) * self.intervals

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.cells > MAX_CELLS:
            raise ValueError(f"sources × targets × intervals is {self.cells:,}; the limit is {MAX_CELLS:,}")
        return self


class Interval(Model):
    """A row for each source and a column for each target; null where there is no route."""

    depart_at: datetime
    durations_s: list[list[float | None]]
    distances_m: list[list[float | None]]
    costs: list[list[float | None]]


class MatrixResult(Model):
    """Each cell is what a `route` job for that pair and departure gives."""

    weights_version: int
    intervals: list[Interval]
