"""What the history answers: the report, and the record of an order."""

import datetime as dt

from pydantic import Field

from schemas.base import Model, Time
from schemas.messages.plan_view import OrderStatus


class Figures(Model):
    """How a day went, for a fleet or one vehicle. Each order is in one of the five states."""

    orders: int = 0
    delivered: int = 0
    failed: int = 0
    cancelled: int = 0
    open: int = 0
    unassigned: int = 0
    on_time: int = Field(default=0, description="Deliveries that arrived by their `due`")
    on_time_rate: float | None = Field(default=None, description="Their share of all deliveries")
    late_s: float | None = Field(default=None, description="Mean of the late deliveries")
    failures: dict[str, int] = Field(default={}, description="Failed orders by reason, commonest first")
    retried: int = Field(default=0, description="Orders that took more than one attempt")
    reroutes: int = 0
    planned_distance_m: float = Field(default=0, description="As dispatched")
    driven_distance_m: float = Field(default=0, description="Up to each vehicle's last stop so far")
    planned_driving_s: float = 0
    driven_s: float = 0
    planned_service_s: float | None = Field(default=None, description="Mean, of the stops in `service_s`")
    service_s: float | None = Field(default=None, description="Mean time at the door")
    eta_error_s: float | None = Field(default=None, description="Mean size, of the ETA from the stop before")
    plan_error_s: float | None = Field(default=None, description="Mean size, of the first plan's time")


class VehicleFigures(Figures):
    """The orders that a vehicle ended or still has."""

    vehicle_id: str


class Report(Figures):
    """For one plan, or all the plans of some days."""

    plans: list[str] = []
    first_day: dt.date | None = None
    last_day: dt.date | None = None
    ended: bool = Field(default=False, description="Every plan has ended")
    vehicles: list[VehicleFigures] = []


class OrderEvent(Model):
    """One step in an order's life. Its personal details are absent once they are erased."""

    time: Time
    kind: str = Field(description="A stop event's kind, `added`, `retried`, `taken_back` or `unassigned`")
    source: str | None = None
    vehicle_id: str | None = None
    stop_kind: str | None = None
    attempt: int = 1
    reason: str | None = None
    corrects: str | None = None
    recipient: str | None = None
    note: str | None = None
    proof_url: str | None = None


class OrderRecord(Model):
    """What became of an order in one plan."""

    plan_id: str
    order_id: str
    date: dt.date
    time_zone: str | None = None
    status: OrderStatus
    vehicle_id: str | None = None
    reason: str | None = Field(default=None, description="Why it failed, or has no vehicle")
    attempts: int = 0
    ready: Time | None = None
    due: Time | None = None
    planned_at: Time | None = Field(default=None, description="The arrival in the first plan that had it")
    arrived_at: Time | None = None
    ended_at: Time | None = Field(default=None, description="When it was delivered, failed or cancelled")
    late_s: float | None = None
    planned_service_s: float | None = None
    service_s: float | None = None
    lat: float | None = None
    lon: float | None = None
    details: dict[str, str] | None = None
    events: list[OrderEvent] = []
    tracking_url: str | None = None
