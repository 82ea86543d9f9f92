"""Locations from the ways in which feeds write them. GML and CIFS put latitude first; GeoJSON, longitude."""

import math
from typing import Any, Literal

from schemas.errors import InputError
from schemas.messages.road_events import Location
from schemas.tables.numbers import parse_latitude, parse_longitude

Positions = list[list[float]]  # each is longitude, latitude
Direction = Literal["forward", "backward", "both"]

COMPASS_DEG = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}
_ACROSS_DEG = 10  # a line this close to square with a compass direction runs neither with nor against it


def position(lat: str, lon: str) -> list[float]:
    return [parse_longitude(lon), parse_latitude(lat)]


def lat_lon_list(text: str, dimension: int = 2) -> Positions:
    numbers = text.replace(",", " ").split()
    if not numbers or len(numbers) % dimension:
        raise InputError(f"{len(numbers)} numbers are not a list of latitudes and longitudes")
    return [position(*numbers[at : at + 2]) for at in range(0, len(numbers), dimension)]


def along(lines: list[Positions], direction: Direction, heading_deg: float | None = None) -> Location:
    """Lines in driving order. A line that goes nowhere is a point, which only `heading_deg` can direct."""
    if not lines or not all(lines):
        raise InputError("it has no coordinates")
    extended = [line for line in lines if any(point != line[0] for point in line)]
    if extended:
        return Location.parse({"geometry": _one_or_many("LineString", extended), "direction": direction})
    points = _one_or_many("Point", [line[0] for line in lines])
    return Location.parse({"geometry": points, "heading_deg": None if direction == "both" else heading_deg})


def _one_or_many(kind: str, parts: list[Any]) -> dict[str, Any]:
    if len(parts) == 1:
        return {"type": kind, "coordinates": parts[0]}
    return {"type": f"Multi{kind}", "coordinates": parts}


def towards(location: Location, heading_deg: float) -> Location:
    """Narrow a location to the traffic that heads in a compass direction."""
    geometry = location.geometry
    if geometry is None or geometry.type in ("Polygon", "MultiPolygon"):
        raise InputError("one direction of travel cannot be placed in an area")
    if geometry.type in ("Point", "MultiPoint"):
        return location.model_copy(update={"heading_deg": heading_deg, "direction": None})
    lines: Any = [geometry.coordinates] if geometry.type == "LineString" else geometry.coordinates
    aligned = [line if _runs_towards(line, heading_deg) else line[::-1] for line in lines]
    return along(aligned, "forward")


def _runs_towards(line: Positions, heading_deg: float) -> bool:
    east = (line[-1][0] - line[0][0]) * math.cos(math.radians(line[0][1]))
    north = line[-1][1] - line[0][1]
    apart = abs((math.degrees(math.atan2(east, north)) - heading_deg + 180) % 360 - 180)
    if abs(apart - 90) < _ACROSS_DEG or not (east or north):
        raise InputError("its line runs across the direction of travel that it names")
    return apart < 90


def positions(location: Location) -> Positions:
    """All the positions of a location that has a geometry."""
    assert location.geometry
    parts: Any = [location.geometry.coordinates]
    while isinstance(parts[0][0], list):
        parts = [part for group in parts for part in group]
    return list(parts)
