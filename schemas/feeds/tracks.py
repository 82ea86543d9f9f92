"""Recorded drives: a table of fixes, or GPX."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from pathlib import Path
from xml.etree.ElementTree import Element

from schemas.errors import InputError
from schemas.feeds.fixes import KNOT_MPS, make_fix
from schemas.feeds.markup import parse_xml, text_at
from schemas.feeds.parsed import Parsed
from schemas.messages.telemetry import Telemetry
from schemas.tables.numbers import parse_latitude, parse_longitude, parse_number
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import LATITUDE, LONGITUDE, parse_table
from schemas.tables.table import Row, Table
from schemas.tables.text import read_bytes, suffix
from schemas.tables.times import parse_time

FIX_COLUMNS = {
    "vehicle_id": ("vehicle", "device_id", "device", "unit", "imei"),
    "time": ("timestamp", "datetime", "fix_time", "time_utc", "timestamp_utc", "datetime_utc", "utc"),
    "date": ("day", "date_utc"),
    "lat": LATITUDE,
    "lon": LONGITUDE,
    "speed_mps": ("speed_ms",),
    "speed_kmh": ("speed_kph",),
    "speed_mph": (),
    "speed_knots": ("speed_kn",),
    "heading_deg": ("heading", "bearing", "course"),
    "accuracy_m": ("accuracy",),
}
GPX_SUFFIXES = (".gpx", ".xml")
_SPEED_UNITS_MPS = {"speed_mps": 1, "speed_kmh": 1 / 3.6, "speed_mph": 0.44704, "speed_knots": KNOT_MPS}


def read_track(path: Path, vehicle_id: str | None = None, options: ReadOptions = DETECT) -> Parsed[Telemetry]:
    """One fix or more, in order of time. The vehicle is by default named after the file."""
    parser = parse_gpx if suffix(path) in GPX_SUFFIXES else parse_fixes
    parsed = parser(read_bytes(path), str(path), vehicle_id or path.name.partition(".")[0], options)
    if not parsed.messages:
        raise InputError(parsed.problems[0] if parsed.problems else f"{path}: it has no positions")
    parsed.messages.sort(key=lambda fix: fix.time)
    return parsed


def parse_fixes(
    content: bytes, name: str, vehicle_id: str, options: ReadOptions = DETECT
) -> Parsed[Telemetry]:
    """CSV or Excel. `vehicle_id` serves a table that has no column for it."""
    table = parse_table(content, name, FIX_COLUMNS, ("lat", "lon"), options)
    id_column, time_of = vehicle_column(table), time_reader(table)
    parsed: Parsed[Telemetry] = Parsed()
    if table.has("speed") and not any(map(table.has, _SPEED_UNITS_MPS)):
        parsed.ignored.append(f"{name}: the speed column names no unit; call it speed_kmh or speed_mps")
    for row in table:
        with parsed.record(row.place):
            fix = make_fix(
                row.text(id_column) if id_column else vehicle_id,
                time_of(row),
                row.latitude("lat"),
                row.longitude("lon"),
                _speed_mps(row),
                row.number("heading_deg", -1),
                row.number("accuracy_m", -1),
            )
            parsed.messages.append(fix)
    return parsed


def vehicle_column(table: Table) -> str | None:
    """The column that tells vehicles apart, if there is one."""
    column = next((column for column in ("vehicle_id", "id") if table.has(column)), None)
    numbers_rows = column == "id" and len(set(table.texts("id"))) == len(table)
    return None if numbers_rows else column


def time_reader(table: Table, zone: tzinfo | None = None) -> Callable[[Row], float]:
    """Reads a fix's time, from one column or from a date and a time. `zone` serves those with no offset."""
    column = "date" if table.has("date") and not table.has("time") else "time"
    table.require(column)
    zone = UTC if "utc" in table.headers[column].lower() else zone
    has_days = column == "time" and table.has("date")
    return lambda row: row.time(column, zone, row.day("date") if has_days and row.has("date") else None)


def _speed_mps(row: Row) -> float | None:
    return next((row.number(name) * unit for name, unit in _SPEED_UNITS_MPS.items() if row.has(name)), None)


def parse_gpx(content: bytes, name: str, vehicle_id: str, options: ReadOptions = DETECT) -> Parsed[Telemetry]:
    """All the tracks of a file are one vehicle's. GPX times are in UTC, and speeds in m/s."""
    root = parse_xml(content, name, options.encoding)
    points = root.findall("trk/trkseg/trkpt")
    if root.tag != "gpx" or not points:
        raise InputError(f"{name}: it is not a GPX file with a track")
    parsed: Parsed[Telemetry] = Parsed()
    for number, point in enumerate(points, 1):
        with parsed.record(f"{name}, point {number}"):
            parsed.messages.append(_track_point(point, vehicle_id))
    return parsed


def _track_point(point: Element, vehicle_id: str) -> Telemetry:
    if not (time := text_at(point, "time")):
        raise InputError("it has no time")
    return make_fix(
        vehicle_id,
        parse_time(time, UTC),
        parse_latitude(point.get("lat", "")),
        parse_longitude(point.get("lon", "")),
        parse_number(text_at(point, ".//speed") or "-1", "point"),
        parse_number(text_at(point, ".//course") or "-1", "point"),
    )
