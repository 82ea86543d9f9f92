"""`fleet.reroutes`: the route that a vehicle should drive now."""

from typing import Literal

from pydantic import Field

from schemas.base import Id, Message, Model, Time
from schemas.steps import Step

Status = Literal["ok", "blocked", "completed", "cancelled"]
Reason = Literal[
    "new_trip",
    "closure",
    "slowdown",
    "cost",
    "traffic",
    "better_route",
    "reopened",
    "off_route",
    "new_network",
    "recovered",
    "continued",
    "arrived",
    "cancelled",
]
Decision = Literal["before", "same", "forward", "back"]


class RouteLeg(Model):
    """The drive to one stop."""

    stop_index: int = Field(description="Position in the trip's `stops`, from 0")
    stop_id: Id | None = None
    last_point: int = Field(description="Index of the point of `polyline6` at which the leg ends")
    distance_m: float
    duration_s: float = Field(description="Driving only")
    eta: Time
    steps: list[Step] = []


class Reroute(Message):
    """A trip's first route, each change of it, and its end. Key: the vehicle."""

    vehicle_id: Id
    trip_id: Id
    revision: int = Field(description="Rises with every message for the vehicle; keep the highest")
    status: Status
    reason: Reason
    detail: str = Field(default="", description="The reason in words")
    event_ids: list[Id] = Field(default=[], description="The road events behind the change")
    weights_version: int
    network: str = Field(default="", description="Fingerprint of the network that the route is on")
    time: Time = Field(description="When the route was decided")
    depart_at: Time | None = Field(default=None, description="When the vehicle is at the first point")
    nodes: list[int | str] = Field(default=[], description="Source id of every node passed")
    polyline6: str = ""
    distance_m: float = Field(default=0, description="What remains")
    duration_s: float = Field(default=0, description="From `depart_at` to `eta`, with time spent at stops")
    eta: Time | None = Field(default=None, description="At the last stop that can be reached")
    old_route_eta: Time | None = Field(
        default=None, description="The `eta` of the route that this one beats, judged at the same moment"
    )
    legs: list[RouteLeg] = Field(default=[], description="When `blocked`, those that can be reached")
    decision: Decision | None = Field(default=None, description="How the route leaves the vehicle's place")
    leaves_closure: bool = Field(default=False, description="It starts with the way out of closed roads")
    cost: float = Field(default=0, description="Of what remains")
    total_cost: float = Field(default=0, description="Of what was driven plus what remains")
    leave_by: Time | None = Field(default=None, description="Latest departure that meets every `due`")
