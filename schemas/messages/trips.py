"""`fleet.trips`: where a vehicle is to go."""

from typing import Self

from pydantic import Field, model_validator

from schemas.base import Id, Point, Time
from schemas.limits import MAX_SERVICE_S, MAX_TRIP_STOPS
from schemas.messages.incoming import Incoming
from schemas.messages.stops import StopKind
from schemas.problems.vrp_values import Details
from schemas.vehicles import CAR, LengthWeight, VehicleClass


class Stop(Point):
    """A place to visit."""

    id: Id | None = None
    ready: Time | None = Field(default=None, description="Service starts no earlier")
    due: Time | None = Field(default=None, description="Arriving after this is late")
    service_s: float = Field(default=0, ge=0, le=MAX_SERVICE_S)
    # What follows is None unless given: a repeated trip is known by a digest of its encoding.
    details: Details | None = Field(default=None, description="For the driver, by name: recipient, phone…")
    kerb_side: bool | None = Field(default=None, description="Arrive with it on the kerb's side")
    kind: StopKind | None = Field(default=None, description="Absent: like a `delivery`")
    order_id: Id | None = None
    attempt: int | None = Field(default=None, ge=1, le=1_000, description="At its order. Absent: 1")


class Trip(Incoming):
    """Starts a trip, replacing the vehicle's current one, or cancels it. Key: the vehicle."""

    vehicle_id: Id
    trip_id: Id
    origin: Point | None = Field(default=None, description="Required unless `cancelled`")
    stops: list[Stop] = Field(default=[], max_length=MAX_TRIP_STOPS, description="In driving order")
    depart_at: Time | None = Field(default=None, description="Absent means now")
    time: Time | None = Field(default=None, description="When it was issued; an older trip replaces no newer")
    cancelled: bool = False
    vehicle_class: VehicleClass = CAR
    length_weight: LengthWeight = 0
    plan_id: Id | None = Field(default=None, description="The dispatched plan that the trip belongs to")
    confirm: bool | None = Field(
        default=None, description="Only a report ends a stop, and the trip waits for its last"
    )
    max_wait_s: float | None = Field(
        default=None,
        ge=0,
        le=MAX_SERVICE_S,
        description="For a stop that is cut off: wait if its road opens within this time, else go on to the "
        "others. Absent: the route ends before it",
    )

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if not self.cancelled and self.origin is None:
            raise ValueError("origin: a trip needs an origin")
        if not self.cancelled and not self.stops:
            raise ValueError("stops: a trip needs at least one stop")
        return self
