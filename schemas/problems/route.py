"""The `route` job: one vehicle, from an origin through stops in a given order."""

from datetime import datetime
from operator import not_
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Id, Latitude, Longitude, Model, Time
from schemas.limits import MAX_SERVICE_S, MAX_TRIP_STOPS
from schemas.steps import Step
from schemas.vehicles import CAR, LengthWeight, VehicleClass


class Endpoint(Model):
    """A position, or a node by the id that the map gave it."""

    lat: Latitude | None = None
    lon: Longitude | None = None
    heading_deg: float | None = Field(default=None, ge=0, le=360, description="Only roads that head this way")
    kerb_side: bool = Field(
        default=False, exclude_if=not_, description="Stop with the position at the kerb, not across the road"
    )
    node: int | Id | None = None

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.lat is None) != (self.lon is None) or (self.lat is None) == (self.node is None):
            raise ValueError("give either lat and lon, or node")
        return self


class RouteStop(Endpoint):
    """A place to visit."""

    ready: Time | None = Field(default=None, description="Service starts no earlier")
    due: Time | None = Field(default=None, description="Arriving after this is late")
    service_s: float = Field(default=0, ge=0, le=MAX_SERVICE_S)

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.ready and self.due and self.due < self.ready:
            raise ValueError("due is before ready")
        return self


class RouteProblem(Model):
    """The best route for a departure, or with `arrive_by` the latest departure."""

    origin: Endpoint
    stops: list[RouteStop] = Field(
        min_length=1, max_length=MAX_TRIP_STOPS, description="In driving order; the last is the destination"
    )
    depart_at: Time | None = Field(
        default=None, description="Absent means now. With `arrive_by`, the earliest that it can leave"
    )
    arrive_by: Time | None = Field(
        default=None,
        description="Find the latest departure that meets this at the last stop, and every `due`",
    )
    vehicle_class: VehicleClass = CAR
    length_weight: LengthWeight = 0
    compare: bool = Field(default=False, description="Also give the `alternatives`")
    steps: bool = Field(default=False, description="Also give turn-by-turn directions")


class LegResult(Model):
    """The drive to one stop."""

    depart_at: datetime | None
    arrive_at: datetime | None
    distance_m: float
    duration_s: float
    duration_p10_s: float | None = Field(default=None, description="One drive in ten is quicker")
    duration_p90_s: float | None = Field(default=None, description="One drive in ten is slower")
    last_point: int = Field(description="Index of the point of `polyline6` at which the leg ends")
    wait_s: float = Field(description="Spent at the stop before leaving it, besides its service")
    late_s: float
    road_distance_m: float = Field(
        default=0, description="From the stop's position to where the vehicle stands"
    )
    walk_s: float = Field(default=0, description="There and back, if it cannot stop on the stop's own street")
    note: str = Field(default="", description="Says so if the stop is far from the road")
    steps: list[Step] = []


class Itinerary(Model):
    """With `no_route`, only `detail` is set."""

    status: Literal["ok", "no_route"]
    distance_m: float | None = None
    duration_s: float | None = Field(
        default=None, description="The median, with the time at stops on the way"
    )
    duration_p10_s: float | None = Field(default=None, description="One drive in ten is quicker")
    duration_p90_s: float | None = Field(default=None, description="One drive in ten is slower")
    cost: int | float | None = Field(default=None, description="λ·metres + (1−λ)·seconds driven + tolls")
    tolls: float | None = None
    depart_at: datetime | None = None
    arrive_at: datetime | None = None
    nodes: list[int | str] = Field(default=[], description="Source id of every node passed")
    polyline6: str = ""
    legs: list[LegResult] = []
    origin_road_distance_m: float | None = Field(default=None, description="As a leg's `road_distance_m`")
    on_time: bool | None = Field(default=None, description="Whether all that is due can still be met")
    earliest_arrival: datetime | None = Field(default=None, description="At the last stop, if not `on_time`")
    detail: str = Field(default="", description="In words, whatever is amiss")


class RouteResult(Itinerary):
    weights_version: int
    alternatives: dict[Literal["fastest", "cheapest", "latest"], Itinerary] = Field(
        default={}, description="The earliest arrival; the least tolls, then metres; and the latest departure"
    )
