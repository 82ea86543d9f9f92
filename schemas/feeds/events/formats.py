"""Tells a feed's format from its content, and parses it."""

from schemas.errors import InputError
from schemas.feeds.events import cifs, datex, open511, osrm_speeds, wzdx
from schemas.feeds.events.drafts import Reading
from schemas.feeds.markup import parse_xml
from schemas.feeds.parsed import Parsed
from schemas.messages.road_events import RoadEvent
from schemas.tables.documents import parse_json
from schemas.tables.text import decode

_FORMATS = "WZDx, Waze CIFS, DATEX II, Open511 or an OSRM speed file"
_DATEX_ROOTS = ("d2LogicalModel", "messageContainer", "payload", "Envelope")


def parse_events(content: bytes, reading: Reading) -> Parsed[RoadEvent]:
    """Raises InputError unless the content is a feed: an error page must not pass for one with no events."""
    first = content[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
    if first == b"<":
        root = parse_xml(content, reading.name, reading.options.encoding)
        if root.tag == "incidents":
            return cifs.parse_xml(root, reading)
        if root.tag == "open511":
            return open511.parse_xml(root, reading)
        if root.tag in _DATEX_ROOTS:
            return datex.parse(root, reading)
    elif first in (b"{", b"["):
        document = parse_json(decode(content, reading.name, reading.options.encoding), reading.name)
        for key, parser in (("features", wzdx), ("incidents", cifs), ("events", open511)):
            if isinstance(document, dict) and key in document:
                found: Parsed[RoadEvent] = parser.parse(document, reading)
                return found
    elif not first:
        raise InputError(f"{reading.name}: it is empty")
    elif (speeds := osrm_speeds.parse(content, reading)).messages or not speeds.problems:
        return speeds
    raise InputError(f"{reading.name}: it is not {_FORMATS}")
