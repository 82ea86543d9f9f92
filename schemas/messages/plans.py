"""`fleet.plans`: what to do with a plan. `fleet.plan-updates`: what became of it."""

import datetime as dt
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.base import Id, Message, Model, Point, Text, Time
from schemas.limits import MAX_ORDERS, MAX_TIME_LIMIT_S, MAX_VEHICLES
from schemas.messages.incoming import Incoming
from schemas.problems.vrp import Order, Vehicle, VrpProblem
from schemas.problems.vrp_plan import Route, Unassigned
from schemas.problems.vrp_values import Key, Moment, Number

MAX_PLAN_ID_CHARS = 150  # job and trip ids are made from it

Cause = Literal["late", "blocked", "breakdown", "order_added", "order_cancelled", "unassigned"]
Change = Literal[
    "progress",
    "order_added",
    "order_cancelled",
    "order_failed",
    "order_retried",
    "order_moved",
    "order_pinned",
    "order_unpinned",
    "window_changed",
    "breakdown",
    "vehicle_added",
    "vehicle_restored",
    "nothing",
]
MAX_VISITS = 60_000  # in all the routes of a plan

_NEEDS = {
    "dispatch": ("problem", "routes"),
    "add_order": ("order",),
    "cancel_order": ("order_id",),
    "breakdown": ("vehicle_id",),
    "accept": ("proposal",),
    "move_order": ("order_id", "vehicle_id"),
    "pin_order": ("order_id",),
    "unpin_order": ("order_id",),
    "change_window": ("order_id",),
    "retry_order": ("order_id",),
    "add_vehicle": ("vehicle",),
    "restore_vehicle": ("vehicle_id",),
}


class ReplanPolicy(Model):
    """When and how a dispatched plan is planned again."""

    mode: Literal["apply", "propose"] = Field(default="apply", description="`propose` waits for an `accept`")
    change_cost: Number = Field(default=300, description="The price of moving an order to another vehicle")
    late_after_s: Number = Field(default=60, description="A stop that is later than this causes a re-plan")
    settle_s: Number = Field(default=10, description="Causes within this time share one job")
    commit_s: Number = Field(default=120, description="A stop that is this near is no longer moved")
    time_limit_s: float = Field(default=5, gt=0, le=MAX_TIME_LIMIT_S, description="Of each job")
    confirm: bool = Field(default=False, description="Only a report ends an order; otherwise arrival does")
    on_failure: Literal["as_reported", "retry", "take_back"] = Field(
        default="as_reported", description="`as_reported` tries again if the report has a `retry_after`"
    )
    retry_after_s: Number = Field(default=1_800, description="Before another attempt, unless the report says")
    max_attempts: int = Field(default=2, ge=1, le=100, description="A dispatcher may ask for more")
    max_wait_s: float = Field(
        default=600, ge=0, le=86_400, description="A vehicle waits this long for the road to a stop to open"
    )
    transfer_s: Number = Field(default=45, description="To move one order out of a vehicle that broke down")


