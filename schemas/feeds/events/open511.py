"""Open511 events, in JSON (longitude first) or XML (GML, latitude first). Schedules are in local time.

DriveBC writes its intervals in UTC, with no mark. See `_in_utc`.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any, TypeVar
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
_LIMITS = {  # the standard's units are metres and kilograms
    "HEIGHT": ("height_m", 1),
    "WIDTH": ("width_m", 1),
    "WEIGHT": ("weight_t", 0.001),
    "AXLE_WEIGHT": ("axle_load_t", 0.001),
}
_UTC_PUBLISHER = "drivebc.ca/"
_AT_CREATION_S = 1_800
_OPEN_END_S = 10 * 366 * 86_400

T = TypeVar("T")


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
    created: str = ""


class _Pagination(Model):
    next_url: str | None = None
    offset: int | None = Field(default=None, ge=0)


class _Feed(Model):
    events: list[dict[str, Any]]
    pagination: _Pagination | None = None


def parse(document: Any, reading: Reading) -> Parsed[RoadEvent]:
    feed = _Feed.parse(document, reading.name)
    return _page(feed.events, lambda fields: str(fields.get("id", "")), dict, feed.pagination, reading)


def parse_xml(root: Element, reading: Reading) -> Parsed[RoadEvent]:
    if root.find("events") is None:
        raise InputError(f"{reading.name}: the Open511 document lists no events")
    paging = {"offset": text_at(root, "pagination/offset") or None}
    if (link := root.find("pagination/link[@rel='next']")) is not None:
        paging["next_url"] = link.get("href")
    return _page(
        root.findall("events/event"),
        lambda element: text_at(element, "id"),
        lambda element: _as_json(element) if len(element) else {},
        _Pagination.parse(paging, reading.name),
        reading,
    )


def _page(
    records: list[T],
    id_of: Callable[[T], str],
    fields_of: Callable[[T], Any],
    paging: _Pagination | None,
    reading: Reading,
) -> Parsed[RoadEvent]:
    parsed: Parsed[RoadEvent] = Parsed(next_page=paging.next_url if paging else None)
    if records and paging and paging.offset is not None and "next_url" not in paging.model_fields_set:
        parsed.next_page, parsed.guesses_page = f"?offset={paging.offset + len(records)}", True
    events = []
    for number, record in enumerate(records, 1):
        event_id = id_of(record)
        with parsed.record(f"event {event_id}" if event_id else f"event number {number}", event_id):
            events.append(_Event.parse(fields_of(record)))
    in_utc = not reading.options.time_zone and _in_utc(events)
    for event in events:
        with parsed.record(f"event {event.id}", event.id):
            parsed.messages += _events(event, reading, in_utc)
    return parsed


def _in_utc(events: list[_Event]) -> bool:
    """Whether a page's intervals are in UTC: it is DriveBC's, or so more events start as they are created."""
    votes = 0
    for event in events:
        with suppress(ValueError, IndexError):
            created = datetime.fromisoformat(event.created)
            start = datetime.fromisoformat(event.schedule.intervals[0].partition("/")[0])
            if created.tzinfo and not start.tzinfo:
                for zone, vote in ((UTC, 1), (created.tzinfo, -1)):
                    votes += vote * (
                        abs((start.replace(tzinfo=zone) - created).total_seconds()) < _AT_CREATION_S
                    )
    return votes > 0 or any(event.id.startswith(_UTC_PUBLISHER) for event in events)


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


def _events(event: _Event, reading: Reading, in_utc: bool) -> list[RoadEvent]:
    """One for each direction of travel, whose id ends in `#` and the direction, and one for its limits."""
    if event.status != "ACTIVE":
        raise Ignored(f"it is {event.status.lower()}")
    both = any(road.direction == "BOTH" for road in event.roads)
    whole = Location.parse({"geometry": event.geography, "direction": "both" if both else None})
    zone = find_zone(event.timezone) if event.timezone else reading.zone_at(whole)
    intervals_in_utc = in_utc and event.schedule.intervals and not event.timezone
    within, periods = _times(event.schedule, UTC if intervals_in_utc else zone, reading.now)
    effects: dict[tuple[str, str], list[Effect]] = {}
    for road in event.roads or [_Road()]:
        direction = road.direction.lower().replace("none", "both")
        for suffix, effect in (("", _effect(road, event.severity)), ("#limits", _limits(road))):
            if effect:
                effects.setdefault((direction, suffix), []).append(effect)
    if not effects:
        raise Ignored("it does not slow traffic")
    events = []
    for (direction, suffix), found in effects.items():
        worst = max(found, key=lambda effect: (effect == drafts.CLOSED, effect.factor or 1))
        if direction not in (*COMPASS_DEG, "both"):
            raise InputError(f"direction: {direction.upper()!r} is not a compass direction")
        location = towards(whole, COMPASS_DEG[direction]) if direction in COMPASS_DEG else whole
        event_id = event.id if direction not in COMPASS_DEG else f"{event.id}#{direction.upper()}"
        events.append(reading.event(event_id + suffix, worst, location, within, periods, event.headline))
    return events


def _effect(road: _Road, severity: str) -> Effect | None:
    if road.state == "CLOSED":
        return drafts.CLOSED
    factor = _STATE_FACTORS.get(road.state) if road.state else _SEVERITY_FACTORS.get(severity)
    speed_kmh = next((rule.value for rule in road.restrictions if rule.restriction_type == "SPEED"), None)
    return drafts.slowdown(factor, speed_kmh) if factor or speed_kmh else None


def _limits(road: _Road) -> Effect | None:
    rules = [
        (_LIMITS[rule.restriction_type], rule)
        for rule in road.restrictions
        if rule.restriction_type in _LIMITS
    ]
    kept_out = drafts.closed_over((size, rule.value * unit) for (size, unit), rule in rules)
    return drafts.CLOSED._replace(vehicles=tuple(kept_out)) if kept_out and road.state != "CLOSED" else None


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
