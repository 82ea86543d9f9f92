"""Speeds, sizes and weights as OSM spells them. Each function gives None for what it cannot read."""

import re

_NUMBER = r"(\d{1,6}(?:[.,]\d{1,9})?)"
_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.90718474, "lt": 1.0160469, "lbs": 0.00045359237}

# Limits that a zone implies, as in `DE:urban`: the most common one, then the countries that differ.
_ZONE_KMH = {
    "none": 140.0,
    "walk": 6.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 90.0,
    "trunk": 110.0,
    "motorway": 130.0,
    "nsl_restricted": 48.0,
    "nsl_single": 97.0,
    "nsl_dual": 113.0,
    "at:rural": 100.0,
    "de:rural": 100.0,
    "ch:rural": 80.0,
    "dk:rural": 80.0,
    "fr:rural": 80.0,
    "nl:rural": 80.0,
    "no:rural": 80.0,
    "gb:motorway": 113.0,
    "ru:urban": 60.0,
}


def speed_kmh(text: str) -> float | None:
    """Of several limits (`50; 30`), the lowest."""
    speeds = []
    for part in text.lower().split(";"):
        part = part.strip()
        zone = re.sub(r"^[a-z-]+:(zone:?)?", "", part)
        speeds.append(_ZONE_KMH.get(part) or _ZONE_KMH.get(zone) or _measure(zone, _KMH))
    return min(filter(None, speeds), default=None)


def metres(text: str) -> float | None:
    if imperial := re.fullmatch(rf"{_NUMBER}\s*(?:'|′|ft)\s*(?:{_NUMBER}\s*(?:\"|″|''|in)?)?", text.strip()):
        feet, inches = (float(part.replace(",", ".")) for part in imperial.groups("0"))
        return round(feet * 0.3048 + inches * 0.0254, 3) or None
    return _measure(text, _METRES)


def tonnes(text: str) -> float | None:
    return _measure(text, _TONNES)


def duration_s(text: str) -> float | None:
    """`mm`, `hh:mm` or `hh:mm:ss`."""
    found = re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d))?", text)
    if not found:
        return None
    hours, minutes, seconds = map(int, found.groups("0"))
    return hours * 3600 + minutes * 60 + seconds or None


def _measure(text: str, units: dict[str, float]) -> float | None:
    found = re.fullmatch(rf"{_NUMBER}\s*([a-z/]*)", text.strip().lower())
    if not found or found[2] not in units:
        return None
    return round(float(found[1].replace(",", ".")) * units[found[2]], 3) or None
