"""Vehicle positions in GTFS-realtime's binary FeedMessage."""

from datetime import UTC
from typing import Any

from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedMessage

from schemas.errors import InputError
from schemas.feeds.fixes import make_fix
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.telemetry import Telemetry
from schemas.tables.times import parse_time


def parse(body: bytes, now: float) -> Parsed[Telemetry]:
    """A position with no time of its own takes the feed's, or else `now`."""
    feed = FeedMessage()
    try:
        feed.ParseFromString(body)
    except (DecodeError, UnicodeDecodeError):
        feed.Clear()
    if not feed.header.gtfs_realtime_version:
        raise InputError("the data is not a GTFS-realtime FeedMessage")
    parsed: Parsed[Telemetry] = Parsed()
    for entity in feed.entity:
        with parsed.record(f"entity {entity.id!r}"):
            parsed.messages.append(_fix(entity, feed.header.timestamp, now))
    return parsed


def _fix(entity: Any, feed_time: int, now: float) -> Telemetry:
    report = entity.vehicle
    if entity.is_deleted or not report.HasField("position"):
        raise Ignored("it has no position")
    at = report.position
    if not at.IsInitialized():
        raise InputError("the position lacks its latitude or longitude")
    stamp = report.timestamp or feed_time
    return make_fix(
        report.vehicle.id or report.vehicle.label or entity.id,
        parse_time(str(stamp), UTC) if stamp else now,
        round(at.latitude, 6),  # 32-bit floats hold no more
        round(at.longitude, 6),
        at.speed if at.HasField("speed") else None,
        at.bearing if at.HasField("bearing") else None,
    )
