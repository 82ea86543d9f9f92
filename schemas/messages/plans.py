"""`fleet.plans`: what to do with a plan. `fleet.plan-updates`: what became of it."""

import datetime as dt
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Message, Model, Point, Text, Time
from schemas.limits import MAX_TIME_LIMIT_S, MAX_VEHICLES
from schemas.messages.incoming import Incoming
from schemas.problems.vrp import Key, Number, Order, VrpProblem
from schemas.problems.vrp_plan import Route, Unassigned

MAX_PLAN_ID_CHARS = 150  # job and trip ids are made from it

Cause = Literal["late", "blocked", "breakdown", "order_added", "order_cancelled", "unassigned"]

_NEEDS = {
    "dispatch": ("problem", "routes"),
    "add_order": ("order",),
    "cancel_order": ("order_id",),
    "breakdown": ("vehicle_id",),
    "accept": ("proposal",),
}


class ReplanPolicy(Model):
    """When and how a dispatched plan is planned again."""

    mode: Literal["apply", "propose"] = Field(default="apply", description="`propose` waits for an `accept`")
    change_cost: Number = Field(default=300, description="The price of moving an order to another vehicle")
    late_after_s: Number = Field(default=60, description="A stop that is later than this causes a re-plan")
    settle_s: Number = Field(default=10, description="Causes within this time share one job")
    commit_s: Number = Field(default=120, description="A stop that is this near is no longer moved")
    time_limit_s: float = Field(default=5, gt=0, le=MAX_TIME_LIMIT_S, description="Of each job")


class PlanCommand(Incoming):
    """Sending one twice changes nothing. Key: the plan."""

    max_values = 500_000

    plan_id: Id = Field(max_length=MAX_PLAN_ID_CHARS)
    kind: Literal["dispatch", "add_order", "cancel_order", "breakdown", "accept", "close"]
    problem: VrpProblem | None = Field(default=None, description="dispatch: what was planned")
    routes: list[Route] | None = Field(
        default=None, max_length=MAX_VEHICLES, fail_fast=True, description="dispatch: its plan"
    )
    date: dt.date | None = Field(default=None, description="dispatch: the plan's `date`")
    policy: ReplanPolicy = Field(default_factory=ReplanPolicy, description="dispatch")
    order: Order | None = Field(default=None, description="add_order: it needs an `id`")
    order_id: Key | None = Field(default=None, description="cancel_order")
    vehicle_id: Id | None = Field(default=None, description="breakdown")
    position: Point | None = Field(default=None, description="breakdown. Absent: its last known position")
    proposal: int | None = Field(default=None, description="accept: the `sequence` of the proposal")

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        for name in _NEEDS.get(self.kind, ()):
            if getattr(self, name) is None:
                raise ValueError(f"{name}: {self.kind} needs it")
        if self.order and self.order.id is None:
            raise ValueError("order.id: an added order needs an id")
        return self


class RouteChange(Model):
    """The stops that remain for one vehicle, as order and depot ids."""

    vehicle_id: Id
    before: list[Key]
    after: list[Key]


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
