"""Travel times, distances and costs that a problem brings along."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from schemas.base import Model
from schemas.problems.vrp_values import Number, Table

MAX_PERIODS = 96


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
    costs: Table | None = Field(default=None, description="Paid for each drive, beside the vehicle's rates")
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
        by_period = (period.durations_s for period in self.periods)
        for table in (self.durations_s, self.distances_m, self.costs, *by_period):
            if table is not None and {len(table), *map(len, table)} != {self.size}:
                raise ValueError(f"the tables must have {self.size} rows of {self.size} numbers")
        if any(later.from_s <= earlier.from_s for earlier, later in pairwise(self.periods)):
            raise ValueError("periods: from_s must rise")
        if any(max(arc.from_index, arc.to_index) >= self.size for arc in self.timed_arcs):
            raise ValueError(f"timed_arcs: an index is beyond the {self.size} rows")
        return self
