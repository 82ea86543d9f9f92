"""Waze's Closure and Incident Feed Specification, in XML or JSON. Polylines put latitude first."""

from typing import Any
from xml.etree.ElementTree import Element

from pydantic import Field

from schemas.base import Model
from schemas.errors import InputError
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import along, lat_lon_list
from schemas.feeds.events.schedules import WEEKDAYS, parse_hours, recurring
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import RoadEvent
from schemas.tables.times import parse_time

_FACTORS = {  # by subtype, else by type
    "ACCIDENT": drafts.ALTERNATING,
    "ACCIDENT_MAJOR": drafts.HEAVY,
    "ACCIDENT_MINOR": drafts.LANE_CLOSED,
    "CONSTRUCTION": drafts.MINOR,
    "HAZARD": drafts.MINOR,
    "HAZARD_ON_ROAD_LANE_CLOSED": drafts.LANE_CLOSED,
    "HAZARD_WEATHER_FLOOD": drafts.HEAVY,
    "JAM": drafts.ALTERNATING,
    "JAM_LIGHT_TRAFFIC": drafts.MINOR,
    "JAM_HEAVY_TRAFFIC": drafts.HEAVY,
    "JAM_STAND_STILL_TRAFFIC": drafts.STANDSTILL,
}


class _Incident(Model):
    id: str = Field(min_length=1, coerce_numbers_to_str=True)
    type: str
    subtype: str | None = None
    polyline: str
    direction: str | None = None
    street: str | None = None
    description: str | None = None
    starttime: str | None = Field(default=None, coerce_numbers_to_str=True)
    endtime: str | None = Field(default=None, coerce_numbers_to_str=True)
    schedule: dict[str, str] | None = None


class _Feed(Model):
    incidents: list[dict[str, Any]]


def parse_xml(root: Element, reading: Reading) -> Parsed[RoadEvent]:
    incidents = [_fields(incident) | incident.attrib for incident in root.iterfind("incident")]
    return parse({"incidents": incidents}, reading)


def _fields(element: Element) -> dict[str, Any]:
    fields = {child.tag: _fields(child) if len(child) else (child.text or "").strip() for child in element}
    return {name: value for name, value in fields.items() if value}


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    parsed: Parsed[RoadEvent] = Parsed()
    for number, fields in enumerate(_Feed.parse(document, reading.name).incidents, 1):
        for wrapper in ("incident", "location"):  # feeds differ in whether they nest these
            if isinstance(fields.get(wrapper), dict):
                fields = fields | fields[wrapper]
        event_id = str(fields.get("id", ""))
        with parsed.record(f"event {event_id}" if event_id else f"incident {number}", event_id):
            parsed.messages.append(_event(_Incident.parse(fields), reading))
    return parsed


def _event(incident: _Incident, reading: Reading) -> RoadEvent:
    effect = effect_of(incident.type.upper(), (incident.subtype or "").upper())
    direction = (incident.direction or "BOTH_DIRECTIONS").upper()
    if direction not in ("ONE_DIRECTION", "BOTH_DIRECTIONS"):
        raise InputError(f"direction: {incident.direction!r} is neither ONE_DIRECTION nor BOTH_DIRECTIONS")
    line = lat_lon_list(incident.polyline)
    if direction == "ONE_DIRECTION" and effect == drafts.CLOSED and all(point == line[0] for point in line):
        raise InputError("one direction is closed, but a single point does not show which")
    location = along([line], "forward" if direction == "ONE_DIRECTION" else "both")
    zone = reading.zone_at(location)
    start, end = (parse_time(text, zone) if text else None for text in (incident.starttime, incident.endtime))
    periods = None
    if incident.schedule:
        hours = {day.lower(): parse_hours(text) for day, text in incident.schedule.items()}
        if unknown := hours.keys() - {"everyday", *WEEKDAYS}:
            raise InputError(f"schedule: {min(unknown)!r} is not a day of the week")
        weekly = [hours.get("everyday", []) + hours.get(day, []) for day in WEEKDAYS]
        periods = recurring(lambda day: weekly[day.weekday()], zone, (start, end), reading.now)
    description = ": ".join(filter(None, (incident.street, incident.description)))
    return reading.event(incident.id, effect, location, (start, end), periods, description)


def effect_of(kind: str, subtype: str) -> Effect:
    if kind == "ROAD_CLOSED":
        return drafts.CLOSED
    if kind in ("POLICE", "CHIT_CHAT") or subtype.startswith("HAZARD_ON_SHOULDER"):
        raise Ignored("it does not slow traffic")
    if kind not in _FACTORS:
        raise InputError(f"type: {kind!r} is not a CIFS type")
    return drafts.slowdown(_FACTORS.get(subtype, _FACTORS[kind]))
