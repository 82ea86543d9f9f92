"""A dispatcher's own table of closures: a row for each, placed by street, way, point or line."""

import hashlib
import re
from datetime import datetime, timedelta, tzinfo
from typing import Any

from schemas.errors import InputError
from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Effect, Reading
from schemas.feeds.events.schedules import parse_hours, recurring
from schemas.feeds.parsed import Parsed
from schemas.messages.road_events import Location, RoadEvent
from schemas.tables.reader import LATITUDE, LONGITUDE, parse_table
from schemas.tables.table import Row


def _end(*prefixes: str) -> dict[str, list[str]]:
    axes = {"lat": ("lat", *LATITUDE), "lon": ("lon", *LONGITUDE)}
    return {
        f"{prefixes[0]}_{axis}": [f"{prefix}_{name}" for prefix in prefixes for name in names]
        for axis, names in axes.items()
    }


_COLUMNS = {
    "id": ["event_id", "ref", "reference"],
    "street": ["road", "street_name", "road_name", "rua", "calle", "straße", "rue", "via"],
    "way_id": ["way", "osm_way_id"],
    "lat": list(LATITUDE),
    "lon": list(LONGITUDE),
    **_end("from", "start"),
    **_end("to", "end"),
    "direction": [],
    "starts_at": ["start", "starts", "from", "start_time", "start_date", "begin", "início", "desde", "von"],
    "ends_at": ["end", "ends", "to", "until", "end_time", "end_date", "fim", "até", "hasta", "bis"],
    "hours": ["daily_hours"],
    "kind": ["type", "status"],
    "factor": [],
    "speed_kmh": [],
    "max_height_m": [],
    "max_weight_t": [],
    "description": ["reason", "note", "notes", "comment"],
}
_PLACES = ("street", "way_id", "lat", "from_lat")
_CLOSES = ("closure", "closed", "road closed", "road closure", "blocked")
_DIRECTIONS = {"both ways": "both", "both directions": "both", "one way": "forward"}


def parse(content: bytes, reading: Reading) -> Parsed[RoadEvent] | None:
    """None for content whose header does not make it such a table."""
    try:
        table = parse_table(content, reading.name, _COLUMNS, (), reading.options)
    except InputError as error:
        if "both mean" in str(error):
            raise
        return None
    # Any list of places has coordinates or streets. One of closures also says when, or what happens.
    if not any(map(table.has, _PLACES)) or not any(
        map(table.has, ("starts_at", "ends_at", "kind", "way_id"))
    ):
        return None
    parsed: Parsed[RoadEvent] = Parsed()
    for row in table:
        with parsed.record(row.place):
            cells = repr([row.text(column, "") for column in (*_PLACES, "lon", "from_lon", "starts_at")])
            event_id = row.text("id", "") or hashlib.sha256(cells.encode()).hexdigest()[:12]
            with parsed.record(row.place, event_id):
                parsed.messages += _events(event_id, row, reading)
    return parsed


def _events(event_id: str, row: Row, reading: Reading) -> list[RoadEvent]:
    locations = _locations(row, reading)
    within: tuple[float | None, float | None] = (None, None)
    periods = None
    if any(map(row.has, ("starts_at", "ends_at", "hours"))):
        zone = reading.zone_at(locations[0])
        within = (row.time("starts_at", zone) if row.has("starts_at") else None, _end_of(row, zone))
        if row.has("hours"):
            hours = row.parse("hours", parse_hours)
            periods = recurring(lambda day: hours, zone, within, reading.now)
    description = ": ".join(filter(None, (row.text("street", ""), row.text("description", ""))))
    names = [event_id] if len(locations) == 1 else [f"{event_id}#{each.way_id}" for each in locations]
    return [
        reading.event(name, _effect(row), location, within, periods, description)
        for name, location in zip(names, locations, strict=True)
    ]


def _end_of(row: Row, zone: tzinfo) -> float | None:
    """A date alone lasts through that day."""
    if not row.has("ends_at"):
        return None
    end = datetime.fromtimestamp(row.time("ends_at", zone), zone)
    is_date = not re.search(r"\d[:h]\d", row.text("ends_at")) and (end.hour, end.minute) == (0, 0)
    return (end + timedelta(days=is_date)).timestamp()


def _locations(row: Row, reading: Reading) -> list[Location]:
    """By the most exact of the ways in which the row gives its place."""
    text = row.text("direction", "both").lower()
    place: dict[str, Any] = {"direction": _DIRECTIONS.get(text, text)}
    if row.has("from_lat"):
        ends = [[row.longitude(f"{end}_lon"), row.latitude(f"{end}_lat")] for end in ("from", "to")]
        return [Location.parse(place | {"geometry": {"type": "LineString", "coordinates": ends}})]
    if row.has("way_id"):
        return [Location.parse(place | {"way_id": row.integer("way_id")})]
    if place["direction"] != "both":
        raise row.error("one direction needs the two ends of the stretch, or a way", "direction")
    if row.has("lat"):
        point = {"type": "Point", "coordinates": [row.longitude("lon"), row.latitude("lat")]}
        return [Location.parse({"geometry": point})]
    return [Location(way_id=way) for way in row.parse("street", reading.ways_of_street)]


def _effect(row: Row) -> Effect:
    limits = drafts.closed_over((size, row.number(f"max_{size}", 0, 0)) for size in ("height_m", "weight_t"))
    factor, speed_kmh = row.number("factor", 0, minimum=1), row.number("speed_kmh", 0, minimum=1)
    kind = row.text("kind", "slowdown" if factor or speed_kmh else "closure").lower()
    if kind == "slowdown":
        effect = drafts.slowdown(factor or (None if speed_kmh else drafts.ALTERNATING), speed_kmh)
    elif kind in _CLOSES:
        effect = drafts.CLOSED
    else:
        raise row.error(f"{kind!r} is neither closure nor slowdown", "kind")
    return effect._replace(vehicles=tuple(limits))
