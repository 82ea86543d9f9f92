"""Open511 events, in JSON (longitude first) or XML (GML, latitude first). Schedules are in local time."""

from collections.abc import Iterator
from datetime import date, datetime, time, tzinfo
from typing import Any
from xml.etree.ElementTree import Element

from pydantic import Field

from schemas.base import Model
from schemas.errors import InputError
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.places import COMPASS_DEG, lat_lon_list, towards
from schemas.feeds.events.schedules import ALL_DAY, Hours, Span, merged, parse_hours, recurring
from schemas.feeds.markup import text_at
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import Location, RoadEvent
from schemas.tables.times import find_zone, parse_date, parse_time

_STATE_FACTORS = {"SOME_LANES_CLOSED": drafts.LANE_CLOSED, "SINGLE_LANE_ALTERNATING": drafts.ALTERNATING}
_SEVERITY_FACTORS = {"MODERATE": drafts.LANE_CLOSED, "MAJOR": drafts.HEAVY}
_XML_LISTS = ("roads", "restrictions", "recurring_schedules", "days", "exceptions", "intervals")
_OPEN_END_S = 10 * 366 * 86_400


class _Restriction(Model):
    restriction_type: str
    value: float = Field(ge=0)


class _Road(Model):
    direction: str = "NONE"
    state: str | None = None
    restrictions: list[_Restriction] = []


class _Recurrence(Model):
    start_date: date
    end_date: date | None = None
    days: list[int] = []  # Monday is 1
    daily_start_time: str | None = None
    daily_end_time: str | None = None


class _Schedule(Model):
    recurring_schedules: list[_Recurrence] = []
    exceptions: list[str] = []
    intervals: list[str] = []


class _Event(Model):
    id: str = Field(min_length=1, coerce_numbers_to_str=True)
    status: str = "ACTIVE"
    headline: str = ""
    severity: str = "UNKNOWN"
    geography: dict[str, Any]
    roads: list[_Road] = []
    schedule: _Schedule = Field(default_factory=_Schedule)
    timezone: str | None = None


class _Pagination(Model):
    next_url: str | None = None


class _Feed(Model):
    events: list[dict[str, Any]]
    pagination: _Pagination | None = None


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    feed = _Feed.parse(document, reading.name)
    parsed: Parsed[RoadEvent] = Parsed(next_page=feed.pagination.next_url if feed.pagination else None)
    for number, fields in enumerate(feed.events, 1):
        event_id = str(fields.get("id", ""))
        with parsed.record(f"event {event_id}" if event_id else f"event number {number}", event_id):
            parsed.messages += _events(_Event.parse(fields), reading)
    return parsed


def parse_xml(root: Element, reading: Reading) -> Parsed[RoadEvent]:
    if root.find("events") is None:
        raise InputError(f"{reading.name}: the Open511 document lists no events")
    link = root.find("pagination/link[@rel='next']")
    parsed: Parsed[RoadEvent] = Parsed(next_page=None if link is None else link.get("href"))
    for number, element in enumerate(root.iterfind("events/event"), 1):
        event_id = text_at(element, "id")
        with parsed.record(f"event {event_id}" if event_id else f"event number {number}", event_id):
            fields = _as_json(element) if len(element) else {}
            parsed.messages += _events(_Event.parse(fields), reading)
    return parsed


def _as_json(element: Element) -> Any:
    if element.tag == "geography" and len(element):
        return {"type": element[0].tag.replace("Curve", "LineString"), "coordinates": _gml(element[0])}
    if element.tag in _XML_LISTS:
        return [_as_json(child) for child in element]
    if len(element):  # reversed, so that a text's first language is kept
        return {child.tag: _as_json(child) for child in reversed(element)}
    return (element.text or "").strip()


def _gml(shape: Element) -> list[Any]:
    if shape.tag.startswith("Multi") or shape.tag == "Polygon":
        return [_gml(part) for member in shape for part in member]
    positions = lat_lon_list(text_at(shape, "posList", "pos"))
    return positions[0] if shape.tag == "Point" else positions


def _events(event: _Event, reading: Reading) -> list[RoadEvent]:
    """One for each direction of travel, whose id ends in `#` and the direction."""
    if event.status != "ACTIVE":
        raise Ignored(f"it is {event.status.lower()}")
    both = any(road.direction == "BOTH" for road in event.roads)
    whole = Location.parse({"geometry": event.geography, "direction": "both" if both else None})
    zone = find_zone(event.timezone) if event.timezone else reading.zone_at(whole)
    within, periods = _times(event.schedule, zone, reading.now)
    effects: dict[str, list[Effect]] = {}
    for road in event.roads or [_Road()]:
        if effect := _effect(road, event.severity):
            effects.setdefault(road.direction.lower().replace("none", "both"), []).append(effect)
    if not effects:
        raise Ignored("it does not slow traffic")
    events = []
    for direction, found in effects.items():
        worst = max(found, key=lambda effect: (effect == drafts.CLOSED, effect.factor or 1))
        if direction not in (*COMPASS_DEG, "both"):
            raise InputError(f"direction: {direction.upper()!r} is not a compass direction")
        location = towards(whole, COMPASS_DEG[direction]) if direction in COMPASS_DEG else whole
        event_id = event.id if direction not in COMPASS_DEG else f"{event.id}#{direction.upper()}"
        events.append(reading.event(event_id, worst, location, within, periods, event.headline))
    return events


def _effect(road: _Road, severity: str) -> Effect | None:
    if road.state == "CLOSED":
        return drafts.CLOSED
    factor = _STATE_FACTORS.get(road.state) if road.state else _SEVERITY_FACTORS.get(severity)
    speed_kmh = next((rule.value for rule in road.restrictions if rule.restriction_type == "SPEED"), None)
    return drafts.slowdown(factor, speed_kmh) if factor or speed_kmh else None


def _times(
    schedule: _Schedule, zone: tzinfo, now: float
) -> tuple[tuple[float | None, float | None], list[Span] | None]:
    if schedule.intervals:
        spans = [_interval(text, zone) for text in schedule.intervals]
        if len(spans) == 1:
            return spans[0], None
        return (None, None), merged((start, end or start + _OPEN_END_S) for start, end in spans)
    if not schedule.recurring_schedules:
        return (None, None), None
    parts = (text.partition(" ") for text in schedule.exceptions)
    exceptions = {parse_date(day): parse_hours(hours) for day, _, hours in parts}
    first = min([rule.start_date for rule in schedule.recurring_schedules] + list(exceptions))
    if not 1970 < first.year < 2199:
        raise InputError(f"start_date: {first} is not between the years 1970 and 2200")

    def hours_on(day: date) -> Iterator[Hours]:
        if day in exceptions:
            yield from exceptions[day]
            return
        for rule in schedule.recurring_schedules:
            if rule.start_date <= day <= (rule.end_date or day) and day.isoweekday() in (
                rule.days or range(8)
            ):
                daily = f"{rule.daily_start_time}-{rule.daily_end_time}"
                yield from parse_hours(daily) if rule.daily_start_time else [ALL_DAY]

    return (None, None), recurring(
        hours_on, zone, (datetime.combine(first, time(), zone).timestamp(), None), now
    )


def _interval(text: str, zone: tzinfo) -> tuple[float, float | None]:
    start, _, end = text.partition("/")
    return parse_time(start, zone), parse_time(end, zone) if end else None
