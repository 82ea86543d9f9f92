"""OSRM's segment speed file: `from_node,to_node,km/h[,rate]`. A row is one direction, and 0 closes it."""

from schemas.feeds.events import drafts
from schemas.feeds.events.drafts import Reading
from schemas.feeds.parsed import Ignored, Parsed
from schemas.messages.road_events import Location, RoadEvent
from schemas.tables.reader import parse_table

_COLUMNS = {
    "from_node": ("from_osm_id",),
    "to_node": ("to_osm_id",),
    "speed_kmh": ("edge_speed_in_km_h", "speed"),
}
_BY_POSITION = (*_COLUMNS, "rate", "comment")


def parse(content: bytes, reading: Reading) -> Parsed[RoadEvent]:
    """As in OSRM, the last row for a segment wins."""
    table = parse_table(content, reading.name, _COLUMNS, tuple(_COLUMNS), reading.options, _BY_POSITION)
    parsed: Parsed[RoadEvent] = Parsed()
    events = {}
    for row in table:
        with parsed.record(row.place):
            nodes = [row.integer("from_node"), row.integer("to_node")]
            event_id = f"{nodes[0]}-{nodes[1]}"
            with parsed.record(row.place, event_id):
                if not row.has("speed_kmh") and row.has("rate"):
                    raise Ignored("it gives a rate and no speed")
                speed_kmh = row.number("speed_kmh", minimum=0)
                effect = drafts.slowdown(None, speed_kmh) if speed_kmh else drafts.CLOSED
                events[event_id] = reading.event(event_id, effect, Location.parse({"nodes": nodes}))
    parsed.messages = list(events.values())
    return parsed
