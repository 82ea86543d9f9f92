"""`fleet.alerts`: stops that will be late, and the end of that."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Message, Time


class Alert(Message):
    """`late` when a stop will miss its `due`; `on_time` when that has passed. Key: the vehicle."""

    vehicle_id: Id
    trip_id: Id
    plan_id: Id | None = None
    sequence: int = Field(description="Rises with every ETA and alert for the vehicle")
    time: Time
    kind: Literal["late", "on_time"]
    stop_index: int
    stop_id: Id | None = None
    due: Time
    eta: Time | None = Field(default=None, description="The earliest possible arrival; absent when cut off")
    late_s: float = 0
