"""Tells a feed's format from its content, and parses it."""

from typing import Any

from schemas.errors import InputError
from schemas.feeds.events import (
    cifs,
    closure_table,
    datex,
    datex_json,
    here,
    open511,
    osrm_speeds,
    tomtom,
    waze,
    wzdx,
)
from schemas.feeds.events.drafts import MAX_FEED_PERIODS, Reading, TooManyPeriods
from schemas.feeds.markup import parse_xml
from schemas.feeds.parsed import Parsed, check_density
from schemas.messages.road_events import RoadEvent
from schemas.tables.documents import parse_json
from schemas.tables.text import decode

_FORMATS = "WZDx, CIFS, DATEX II, Open511, Waze, TomTom, HERE, a table of closures or an OSRM speed file"
_DATEX_ROOTS = ("d2LogicalModel", "messageContainer", "payload", "Envelope")


def parse_events(content: bytes, reading: Reading) -> Parsed[RoadEvent]:
    """Raises InputError unless the content is a feed: an error page must not pass for one with no events."""
    first = content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if not first:
        raise InputError(f"{reading.name}: it is empty")
    try:
        parsed = {b"<": _from_xml, b"{": _from_json, b"[": _from_json}.get(first, _from_table)(
            content, reading
        )
    except TooManyPeriods:
        raise InputError(
            f"{reading.name}: its schedules have more than {MAX_FEED_PERIODS:,} periods"
        ) from None
    if parsed is None:
        raise InputError(f"{reading.name}: it is not {_FORMATS}")
    return parsed


def _from_xml(content: bytes, reading: Reading) -> Parsed[RoadEvent] | None:
    root = parse_xml(content, reading.name, reading.options.encoding)
    if root.tag == "D2Payload":
        return datex.parse(datex_json.to_standard(root), reading)
    if root.tag in _DATEX_ROOTS:
        return datex.parse(root, reading)
    parser = {"incidents": cifs.parse_xml, "open511": open511.parse_xml}.get(root.tag)
    return parser(root, reading) if parser else None


def _from_json(content: bytes, reading: Reading) -> Parsed[RoadEvent] | None:
    check_density(content, reading.name, b"{[")
    document: Any = parse_json(decode(content, reading.name, reading.options.encoding), reading.name)
    if not isinstance(document, dict):
        return None
    if "D2Payload" in document:
        return datex.parse(datex_json.to_standard(datex_json.to_element(document["D2Payload"])), reading)
    if "features" in document:
        return wzdx.parse(document, reading) if wzdx.is_feed(document) else None
    if "incidents" in document:
        return (tomtom.parse if tomtom.is_feed(document) else cifs.parse)(document, reading)
    for module in (waze, here):
        if module.is_feed(document):
            found: Parsed[RoadEvent] = module.parse(document, reading)
            return found
    return open511.parse(document, reading) if "events" in document else None


def _from_table(content: bytes, reading: Reading) -> Parsed[RoadEvent] | None:
    if (closures := closure_table.parse(content, reading)) is not None:
        return closures
    speeds = osrm_speeds.parse(content, reading)
    return speeds if speeds.messages or not speeds.problems else None
