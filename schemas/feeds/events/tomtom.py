"""TomTom's Traffic Incident Details, version 5: GeoJSON features whose points come in driving order."""

import hashlib
from typing import Any

from pydantic import ConfigDict, Field
from pydantic.alias_generators import to_camel

from schemas.base import Model, Time
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import along
from schemas.feeds.parsed import Parsed
from schemas.messages.road_events import GeoPoint, LineString, RoadEvent

_ROAD_CLOSED = 8
_CATEGORY_FACTORS = {
    1: drafts.ALTERNATING,  # an accident
    6: drafts.ALTERNATING,  # a jam
    7: drafts.LANE_CLOSED,
    9: drafts.MINOR,  # works
    11: drafts.HEAVY,  # a flood
    14: drafts.MINOR,  # a broken-down vehicle
}
_MAGNITUDE_FACTORS = {1: drafts.LANE_CLOSED, 2: drafts.HEAVY, 3: drafts.STANDSTILL}


class _Happening(Model):
    description: str = ""


class _Properties(Model):
    model_config = ConfigDict(alias_generator=to_camel)

    icon_category: int
    magnitude_of_delay: int | None = None
    delay: float | None = Field(default=None, ge=0)
    start_time: Time | None = None
    end_time: Time | None = None
    events: list[_Happening] | None = None


class _Incident(Model):
    properties: _Properties
    geometry: LineString | GeoPoint = Field(discriminator="type")


class _Feed(Model):
    incidents: list[dict[str, Any]]


def is_feed(document: dict[str, Any]) -> bool:
    """CIFS has `incidents` too, but they are no GeoJSON."""
    incidents = document["incidents"]
    return isinstance(incidents, list) and any(
        isinstance(one, dict) and "geometry" in one for one in incidents[:10]
    )


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    """The request's `fields` choose what is sent. An incident without an id is known by its geometry."""
    parsed: Parsed[RoadEvent] = Parsed()
    for fields in _Feed.parse(document, reading.name).incidents:
        about = fields["properties"] if isinstance(fields.get("properties"), dict) else {}
        event_id = str(
            about.get("id") or hashlib.sha256(repr(fields.get("geometry")).encode()).hexdigest()[:16]
        )
        with parsed.record(f"event {event_id}", event_id):
            parsed.messages.append(_event(event_id, _Incident.parse(fields), reading))
    return parsed


def _event(event_id: str, incident: _Incident, reading: Reading) -> RoadEvent:
    about, geometry = incident.properties, incident.geometry
    line = [geometry.coordinates] if isinstance(geometry, GeoPoint) else geometry.coordinates
    description = ", ".join(happening.description for happening in about.events or ())
    within = drafts.seconds_of(about.start_time, about.end_time)
    return reading.event(event_id, _effect(about), along([line], "forward"), within, None, description)


def _effect(about: _Properties) -> Effect:
    if about.icon_category == _ROAD_CLOSED:
        return drafts.CLOSED
    if about.delay:
        return drafts.slowdown(None, delay_s=about.delay)
    by_magnitude = _MAGNITUDE_FACTORS.get(about.magnitude_of_delay or 0)
    return drafts.slowdown(by_magnitude or _CATEGORY_FACTORS.get(about.icon_category))
