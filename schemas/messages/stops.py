"""`fleet.stop-reports`: what drivers say of their stops. `fleet.stop-events`: all that happens to a stop."""

import hashlib
from typing import Any, Literal

from pydantic import Field, model_validator

from schemas.base import Id, Latitude, Longitude, Message, Text, Time
from schemas.messages.incoming import Incoming
from schemas.problems.vrp_values import Details

StopKind = Literal["delivery", "pickup", "transfer", "reload", "break", "end"]
Outcome = Literal["delivered", "failed", "skipped"]
Source = Literal["gps", "driver", "dispatcher", "planner"]
EventKind = Literal[
    "planned", "arrived", "departed", "delivered", "failed", "skipped", "reassigned", "cancelled"
]


def event_id_of(*parts: object) -> str:
    """A stop event's id, from all that tells it from any other."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


class StopReport(Incoming):
    """What happened at a stop. Of a stop's outcomes, the latest counts. Key: the vehicle."""

    report_id: Id = Field(description="Any text that the vehicle uses once; a repeat changes nothing")
    vehicle_id: Id
    time: Time = Field(description="When it happened, however much later it is sent")
    stop_id: Id = Field(description="For a stop with no `id`, its position in the trip, from 0")
    outcome: Literal["arrived", "delivered", "failed", "skipped"]
    trip_id: Id | None = Field(default=None, description="Absent: the latest trip that had the stop")
    reason: Text | None = Field(default=None, description="Why it failed or was skipped")
    note: Text | None = None
    recipient: Text | None = Field(default=None, description="Who took the goods")
    proof_url: Text | None = Field(default=None, description="Of a photo or signature; it is never fetched")
    retry_after: Time | None = Field(default=None, description="failed: try again, no earlier than this")
    source: Literal["driver", "dispatcher"] = Field(
        default="driver", description="A dispatcher's report corrects the driver's, whatever its `time`"
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, data: Any) -> Any:
        """Null means absent, also for a field that has a default."""
        if isinstance(data, dict) and None in data.values():
            return {name: value for name, value in data.items() if value is not None}
        return data


class StopEvent(Message):
    """One event in the life of a stop. Key: the vehicle."""

    event_id: Id = Field(description="A repeat has the same")
    vehicle_id: Id
    trip_id: Id
    stop_id: Id
    plan_id: Id | None = None
    order_id: Id | None = None
    time: Time = Field(description="When it happened")
    kind: EventKind
    source: Source
    sequence: int | None = Field(
        default=None, description="Rises with the vehicle's arrivals, departures and outcomes"
    )
    stop_kind: StopKind | None = None
    attempt: int = Field(default=1, description="2 when a failed order is tried again, and so on")
    lat: Latitude | None = None
    lon: Longitude | None = None
    ready: Time | None = None
    due: Time | None = None
    service_s: float | None = Field(default=None, description="As planned")
    eta: Time | None = Field(
        default=None, description="planned: by the plan. On arrival: as forecast on leaving the stop before"
    )
    distance_m: float | None = Field(default=None, description="planned: from the stop before")
    driving_s: float | None = Field(default=None, description="planned: from the stop before")
    details: Details | None = Field(default=None, description="planned")
    to_vehicle_id: Id | None = Field(default=None, description="reassigned. Absent: it has no vehicle yet")
    arrived_at: Time | None = Field(
        default=None, description="departed and outcomes, if the arrival is known"
    )
    driven_m: float | None = Field(default=None, description="Since the vehicle's last event that has it")
    driven_s: float | None = Field(default=None, description="From leaving the stop before to this arrival")
    report_id: Id | None = None
    corrects: Outcome | None = Field(default=None, description="The outcome of this attempt that it replaces")
    reason: Text | None = None
    note: Text | None = None
    recipient: Text | None = None
    proof_url: Text | None = None
    retry_after: Time | None = None
