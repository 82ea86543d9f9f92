"""The `vrp` job's result: timed routes, and the orders left out with the reason."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Model, Time
from schemas.problems.vrp import Key, Rounding

# RFC 3339, or plain seconds when the problem is off the map and gives its own times as numbers.
PlanTime = Annotated[float | Time, Field(union_mode="left_to_right")]
VisitKind = Literal["start", "delivery", "pickup", "reload", "break", "end"]
Limit = Literal[
    "off_map",
    "cut_off",
    "vehicle",
    "skills",
    "capacity",
    "time_window",
    "shift",
    "max_duration",
    "max_driving",
    "max_distance",
    "max_stops",
]


def seconds(time: PlanTime) -> float:
    return time.timestamp() if isinstance(time, dt.datetime) else time


class Visit(Model):
    """One step of a route. A break has the position of the stop where it is taken."""

    kind: VisitKind
    id: Key | None = Field(default=None, description="Of the order, depot or break")
    lat: float | None = None
    lon: float | None = None
    x: float | None = None
    y: float | None = None
    index: int | None = None
    distance_m: float = Field(default=0, description="From the step before")
    driving_s: float = Field(default=0, description="From the step before")
    arrive_at: PlanTime
    wait_s: float = 0
    service_s: float = 0
    depart_at: PlanTime
    late_s: float = 0
    load: list[float] = Field(
        default=[], fail_fast=True, description="On leaving, in the plan's `dimensions`"
    )


class Route(Model):
    """What one vehicle does."""

    vehicle: Key
    stops: list[Key] = Field(
        fail_fast=True, description="Order ids. One with a `pickup` comes twice; a depot's is a reload"
    )
    cost: float
    distance_m: float
    duration_s: float = Field(description="From `depart_at` to `arrive_at`")
    driving_s: float
    tolls: float = 0
    depart_at: PlanTime
    arrive_at: PlanTime
    visits: list[Visit] = Field(fail_fast=True)
    polyline6: str | None = Field(default=None, description="The roads driven")


class Unassigned(Model):
    """An order that no route serves."""

    order: Key
    reason: Literal["impossible", "not_fitted", "skipped"] = Field(
        description="No vehicle could serve it even alone; no room was found beside the others; "
        "or it is optional and costs more than its `skip_cost`"
    )
    limit: Limit | None = Field(default=None, description="What makes it impossible")
    detail: str


class VrpPlan(Model):
    """The best plan found. It has passed the checker."""

    cost: float = Field(description="Of the routes, with changes and skipped optional orders")
    routes: list[Route]
    unassigned: list[Unassigned]
    distance_m: float = 0
    duration_s: float = 0
    late_stops: int = 0
    dimensions: list[str] = Field(default=[], description="What the numbers of each `load` measure")
    rounding: Rounding | None = Field(default=None, description="The rule that distances on a plane follow")
    date: dt.date | None = Field(default=None, description="The day that times like 08:30 were put on")
    weights_version: int | None = None
    method: str = "default"
    seed: int = 0
    iterations: int = 0
    elapsed_s: float = 0
