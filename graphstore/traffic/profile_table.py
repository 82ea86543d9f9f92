"""Reads a weekly speed profile from a table.

A row gives a speed for some hours of some days to a road class, a way, or a segment between two nodes. A
segment's rows outrank its way's, and those its class's; among equals, the later row holds.
"""

import logging
from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.network.ids import edges_of_way, find_point, slots_at
from graphstore.network.model import AGAINST_WAY, ROAD_CLASSES, Network
from graphstore.traffic.profile import FREE_FLOW, Profile, to_shares
from graphstore.traffic.week import SLOT_S, SLOTS
from schemas.errors import InputError
from schemas.problems.weekdays import numbered, parse_days
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import read_table
from schemas.tables.table import Row

log = logging.getLogger(__name__)

_COLUMNS = {
    "road_class": ("class", "highway"),
    "way_id": ("way", "osm_way_id"),
    "direction": (),
    "from_node": ("from",),
    "to_node": ("to",),
    "days": ("day", "weekday", "weekdays"),
    "start": ("start_time", "from_time"),
    "end": ("end_time", "to_time", "until"),
    "speed_kmh": ("speed", "kmh", "speed_kph"),
    "speed_mph": ("mph",),
    "speed_factor": (),
}
_KMH = {"speed_kmh": 1.0, "speed_mph": 1.609344}
_DAY_SLOTS = SLOTS // 7


class _Speed(NamedTuple):
    days: tuple[int, ...]  # Monday is 1
    first_slot: int
    slot_count: int
    value: float
    absolute: bool  # in metres a second; otherwise a multiple of free flow


class _Rules(NamedTuple):
    by_class: dict[int, list[_Speed]]
    by_way: dict[int, list[_Speed]]  # keyed by edge
    by_segment: dict[int, dict[tuple[float, float], list[_Speed]]]  # by edge, then the fractions covered


def read_profile(
    path: Path, network: Network, base: Profile, options: ReadOptions = DETECT
) -> tuple[Profile, list[str]]:
    """Lay the table over `base`. Also returns the places of the rows whose road is not in the network."""
    table = read_table(path, _COLUMNS, options=options)
    if table.has("start") or table.has("end"):
        table.require("start", "end")
    if ignored := [table.headers[column] for column in table.columns if column not in _COLUMNS]:
        log.warning("%s: ignored the columns %s", table.name, ", ".join(map(repr, ignored)))
    rules = _Rules(defaultdict(list), defaultdict(list), defaultdict(lambda: defaultdict(list)))
    skipped = []
    for row in table:
        speed, lists = _read_speed(row), _lists_for(row, network, rules)
        for speeds in lists:
            speeds.append(speed)
        if not lists:
            skipped.append(row.place)
    if len(skipped) == len(table):
        raise InputError(f"{table.name}: no row names a road of this network")
    label = f"{path.name} over {base.label}" if base.label else path.name
    return _compile(network, base, rules, label), skipped


def _read_speed(row: Row) -> _Speed:
    given = [column for column in (*_KMH, "speed_factor") if row.has(column)]
    if len(given) != 1:
        raise row.error("give one of speed_kmh, speed_mph and speed_factor")
    absolute = given[0] in _KMH
    value = (
        row.number(given[0], minimum=0.1, maximum=400) * _KMH[given[0]] / 3.6
        if absolute
        else row.number(given[0], minimum=0.001, maximum=6)
    )
    first, end = _read_slot(row, "start", 0), _read_slot(row, "end", 86_400)
    count = (end - first) % _DAY_SLOTS or _DAY_SLOTS
    return _Speed(row.parse("days", _parse_week, tuple(range(1, 8))), first, count, value, absolute)


@lru_cache(maxsize=256)
def _parse_week(text: str) -> tuple[int, ...]:
    days = numbered(parse_days(text), 7)
    if not days or days[-1] > 7:
        raise ValueError(f"{text!r} is not a list of days; write it as Mon-Fri or Sat+Sun")
    return days


