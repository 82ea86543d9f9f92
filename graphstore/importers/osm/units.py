"""Speeds, sizes and weights as OSM spells them. Each function gives None for what it cannot read."""

import re
from collections.abc import Callable
from functools import lru_cache

_NUMBER = r"(\d{1,6}(?:[.,]\d{1,9})?|[.,]\d{1,9})"
_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_METRES = {
    **dict.fromkeys(("", "m", "meter", "metre"), 1.0),
    **{"cm": 0.01, "mm": 0.001, "in": 0.0254, "inche": 0.0254, '"': 0.0254},
}
_TONNES = {
    **dict.fromkeys(("", "t", "to", "tonne", "metric ton"), 1.0),
    **dict.fromkeys(("st", "ton", "short ton"), 0.90718474),  # of the two tons, the safer
    **dict.fromkeys(("lt", "long ton"), 1.0160469),
    **dict.fromkeys(("lb", "pound"), 0.00045359237),
    "kg": 0.001,
}
_QUOTES = str.maketrans("′’´`‘″”“", "'''''\"\"\"")
_MOST_TONNES = 500  # a larger number with no unit is in kilograms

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


@lru_cache(maxsize=256)
def speed_kmh(text: str) -> float | None:
    """Of several limits (`50; 30`), the lowest."""
    speeds = []
    for part in text.lower().split(";"):
        part = part.strip()
        zone = re.sub(r"^[a-z-]+:(zone:?)?", "", part)
        speeds.append(_ZONE_KMH.get(part) or _ZONE_KMH.get(zone) or _measure(zone, _KMH))
    return min(filter(None, speeds), default=None)


def metres(text: str) -> float | None:
    """Of several (`3.5; 4`, `3.5-4`), the lowest."""
    return _lowest(_metres, text.lower().translate(_QUOTES))


def tonnes(text: str) -> float | None:
    """Of several, the lowest."""
    return _lowest(_tonnes, text.lower())


def duration_s(text: str) -> float | None:
    """`mm`, `hh:mm` or `hh:mm:ss`, or as ISO 8601 has it: `PT1H30M`."""
    if found := re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d))?(?: ?min)?", text):
        parts = ("0", *found.groups("0"))
    elif found := re.fullmatch(
        rf"P(?:{_NUMBER}D)?T?(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?", text.upper()
    ):
        parts = found.groups("0")
    else:
        return None
    return sum(_number(part) * unit for part, unit in zip(parts, (86_400, 3_600, 60, 1), strict=True)) or None


def _lowest(read: Callable[[str], float | None], text: str) -> float | None:
    """None unless every part can be read."""
    if whole := read(text.strip()):
        return whole
    values = [read(part.strip()) for part in re.split(r"[;/]|, |(?<=\d) ?- ?(?=\d)", text.strip("; "))]
    return min(filter(None, values)) if all(values) else None


def _metres(text: str) -> float | None:
    pattern = rf"{_NUMBER}\s*(?:'|ft\.?|feet|foot)[\s-]*(?:{_NUMBER}\s*(?:\"|''|in\.?|inch|inches)?)?"
    if imperial := re.fullmatch(pattern, text):
        feet, inches = map(_number, imperial.groups("0"))
        return round(feet * 0.3048 + inches * 0.0254, 3) or None
    return _measure(re.sub(r"^(\d)m(\d\d)$", r"\1.\2", text), _METRES)


def _tonnes(text: str) -> float | None:
    """In pounds and kilograms, a mark before three digits separates thousands."""
    if re.search("lb|pound|kg", text):
        text = re.sub(r"(?<=\d)[.,' ](?=\d{3}(?!\d))", "", text)
    return _measure(
        f"{text} kg" if text.isdecimal() and len(text) < 7 and int(text) > _MOST_TONNES else text, _TONNES
    )


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _measure(text: str, units: dict[str, float]) -> float | None:
    found = re.fullmatch(rf"{_NUMBER}\s*([a-z/ \"]*)\.?", text.strip().lower())
    unit = found and (units.get(found[2]) or units.get(found[2].removesuffix("s")))
    return round(_number(found[1]) * unit, 3) or None if found and unit else None
