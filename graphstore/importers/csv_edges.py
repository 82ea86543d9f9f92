"""A table of roads, and optionally one of banned turns, as a network. docs/maps.md lists the columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from graphstore.importers.edge_list import DEFAULT_SPEED_KMH, Road, TurnBan, network_from_edges
from graphstore.importers.osm.hours import read_hours
from graphstore.importers.osm.profile import HIGHWAYS
from graphstore.network.ids import SourceId
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.network.rules import DAY_S, KINDS, Ban, Rule, over
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import read_table
from schemas.tables.table import Row, Table
from schemas.vehicles import SIZES

MAX_EDGE_COST = 1e9

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0)?")
_FROM = ("from_node", "from_id", "source", "src", "tail", "origin", "start", "u")
_TO = ("to_node", "to_id", "target", "dst", "head", "destination", "end", "v")
_LIMITS = {f"max_{size}": size for size in SIZES}
_BAN_COLUMNS = ("banned", "banned_hours")
_COLUMNS: dict[str, tuple[str, ...]] = {
    "from": _FROM,
    "to": _TO,
    "duration_s": ("duration", "time", "time_s", "travel_time", "travel_time_s", "seconds", "cost", "weight"),
    "duration_min": ("time_min", "travel_time_min", "minutes"),
    "length_m": ("length", "distance", "distance_m"),
    "length_km": ("distance_km", "km"),
    "speed_kmh": ("speed", "speed_kph"),
    "two_way": ("bidirectional", "both_ways"),
    "one_way": (),
    "name": ("street",),
    "way_id": ("edge_id", "id"),
    "road_class": ("highway",),
    "until": ("entered_by",),
    **{f"{end}_lat": (f"{end}_latitude",) for end in ("from", "to")},
    **{f"{end}_lon": (f"{end}_longitude", f"{end}_lng") for end in ("from", "to")},
    **dict.fromkeys(("toll", "destination_only", *_LIMITS, *_BAN_COLUMNS), ()),
}


def import_csv(path: Path, options: ReadOptions = DETECT, turns: Path | None = None) -> Network:
    """Each row is one direction unless it says otherwise. `about["ignored_columns"]` lists unknown ones."""
    table = read_table(path, _COLUMNS, ("from", "to"), options)
    if not any(map(table.has, ("duration_s", "duration_min", "length_m", "length_km", "from_lat"))):
        table.require("duration_s")
    node = _id_reader(filter(None, [*table.texts("from"), *table.texts("to")]))
    way = _id_reader(row.text("way_id") for row in table if row.has("way_id"))
    has_rules = any(map(table.has, ("destination_only", *_LIMITS, *_BAN_COLUMNS)))
    roads = [_road(row, node, way, _rule(row) if has_rules else ()) for row in table]
    network = network_from_edges(
        _join_intervals(table, roads) if table.has("until") else roads,
        _coordinates(table, roads),
        turn_bans=_turn_bans(turns, options, node) if turns else (),
        time_zone=options.time_zone,
    )
    ignored = [table.headers[column] for column in table.columns if column not in _COLUMNS]
    return replace(network, about={"ignored_columns": ignored} if ignored else {})


def _id_reader(texts: Iterable[str]) -> Callable[[str], SourceId]:
    """Ids are integers if all are written as `7`, or as `7.0` by a data frame. `007` stays text."""
    if all(map(_INTEGER.fullmatch, texts)):
        return lambda text: int(found[1]) if (found := _INTEGER.fullmatch(text)) else text
    return str


def _road(row: Row, node: Callable[[str], SourceId], way: Callable[[str], SourceId], rule: Rule) -> Road:
    duration_s = length_m = None
    for column, unit_s in (("duration_min", 60), ("duration_s", 1)):
        if row.has(column):
            is_clock = ":" in row.text(column) or row.text(column)[-1].isalpha()
            duration_s = row.duration_s(column, None, unit_s) if is_clock else _cost(row, column) * unit_s
    for column, unit_m in (("length_km", 1000), ("length_m", 1)):
        if row.has(column):
            length_m = _cost(row, column) * unit_m
    if duration_s is None and length_m is None and not row.has("from_lat"):
        raise row.error("it gives no duration, length or coordinates")
    return Road(
        tail=node(row.text("from")),
        head=node(row.text("to")),
        duration_s=duration_s,
        length_m=length_m,
        toll=row.number("toll", 0, 0, MAX_EDGE_COST),
        two_way=row.boolean("two_way", False) or not row.boolean("one_way", True),
        speed_kmh=row.number("speed_kmh", DEFAULT_SPEED_KMH, 0.1, 1_000),
        name=" ".join(unicodedata.normalize("NFC", row.text("name", "")).split()),
        way_id=way(row.text("way_id")) if row.has("way_id") else None,
        road_class=row.parse("road_class", _road_class, "unclassified"),
        rule=rule,
    )


def _cost(row: Row, column: str) -> float:
    return row.number(column, None, 0, MAX_EDGE_COST)


def _road_class(text: str) -> str:
    name = "_".join(text.lower().split())
    if name not in ROAD_CLASSES and name not in HIGHWAYS:
        raise ValueError(f"{text!r} is not one of {', '.join(ROAD_CLASSES)}")
    return name if name in ROAD_CLASSES else HIGHWAYS[name][0]


def _rule(row: Row) -> Rule:
    bans = [over(size, row.number(column, None, 0.01)) for column, size in _LIMITS.items() if row.has(column)]
    if row.boolean("destination_only", False):
        bans.append(Ban(through_only=True))
    return (*bans, *(_bans(row) if any(map(row.has, _BAN_COLUMNS)) else ()))


def _bans(row: Row) -> Rule:
    """With no `banned`, everyone; with no `banned_hours`, always."""
    hours = read_hours(row.text("banned_hours") if row.has("banned_hours") else "24/7")
    if hours is None:
        raise row.error("write hours such as `Mo-Fr 07:00-09:00,16:00-18:00`", "banned_hours")
    words = set(re.findall(r"\w+", row.text("banned").lower())) if row.has("banned") else {"all"}
    if not words or words - {*KINDS, "all", "hazardous"}:
        raise row.error(f"list any of {', '.join(KINDS)}, hazardous and all", "banned")
    kinds = tuple(kind for kind in KINDS if kind in words or "all" in words)
    bans = [hours._replace(kinds=kinds)] if kinds else []
    return (*bans, hours._replace(traits=("hazmat",))) if "hazardous" in words else tuple(bans)


def _join_intervals(table: Table, roads: list[Road]) -> list[Road]:
    """Rows for one road that give `until` make up its time table, which repeats every day."""
    steps: dict[tuple[object, ...], dict[float, float]] = {}
    timed = {
        (road.tail, road.head, road.way_id)
        for row, road in zip(table, roads, strict=True)
        if row.has("until")
    }
    joined = []
    for row, road in zip(table, roads, strict=True):
        key = (road.tail, road.head, road.way_id)
        if key not in steps:
            joined.append(road)
        if key in timed:
            until_s = row.time_of_day_s("until", DAY_S) or DAY_S
            if road.duration_s is None:
                raise row.error("a road with intervals needs a duration in each of its rows")
            if until_s > DAY_S or until_s in steps.setdefault(key, {}):
                raise row.error(
                    "each interval of a road must end at another time, 24:00 at the latest", "until"
                )
            steps[key][until_s] = road.duration_s
    for rows in steps.values():
        rows.setdefault(DAY_S, rows[min(rows)])  # after the last interval, the first begins again
    return [
        road._replace(time_table=sorted(steps.get((road.tail, road.head, road.way_id), {}).items()))
        for road in joined
    ]


def _coordinates(table: Table, roads: list[Road]) -> dict[SourceId, tuple[float, float]]:
    columns = ("from_lat", "from_lon", "to_lat", "to_lon")
    if any(map(table.has, columns)):
        table.require(*columns)
    found: dict[SourceId, tuple[float, float]] = {}
    for row, road in zip(table, roads, strict=True):
        for node, end in ((road.tail, "from"), (road.head, "to")):
            if row.has(f"{end}_lat") or row.has(f"{end}_lon"):
                lat, lon = row.latitude(f"{end}_lat"), row.longitude(f"{end}_lon")
                known = found.setdefault(node, (lat, lon))
                if abs(known[0] - lat) + abs(known[1] - lon) > 1e-4:
                    raise row.error(f"an earlier row puts node {node!r} at {known[0]}, {known[1]}")
    return found


def _turn_bans(path: Path, options: ReadOptions, node: Callable[[str], SourceId]) -> list[TurnBan]:
    columns = {"from": _FROM, "via": ("via_node",), "to": _TO, **dict.fromkeys(_BAN_COLUMNS, ())}
    table = read_table(path, columns, ("from", "via", "to"), options)
    return [TurnBan([node(row.text(end)) for end in ("from", "via", "to")], _bans(row)) for row in table]