class PlanCommand(Incoming):
    """Sending one twice changes nothing. Key: the plan."""

    max_values = 500_000

    plan_id: Id = Field(max_length=MAX_PLAN_ID_CHARS)
    kind: Literal[
        "dispatch",
        "add_order",
        "cancel_order",
        "breakdown",
        "accept",
        "close",
        "move_order",
        "pin_order",
        "unpin_order",
        "change_window",
        "retry_order",
        "add_vehicle",
        "restore_vehicle",
    ]
    command_id: Id | None = Field(default=None, description="Comes back in the one update that answers it")
    problem: VrpProblem | None = Field(default=None, description="dispatch: what was planned")
    routes: list[Route] | None = Field(
        default=None, max_length=MAX_VEHICLES, fail_fast=True, description="dispatch: its plan"
    )
    unassigned: list[Unassigned] = Field(
        default=[], max_length=MAX_ORDERS, description="dispatch: why the plan leaves orders out"
    )
    date: dt.date | None = Field(default=None, description="dispatch: the plan's `date`")
    policy: ReplanPolicy = Field(default_factory=ReplanPolicy, description="dispatch")
    order: Order | None = Field(default=None, description="add_order: it needs an `id`")
    order_id: Key | None = Field(default=None, description="Of every command about one order")
    vehicle_id: Id | None = Field(
        default=None, description="breakdown, restore_vehicle; move_order: its new one"
    )
    vehicle: Vehicle | None = Field(default=None, description="add_vehicle: it needs an `id`")
    position: Point | None = Field(
        default=None, description="breakdown, restore_vehicle. Absent: its last known position"
    )
    proposal: int | None = Field(default=None, description="accept: the `sequence` of the proposal")
    ready: Moment | None = Field(default=None, description="change_window, retry_order. Absent: at any time")
    due: Moment | None = Field(default=None, description="change_window. Absent: no deadline")
    preview: bool = Field(default=False, description="move_order: only propose it, with its price")
    from_depot: bool = Field(
        default=False, description="move_order: if its goods have left, fetch others from the depot"
    )

    @field_validator("routes", mode="before")
    @classmethod
    def _check_visits(cls, routes: Any) -> Any:
        """Counted before they are built, when each would take a kilobyte or two."""
        lists = (
            [one.get("visits") for one in routes if isinstance(one, dict)] if isinstance(routes, list) else []
        )
        if sum(len(visits) for visits in lists if isinstance(visits, list)) > MAX_VISITS:
            raise ValueError(f"they have more than {MAX_VISITS} visits")
        return routes

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        for name in _NEEDS.get(self.kind, ()):
            if getattr(self, name) is None:
                raise ValueError(f"{name}: {self.kind} needs it")
        if self.order and self.order.id is None:
            raise ValueError("order.id: an added order needs an id")
        if self.vehicle and self.vehicle.id is None:
            raise ValueError("vehicle.id: an added vehicle needs an id")
        return self


class RouteChange(Model):
    """The stops that remain for one vehicle, as order and depot ids."""

    vehicle_id: Id
    before: list[Key]
    after: list[Key]
    distance_m: float | None = Field(default=None, description="Of `after`, as planned")
    driving_s: float | None = None
    depart_at: Time | None = Field(default=None, description="If it has not set off")
    arrive_at: Time | None = Field(default=None, description="At its last stop")


class Price(Model):
    """What a move adds, over both vehicles. A saving is negative."""

    distance_m: float
    driving_s: float
    late_orders: list[Key] = Field(default=[], description="Those that it makes late")


class PlanUpdate(Message):
    """One event in a plan's life. Key: the plan."""

    plan_id: Id
    sequence: int = Field(description="Rises with every update of the plan; a repeat is identical")
    time: Time
    kind: Literal[
        "dispatched",
        "amended",
        "replanning",
        "proposed",
        "applied",
        "kept",
        "stale",
        "failed",
        "finished",
        "closed",
    ] = Field(description="`kept`: the job found nothing better. `stale`: its result came too late")
    detail: Text = ""
    causes: list[Cause] = []
    job_id: Id | None = None
    changes: list[RouteChange] = []
    unassigned: list[Unassigned] = []
    late_stops_before: int | None = None
    late_stops_after: int | None = None
    orders_done: int = 0
    orders_open: int = 0
    orders_failed: int = Field(default=0, description="And not to be tried again")
    change: Change | None = Field(default=None, description="What was amended, or proposed on request")
    command_id: Id | None = Field(default=None, description="Of the command that it answers")
    order_id: Id | None = Field(default=None, description="What the change concerns")
    vehicle_id: Id | None = None
    price: Price | None = Field(default=None, description="Of a move")
    date: dt.date | None = Field(default=None, description="dispatched: the plan's day")
    time_zone: str | None = Field(default=None, description="dispatched: the map's")
