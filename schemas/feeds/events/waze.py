"""The Waze for Cities data feed, in JSON. Jams are lines in driving order, and alerts are points."""

from typing import Any

from pydantic import Field

from schemas.base import Latitude, Longitude, Model
from schemas.feeds.events import cifs, drafts
from schemas.feeds.events.drafts import Reading
from schemas.feeds.events.places import along
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import RoadEvent

_BLOCKED_LEVEL = 5
_LEVEL_FACTORS = {1: drafts.MINOR, 2: drafts.ALTERNATING, 3: drafts.HEAVY, 4: drafts.STANDSTILL}


class _Point(Model):
    x: Longitude
    y: Latitude


class _Jam(Model):
    uuid: str = Field(min_length=1, coerce_numbers_to_str=True)
    line: list[_Point]
    level: int = 0
    delay: float = 0  # -1 where the road is blocked
    speed_kmh: float | None = Field(default=None, ge=0, alias="speedKMH")
    street: str | None = None
    cause: str | None = Field(default=None, alias="blockingAlertUuid")


class _Alert(Model):
    uuid: str = Field(min_length=1, coerce_numbers_to_str=True)
    type: str
    subtype: str | None = None
    location: _Point
    magvar: float | None = Field(default=None, ge=0, le=360)  # the reporter's heading, and 0 if unknown
    street: str | None = None


class _Feed(Model):
    jams: list[dict[str, Any]] = []
    alerts: list[dict[str, Any]] = []


def is_feed(document: dict[str, Any]) -> bool:
    """A quiet area's feed has neither list, only its times."""
    return "jams" in document or "startTimeMillis" in document or bool(document.get("alerts"))


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    feed, parsed, drawn = _Feed.parse(document, reading.name), Parsed[RoadEvent](), set()
    for fields in feed.jams:
        with parsed.record(f"jam {fields.get('uuid')}", str(fields.get("uuid"))):
            jam = _Jam.parse(fields)
            parsed.messages.append(_jam(jam, reading))
            drawn.add(jam.cause)
    for fields in feed.alerts:
        with parsed.record(f"alert {fields.get('uuid')}", str(fields.get("uuid"))):
            alert = _Alert.parse(fields)
            if alert.uuid in drawn or alert.type == "JAM":
                raise Ignored("the feed's jams show its extent")
            parsed.messages.append(_alert(alert, reading))
    return parsed


def _jam(jam: _Jam, reading: Reading) -> RoadEvent:
    if jam.level == _BLOCKED_LEVEL or jam.delay < 0:
        effect = drafts.CLOSED
    else:
        effect = drafts.slowdown(None if jam.speed_kmh else _LEVEL_FACTORS.get(jam.level), jam.speed_kmh)
    location = along([[[point.x, point.y] for point in jam.line]], "forward")
    return reading.event(jam.uuid, effect, location, description=jam.street or "")


def _alert(alert: _Alert, reading: Reading) -> RoadEvent:
    kind = "HAZARD" if alert.type == "WEATHERHAZARD" else alert.type
    effect = cifs.effect_of(kind, alert.subtype or "")
    location = along([[[alert.location.x, alert.location.y]]], "forward", alert.magvar or None)
    description = ": ".join(filter(None, (alert.street, (alert.subtype or alert.type).lower())))
    return reading.event(alert.uuid, effect, location, description=description)
