"""A dispatched plan as it stands, as the HTTP routes give it."""

import datetime as dt
from typing import Literal

from pydantic import Field

from schemas.base import Id, Model, Point, Time
from schemas.messages.plans import ReplanPolicy
from schemas.messages.stops import StopKind
from schemas.problems.vrp_plan import Unassigned
from schemas.problems.vrp_values import Details

OrderStatus = Literal["open", "delivered", "failed", "cancelled", "unassigned"]


class StopView(Point):
    """One stop of a vehicle's day. The orders of a transfer share a `stop_id`."""

    stop_id: Id
    kind: StopKind
    order_id: Id | None = None
    status: Literal["pending", "blocked", "arrived", "delivered", "failed", "skipped"] = Field(
        description="`arrived`: visited, with no outcome"
    )
    attempt: int = 1
    ready: Time | None = None
    due: Time | None = None
    service_s: float = 0
    planned_at: Time | None = Field(default=None, description="The arrival in the first plan that had it")
    eta: Time | None = None
    eta_p10: Time | None = None
    eta_p90: Time | None = None
    arrived_at: Time | None = None
    late_s: float = 0
    pinned: bool = False
    reason: str | None = Field(default=None, description="Why it failed")
    details: Details | None = None


class VehicleDay(Model):
    """A vehicle's stops: those made, then those ahead."""

    vehicle_id: Id
    broken: bool = False
    trip_id: Id | None = None
    depart_at: Time | None = None
    stops: list[StopView] = []


class LeftOut(Unassigned):
    """An open order that no vehicle has. One whose address was not found has no position."""

    lat: float | None = None
    lon: float | None = None
    details: Details | None = None


class ProposalView(Model):
    """What an `accept` would do. It has the vehicles that change, with their stops ahead."""

    sequence: int
    vehicles: list[VehicleDay]
    unassigned: list[Unassigned] = []


class PlanSummary(Model):
    """A plan's counts."""

    plan_id: Id
    sequence: int = Field(description="Of its last update")
    dispatched_at: Time
    ended: bool
    orders_open: int = Field(description="Those with no vehicle included")
    orders_done: int
    orders_failed: int
    orders_cancelled: int
    orders_unassigned: int


class PlanView(PlanSummary):
    """The whole day."""

    date: dt.date | None = None
    dimensions: list[str] = Field(description="What quantities and capacities measure")
    policy: ReplanPolicy
    replanning: bool = Field(description="A job is wanted or under way")
    vehicles: list[VehicleDay]
    unassigned: list[LeftOut]
    proposal: ProposalView | None = None


class OrderView(Model):
    """Where an order stands."""

    plan_id: Id
    order_id: Id
    status: OrderStatus
    vehicle_id: Id | None = None
    stop_id: Id | None = None
    eta: Time | None = Field(default=None, description="While it is open and can be reached")
    eta_p10: Time | None = None
    eta_p90: Time | None = None
    stops_before: int | None = Field(default=None, description="Orders that its vehicle serves first")
    arrived_at: Time | None = None
    ready: Time | None = None
    due: Time | None = None
    attempt: int = 1
    reason: str | None = Field(default=None, description="Why it failed, or has no vehicle")
    details: Details | None = None
    tracking_url: str | None = None
