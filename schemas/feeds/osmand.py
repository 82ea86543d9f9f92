"""The OsmAnd protocol, which most phone trackers speak: a query (knots) or a JSON body (m/s)."""

from collections.abc import Callable, Mapping
from datetime import UTC

from pydantic import Field

from schemas.base import Id, Model
from schemas.errors import InputError
from schemas.feeds.fixes import KNOT_MPS, make_fix
from schemas.messages.telemetry import Telemetry
from schemas.tables.documents import parse_json
from schemas.tables.numbers import parse_latitude, parse_longitude, parse_number
from schemas.tables.times import parse_time

_SPEED_UNITS = {"knots": KNOT_MPS, "mps": 1.0, "kmh": 1 / 3.6, "mph": 0.44704}


def parse_query(params: Mapping[str, str], now: float, user_agent: str = "") -> Telemetry | None:
    """Returns None for a report with no valid position. A report with no time is from `now`.

    The protocol's speed is in knots, but the OsmAnd app itself sends m/s. `speed_unit` settles it.
    """
    values = {name: value.strip() for name, value in params.items() if value.strip()}
    if "location" in values:
        values["lat"], _, values["lon"] = values["location"].partition(",")

    def read(parser: Callable[[str], float], *names: str) -> float | None:
        name = next((name for name in names if name in values), None)
        try:
            return parser(values[name]) if name else None
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    vehicle_id = values.get("id") or values.get("deviceid")
    if not vehicle_id:
        raise InputError("id: the report names no device")
    lat, lon = read(parse_latitude, "lat"), read(parse_longitude, "lon")
    if (lat is None) != (lon is None):
        raise InputError("lat and lon must come together")
    if lat is None or lon is None or values.get("valid", "").lower() in ("0", "false"):
        return None
    unit = values.get("speed_unit", "mps" if user_agent.startswith("OsmAnd") else "knots")
    if unit not in _SPEED_UNITS:
        raise InputError(f"speed_unit: give one of {', '.join(_SPEED_UNITS)}")
    time, speed = read(_time, "timestamp"), read(_number, "speed")
    heading, accuracy = read(_number, "bearing", "heading"), read(_number, "accuracy", "hacc")
    return make_fix(
        vehicle_id, time or now, lat, lon, speed and speed * _SPEED_UNITS[unit], heading, accuracy
    )


def _number(text: str) -> float:
    return parse_number(text.replace(",", "."), "point")


def _time(text: str) -> float:
    # In a query, the + of an offset that was not escaped arrives as a space.
    return parse_time(text.replace(" ", "+") if text[10:11] == "T" else text, UTC)


class _Coords(Model):
    latitude: float
    longitude: float
    speed: float | None = None
    heading: float | None = None
    accuracy: float | None = None


class _Location(Model):
    timestamp: str | None = Field(default=None, coerce_numbers_to_str=True)
    coords: _Coords | None = None


class _Body(Model):
    device_id: Id
    location: list[_Location]


def parse_body(body: bytes, now: float) -> list[Telemetry]:
    """`location` is one report, or a list of those that the phone kept while it was offline."""
    document = parse_json(body, "the body")
    if isinstance(document, dict) and isinstance(document.get("location"), dict):
        document["location"] = [document["location"]]
    report = _Body.parse(document)
    return [
        make_fix(
            report.device_id,
            _time(location.timestamp) if location.timestamp else now,
            at.latitude,
            at.longitude,
            at.speed,
            at.heading,
            at.accuracy,
        )
        for location in report.location
        if (at := location.coords)
    ]
