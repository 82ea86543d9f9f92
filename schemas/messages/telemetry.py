"""`fleet.telemetry`: where a vehicle is."""

from pydantic import Field

from schemas.base import Id, Latitude, Longitude, Time
from schemas.messages.incoming import Incoming


class Telemetry(Incoming):
    """One position fix. Key: the vehicle."""

    vehicle_id: Id
    time: Time
    lat: Latitude
    lon: Longitude
    speed_mps: float | None = Field(default=None, ge=0)
    heading_deg: float | None = Field(default=None, ge=0, le=360, description="Clockwise from north")
    accuracy_m: float | None = Field(default=None, ge=0)
