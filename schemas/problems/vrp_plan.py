"""The `vrp` job's result: timed routes, and the orders left out with the reason."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Model, Time
from schemas.problems.vrp_rules import Measure
from schemas.problems.vrp_values import Key, Rounding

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
    "no_position",
    "break",
    "rest",
    "max_on_board",
]
StopReason = Literal["time_limit", "iterations", "patience", "exhausted", "cancelled"]


def seconds(time: PlanTime) -> float:
    return time.timestamp() if isinstance(time, dt.datetime) else time


class Visit(Model):
    """One step of a route. A break, or a rest (`rest-1`, `rest-2`…), has the position where it is taken."""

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
    setup_s: float = Field(default=0, description="The part of `service_s` that is spent once for an address")
    service_s: float = 0
    depart_at: PlanTime
    late_s: float = 0
    load: list[float] = Field(
        default=[], fail_fast=True, description="On leaving, in the plan's `dimensions`"
    )
    tight: bool | None = Field(default=None, description="It is reached with less than the margin asked for")
    on_the_way: bool | None = Field(default=None, description="This break interrupts a drive")
    road_distance_m: float | None = Field(default=None, description="From here to where the vehicle stops")
    walk_s: float | None = Field(default=None, description="There and back; it is part of the next drive")
    note: str | None = Field(default=None, description="Says so if the vehicle stops far away")
    details: dict[str, str] | None = Field(default=None, description="The order's")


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
    limit: Limit | None = Field(default=None, description="What makes it impossible, or what is short")
    detail: str


class BalanceReport(Model):
    """How evenly the routes share the work, in hours or in stops."""

    by: Measure
    mean: float
    least: float
    most: float
    met: bool = Field(description="Every route is within the share of the mean that was asked for")
    price: float = Field(description="What the plan costs more than the best one found without balance")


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
    stopped_by: StopReason | None = Field(
        default=None, description="Why the search ended. `exhausted`: a small problem has had ample search"
    )
    still_improving: bool = Field(default=False, description="A longer search would probably cost less")
    balance: BalanceReport | None = None
    warnings: list[str] = Field(default=[], description="What a dispatcher should know before using it")
