"""Traccar's position forwarding, the same JSON over HTTP and Kafka. Speed is in knots."""

from pydantic import Field

from schemas.base import Id, Model, Time
from schemas.feeds.fixes import KNOT_MPS, make_fix
from schemas.messages.telemetry import Telemetry
from schemas.tables.documents import parse_json


class _Position(Model):
    time: Time = Field(alias="fixTime")
    latitude: float
    longitude: float
    valid: bool = True
    outdated: bool = False  # a report without a fix, to which Traccar added the last known one
    speed: float | None = None
    course: float | None = None
    accuracy: float | None = None


class _Device(Model):
    unique_id: Id = Field(alias="uniqueId")  # `id` is only a row number in Traccar's database


class _Forwarded(Model):
    position: _Position
    device: _Device


def parse(body: bytes) -> Telemetry | None:
    """Returns None for a position that Traccar marks as invalid or outdated. Raises InputError."""
    forwarded = _Forwarded.parse(parse_json(body, "the message"))
    at = forwarded.position
    if at.outdated or not at.valid:
        return None
    speed_mps = at.speed and at.speed * KNOT_MPS
    # Traccar writes a course of 0 for a device that sent none, and due north is rarely that exact.
    heading = at.course or None
    return make_fix(
        forwarded.device.unique_id,
        at.time.timestamp(),
        at.latitude,
        at.longitude,
        speed_mps,
        heading,
        at.accuracy,
    )
