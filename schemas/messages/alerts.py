"""`fleet.alerts`: stops that will be late, and the end of that."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Message, Time


class Alert(Message):
    """`late` when a stop is likely to miss its `due`; `on_time` when that has passed. Key: the vehicle."""

    vehicle_id: Id
    trip_id: Id
    plan_id: Id | None = None
    sequence: int = Field(description="Rises with every ETA and alert for the vehicle")
    time: Time
    kind: Literal["late", "on_time"]
    stop_index: int
    stop_id: Id | None = None
    due: Time
    eta: Time | None = Field(default=None, description="Absent when cut off")
    late_s: float = 0
    eta_p10: Time | None = None
    eta_p90: Time | None = None
    chance_late: float | None = Field(default=None, description="From 0 to 1")
