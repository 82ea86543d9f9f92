"""HERE's Traffic API, version 7: incidents, asked for with `locationReferencing=shape`."""

from typing import Any

from pydantic import ConfigDict
from pydantic.alias_generators import to_camel

from schemas.base import Latitude, Longitude, Model, Time
from schemas.errors import InputError
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import Positions, along
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import RoadEvent

_FACTORS = {"minor": drafts.MINOR, "major": drafts.ALTERNATING, "critical": drafts.HEAVY}


class _Point(Model):
    lat: Latitude
    lng: Longitude


class _Link(Model):
    points: list[_Point]


class _Shape(Model):
    links: list[_Link]


class _Location(Model):
    shape: _Shape | None = None


class _Text(Model):
    value: str = ""


class _Details(Model):
    model_config = ConfigDict(alias_generator=to_camel)

    start_time: Time | None = None
    end_time: Time | None = None
    road_closed: bool = False
    criticality: str = ""
    description: _Text | None = None
    vehicle_restrictions: Any = None


class _Result(Model):
    model_config = ConfigDict(alias_generator=to_camel)

    location: _Location
    incident_details: _Details


class _Feed(Model):
    results: list[dict[str, Any]]


def is_feed(document: dict[str, Any]) -> bool:
    return "results" in document and "sourceUpdated" in document


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    parsed: Parsed[RoadEvent] = Parsed()
    for number, fields in enumerate(_Feed.parse(document, reading.name).results, 1):
        about = fields["incidentDetails"] if isinstance(fields.get("incidentDetails"), dict) else {}
        event_id = str(about.get("originalId") or about.get("id") or "")  # `id` changes with each update
        with parsed.record(f"event {event_id}" if event_id else f"result {number}", event_id):
            parsed.messages.append(_event(event_id, _Result.parse(fields), reading))
    return parsed


def _event(event_id: str, result: _Result, reading: Reading) -> RoadEvent:
    about, shape = result.incident_details, result.location.shape
    if shape is None:
        raise InputError("it has no shape; add locationReferencing=shape to the URL")
    lines: list[Positions] = []
    for line in ([[point.lng, point.lat] for point in link.points] for link in shape.links):
        if lines and line[:1] == lines[-1][-1:]:
            lines[-1] += line[1:]
        else:
            lines.append(line)
    within = drafts.seconds_of(about.start_time, about.end_time)
    description = about.description.value if about.description else ""
    return reading.event(event_id, _effect(about), along(lines, "forward"), within, None, description)


def _effect(about: _Details) -> Effect:
    if about.vehicle_restrictions:
        raise Ignored("it holds only for some vehicles, which are not read from this format")
    return drafts.CLOSED if about.road_closed else drafts.slowdown(_FACTORS.get(about.criticality))