def _read_slot(row: Row, column: str, default: float) -> int:
    seconds = row.time_of_day_s(column, default)
    if column == "end" and seconds % SLOT_S >= SLOT_S - 60:  # 08:59 and 23:59:59 mean up to the hour
        return int(seconds // SLOT_S) + 1
    if seconds % SLOT_S:
        raise row.error(f"{row.text(column)!r} is not on a quarter hour, as a profile's times are", column)
    return int(seconds // SLOT_S)


def _lists_for(row: Row, network: Network, rules: _Rules) -> list[list[_Speed]]:
    """The lists that the row's speed belongs in; none if its road is not in the network."""
    if row.has("from_node") or row.has("to_node"):
        parts = _segment(network, row.text("from_node"), row.text("to_node"))
        return [rules.by_segment[edge][part] for edge, part in parts]
    if row.has("way_id"):
        return [rules.by_way[edge] for edge in _way(row, network)]
    if not row.has("road_class"):
        raise row.error("give road_class, way_id, or from_node and to_node")
    name = row.text("road_class").lower().replace(" ", "_")
    if name not in ROAD_CLASSES:
        raise row.error(f"{name!r} is not one of {', '.join(ROAD_CLASSES)}", "road_class")
    return [rules.by_class[ROAD_CLASSES.index(name)]]


def _way(row: Row, network: Network) -> list[int]:
    way_id, direction = row.text("way_id"), row.text("direction", "both").lower()
    if direction not in ("forward", "backward", "both"):
        raise row.error(f"{direction!r} is not forward, backward or both", "direction")
    try:
        edges = edges_of_way(network, way_id)
    except InputError:
        return []
    backward = network.edges.flags[edges] & AGAINST_WAY > 0
    found: list[int] = (
        edges if direction == "both" else edges[backward == (direction == "backward")]
    ).tolist()
    return found


def _segment(network: Network, from_node: str, to_node: str) -> list[tuple[int, tuple[float, float]]]:
    try:
        starts, ends = (slots_at(network, find_point(network, node)) for node in (from_node, to_node))
    except InputError:
        return []
    fraction = network.shapes.fraction
    return [
        (edge, (float(fraction[start]), float(fraction[end])))
        for edge, start in starts
        for other, end in ends
        if edge == other and start < end
    ]


def _compile(network: Network, base: Profile, rules: _Rules, label: str) -> Profile:
    """Edges whose speeds come out the same share a pattern."""
    edges = network.edges
    free_mps = np.maximum(edges.length_m, 1e-6) / np.maximum(edges.duration_s, 1e-6)
    numbers = {base.shares[0].tobytes(): 0}
    known: dict[Hashable, int] = {}
    pattern = np.empty(network.edge_count, np.uint32)
    columns = (base.pattern.tolist(), edges.road_class.tolist(), free_mps.astype(np.float32).tolist())
    for edge, (under, road_class, free) in enumerate(zip(*columns, strict=True)):
        own, parts = rules.by_way.get(edge, []), rules.by_segment.get(edge, {})
        key = (under, road_class, free, tuple(own), tuple((part, *speeds) for part, speeds in parts.items()))
        if key not in known:
            ratios = _overlay(base.shares[under] / FREE_FLOW, rules.by_class.get(road_class, []) + own, free)
            known[key] = numbers.setdefault(
                to_shares(_with_segments(ratios, parts, free)).tobytes(), len(numbers)
            )
        pattern[edge] = known[key]
    return Profile(pattern, np.frombuffer(b"".join(numbers), np.uint16).reshape(-1, SLOTS), label)


def _overlay(ratios: F64, speeds: list[_Speed], free_mps: float) -> F64:
    ratios = ratios.copy()
    for speed in speeds:
        ratios[_slots(*speed[:3])] = speed.value / free_mps if speed.absolute else speed.value
    return ratios


def _with_segments(ratios: F64, parts: dict[tuple[float, float], list[_Speed]], free_mps: float) -> F64:
    """The speed over a whole edge, whose stretches between shape points have their own."""
    bounds = sorted({0.0, 1.0, *(bound for part in parts for bound in part)})
    pace = np.zeros(SLOTS)
    for start, end in pairwise(bounds):
        speeds = [
            speed for part, own in parts.items() if part[0] <= start and end <= part[1] for speed in own
        ]
        pace += (end - start) / _overlay(ratios, speeds, free_mps)
    return 1 / pace


@lru_cache(maxsize=4_096)
def _slots(days: tuple[int, ...], first: int, count: int) -> I64:
    return np.asarray(
        np.add.outer((np.array(days) - 1) * _DAY_SLOTS, first + np.arange(count)).ravel() % SLOTS
    )
