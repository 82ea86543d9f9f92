"""`fleet.road-events`: what happens to the roads."""

import operator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from schemas.base import Id, Latitude, Longitude, Model, Text, Time
from schemas.limits import MAX_COST, MAX_LOCATION_POINTS
from schemas.messages.incoming import Incoming
from schemas.messages.periods import Periods
from schemas.vehicles import VehicleFilter


def _check_position(position: list[float]) -> list[float]:
    if not (-180 <= position[0] <= 180 and -90 <= position[1] <= 90):
        raise ValueError("a GeoJSON position is longitude (±180), then latitude (±90)")
    return position


Position = Annotated[list[float], Field(min_length=2, max_length=4), AfterValidator(_check_position)]
Line = Annotated[list[Position], Field(min_length=2, max_length=MAX_LOCATION_POINTS)]
Rings = Annotated[
    list[Annotated[list[Position], Field(min_length=4, max_length=MAX_LOCATION_POINTS)]], Field(min_length=1)
]


class GeoPoint(Model):
    type: Literal["Point"] = "Point"
    coordinates: Position


class MultiPoint(Model):
    type: Literal["MultiPoint"] = "MultiPoint"
    coordinates: list[Position] = Field(min_length=1, max_length=MAX_LOCATION_POINTS)


class LineString(Model):
    type: Literal["LineString"] = "LineString"
    coordinates: Line


class MultiLineString(Model):
    type: Literal["MultiLineString"] = "MultiLineString"
    coordinates: list[Line] = Field(min_length=1)


class Polygon(Model):
    type: Literal["Polygon"] = "Polygon"
    coordinates: Rings


class MultiPolygon(Model):
    type: Literal["MultiPolygon"] = "MultiPolygon"
    coordinates: list[Rings] = Field(min_length=1)


Geometry = GeoPoint | MultiPoint | LineString | MultiLineString | Polygon | MultiPolygon


def _count_positions(coordinates: object) -> int:
    if isinstance(coordinates, list) and isinstance(coordinates[0], list):
        return sum(map(_count_positions, coordinates))
    return 1


class Location(Model):
    """Exactly one of `nodes`, `way_id` and `geometry`."""

    nodes: list[int | str] | None = Field(
        default=None, min_length=2, max_length=MAX_LOCATION_POINTS, description="Source ids in driving order"
    )
    way_id: int | str | None = None
    geometry: Geometry | None = Field(default=None, discriminator="type")
    direction: Literal["forward", "backward", "both"] | None = Field(
        default=None,
        description="Relative to the nodes, way or line. Absent: `forward` for nodes, otherwise `both`",
    )
    heading_deg: float | None = Field(
        default=None, ge=0, le=360, description="With a point: only traffic that heads this way"
    )

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if sum(part is not None for part in (self.nodes, self.way_id, self.geometry)) != 1:
            raise ValueError("give exactly one of nodes, way_id and geometry")
        if self.geometry and _count_positions(self.geometry.coordinates) > MAX_LOCATION_POINTS:
            raise ValueError(f"the geometry has more than {MAX_LOCATION_POINTS} points")
        return self


class Sighting(Model):
    """What one driver says of a road."""

    vehicle_id: Id
    kind: Literal["blocked", "jam"]


class RoadReport(Incoming):
    """A driver's word on the road near the vehicle."""

    report_id: Id = Field(max_length=64, description="Any text that the vehicle uses once")
    vehicle_id: Id
    kind: Literal["blocked", "jam"]
    time: Time | None = Field(default=None, description="When it was seen. Absent: now")
    lat: Latitude | None = Field(default=None, description="Absent: just ahead of the vehicle")
    lon: Longitude | None = None
    heading_deg: float | None = Field(
        default=None, ge=0, le=360, description="Of the traffic that is held up"
    )
    note: Text | None = None

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("lat needs lon, and lon needs lat")
        return self


class RoadEvent(Incoming):
    """The whole current state of one event; the message with the latest `time` wins. Key: the event."""

    event_id: Id
    time: Time
    kind: Literal["closure", "slowdown", "cost", "cleared"]
    location: Location | None = Field(default=None, description="Required unless `cleared`")
    starts_at: Time | None = Field(default=None, description="Absent: it holds already")
    ends_at: Time | None = Field(default=None, description="Absent: until cleared")
    periods: Periods = Field(
        default=[], validate_default=True, description="If given, it holds only during these"
    )
    factor: float | None = Field(
        default=None, ge=1, le=1_000, description="slowdown: multiplies travel time; 2 with no other measure"
    )
    speed_mps: float | None = Field(default=None, ge=0.1, le=150, description="slowdown: the top speed")
    delay_s: float | None = Field(
        default=None, ge=0, le=86_400, description="slowdown: added over the location, in each direction"
    )
    cost: float | None = Field(
        default=None, ge=0, le=MAX_COST, description="cost: a toll over the location, in each direction"
    )
    vehicles: list[VehicleFilter] = Field(
        default=[],
        max_length=20,
        exclude_if=operator.not_,
        description="It holds only for vehicles that match one of these. Empty: for all",
    )
    description: Text | None = None
    source: Id | None = Field(default=None, description="The feed or operator that owns the event")
    unconfirmed: Sighting | None = Field(
        default=None, description="A driver's report, which only that vehicle heeds; its `factor` is 1"
    )

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if self.kind != "cleared" and self.location is None:
            raise ValueError(f"location: a {self.kind} event needs a location")
        if self.kind == "cost" and self.cost is None:
            raise ValueError("cost: a cost event needs a cost")
        if self.starts_at and self.ends_at and self.ends_at <= self.starts_at:
            raise ValueError("ends_at must be after starts_at")
        return self
