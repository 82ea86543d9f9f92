"""`fleet.etas`: how far each trip has come, and when it will reach its stops."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Message, Model, Time


class StopEta(Model):
    """One stop of a trip."""

    stop_index: int = Field(description="Position in the trip's `stops`, from 0")
    stop_id: Id | None = None
    status: Literal["pending", "visited", "blocked"]
    eta: Time | None = Field(default=None, description="For a visited stop, when the vehicle arrived")
    due: Time | None = None
    late_s: float = Field(default=0, description="How long after `due`")


class Etas(Message):
    """Every stop of a vehicle's trip, sent when one is visited or an ETA moves materially. Key: vehicle."""

    vehicle_id: Id
    trip_id: Id
    plan_id: Id | None = None
    sequence: int = Field(description="Rises with every ETA and alert for the vehicle; keep the highest")
    revision: int = Field(description="The route that the ETAs are for")
    weights_version: int
    time: Time
    stops: list[StopEta]
    leave_by: Time | None = Field(default=None, description="Latest departure that meets every `due`")
