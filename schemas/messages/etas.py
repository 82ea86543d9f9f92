"""`fleet.etas`: how far each trip has come, and when it will reach its stops."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Message, Model, Time
from schemas.messages.stops import Outcome


class StopEta(Model):
    """One stop of a trip."""

    stop_index: int = Field(description="Position in the trip's `stops`, from 0")
    stop_id: Id | None = None
    status: Literal["pending", "visited", "blocked"]
    eta: Time | None = Field(default=None, description="For a visited stop, when the vehicle arrived")
    due: Time | None = None
    late_s: float = Field(default=0, description="How long after `due`")
    eta_p10: Time | None = Field(default=None, description="One arrival in ten is earlier")
    eta_p90: Time | None = Field(default=None, description="One arrival in ten is later")
    outcome: Outcome | None = Field(
        default=None, description="As reported; for an order with no `confirm`, `delivered` on arrival"
    )
    road_distance_m: float | None = Field(default=None, description="With a `note` or `walk_s`")
    walk_s: float | None = Field(
        default=None, description="Added to its service, where the vehicle may not go"
    )
    note: str | None = Field(default=None, description="If the vehicle stops far from it")
    trip_id: Id | None = Field(default=None, description="In `earlier_stops`: the trip that it was on")


class Etas(Message):
    """Every stop of a vehicle's trip, sent when one is visited or an ETA moves materially. Key: vehicle."""

    vehicle_id: Id
    trip_id: Id
    plan_id: Id | None = None
    sequence: int = Field(description="Rises with every ETA and alert for the vehicle; keep the highest")
    revision: int = Field(description="The route that the ETAs are for")
    weights_version: int
    time: Time
    stops: list[StopEta] = Field(description="Of a cancelled trip, only those that were visited")
    earlier_stops: list[StopEta] | None = Field(
        default=None, description="Those visited on the vehicle's earlier trips of the same plan"
    )
    fix_gap_s: float | None = Field(
        default=None, description="The time between fixes, once they have been too sparse to follow the trip"
    )
    leave_by: Time | None = Field(default=None, description="Latest departure that meets every `due`")
