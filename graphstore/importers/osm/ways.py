"""Cuts OSM ways into directed edges at junctions, at barriers, and where a clipped file lacks nodes."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, Bools
from graphstore.importers.assembly.draft import Draft, Numbering
from graphstore.importers.osm.profile import Profile, ProfileReader
from graphstore.importers.osm.reader import Extract, Zone, is_among
from graphstore.importers.osm.zones import is_whole, lies_in, zone_rule
from graphstore.network.earth import distance_m
from graphstore.network.model import AGAINST_WAY, BIKES_ONLY, NONE, PRIVATE
from graphstore.network.ranges import spread
from graphstore.network.rules import Rule, bars_motors
from schemas.errors import InputError

SIGNAL_S = 4.0  # the mean wait at traffic lights on an empty road


class _Stretches(NamedTuple):
    """The undirected roads between nodes. Each runs from entry `start` to entry `end` of `point`."""

    source_id: I64  # per point
    lat: F64
    lon: F64
    node_count: int
    point: I64
    start: I64
    end: I64
    way: I64  # per stretch: its index in the extract


def draft_from_ways(
    extract: Extract, barriers: list[int], signals: list[int], skipped: Counter[str]
) -> Draft:
    """`barriers` become nodes. `signals` between nodes slow their edge."""
    reader, names = ProfileReader(skipped), Numbering[str]({"": 0})
    described = [(index, names[name], names[ref]) for index, name, ref in map(reader.read, extract.way_tags)]
    profile, name, ref = np.array(described, np.int64).reshape(-1, 3).T
    skipped["ways closed to motor vehicles and bikes"] += int((profile < 0).sum())
    wanted = np.zeros(len(profile), np.bool_)
    wanted[np.unique(extract.way_id, return_index=True)[1]] = True  # merged files repeat ways
    roads = _cut(extract, wanted & (profile >= 0), barriers, skipped)

    rules = Numbering[Rule]({(): 0})
    rule_of = np.array([[-1 if rule is None else rules[rule] for rule in p.rules] for p in reader.profiles])
    drivable = rule_of[profile[roads.way]] >= 0
    stretch, backward = np.nonzero(drivable)
    way, own = roads.way[stretch], profile[roads.way[stretch]]
    slot_counts = (roads.end - roads.start + 1)[stretch]
    edge, step = spread(slot_counts)
    entry = np.where(backward[edge], roads.end[stretch][edge] - step, roads.start[stretch][edge] + step)
    length_m, duration_s = _measure(roads, reader.profiles, profile[roads.way], signals)
    road_class, flags, layer = np.array([one[:3] for one in reader.profiles])[own].T
    rule = _with_zones(extract.zones, roads, stretch, rule_of[own, backward], rules, skipped)
    users = np.array([BIKES_ONLY if bars_motors(one) else PRIVATE * bars_motors(one, True) for one in rules])
    return Draft(
        source_id=roads.source_id,
        coordinates=(roads.lat, roads.lon),
        node_count=roads.node_count,
        slot_counts=slot_counts,
        slot_point=roads.point[entry],
        reverse=np.where(drivable[stretch, 1 - backward], np.arange(len(stretch)) + 1 - 2 * backward, NONE),
        columns={
            "length_m": length_m[stretch],
            "duration_s": duration_s[stretch, backward],
            "rule": rule,
            "road_class": road_class,
            "flags": flags | backward * AGAINST_WAY | users[rule],
            "layer": layer,
            "way": extract.way_id[way],
            "name": name[way],
            "ref": ref[way],
        },
        rules=list(rules),
        names=list(names),
    )


def _with_zones(
    zones: list[Zone],
    roads: _Stretches,
    stretch: I64,
    rule: I64,
    rules: Numbering[Rule],
    skipped: Counter[str],
) -> I64:
    """Each edge's rule with those of the low-emission zones in which its middle lies."""
    middle = roads.point[[(roads.start + roads.end) // 2, (roads.start + roads.end + 1) // 2]]
    lat, lon = roads.lat[middle].mean(axis=0), roads.lon[middle].mean(axis=0)
    for zone in zones:
        if is_whole(zone):
            bans, inside, known = zone_rule(zone, skipped), lies_in(zone, lat, lon)[stretch], list(rules)
            old, which = np.unique(rule[inside], return_inverse=True)
            rule[inside] = np.array([rules[known[index] + bans] for index in old], np.int64)[which]
        else:
            skipped["low-emission zones whose outline is incomplete"] += 1
    return rule


def _cut(extract: Extract, wanted: Bools, barriers: list[int], skipped: Counter[str]) -> _Stretches:
    way = np.repeat(np.arange(len(wanted)), extract.way_size)
    repeated = np.append(False, (np.diff(extract.node_id) == 0) & (np.diff(way) == 0))[: len(way)]
    entries = np.flatnonzero(wanted[way] & ~repeated)
    missing = np.isnan(extract.node_lat[entries])
    skipped["nodes that ways name but the file lacks"] += len(set(extract.node_id[entries[missing]].tolist()))
    joins_next = np.append((np.diff(way[entries]) == 0) & ~missing[:-1] & ~missing[1:], False)
    if not joins_next.any():
        raise InputError("the map has no roads that a motor vehicle may use")
    joins_last = np.roll(joins_next, 1)
    used = joins_next | joins_last
    entries, joins_next, joins_last = entries[used], joins_next[used], joins_last[used]

    source_id, point, uses = np.unique(extract.node_id[entries], return_inverse=True, return_counts=True)
    lat, lon = np.empty((2, len(source_id)))
    lat[point], lon[point] = extract.node_lat[entries], extract.node_lon[entries]
    is_node = (uses > 1) | is_among(source_id, barriers)
    is_node[point[joins_next != joins_last]] = True
    start, end = np.flatnonzero(is_node[point] & joins_next), np.flatnonzero(is_node[point] & joins_last)

    order = np.argsort(~is_node * 2**32 + _z_order(lat, lon), kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return _Stretches(
        source_id[order],
        lat[order],
        lon[order],
        int(is_node.sum()),
        rank[point],
        start,
        end,
        way[entries[start]],
    )


def _z_order(lat: F64, lon: F64) -> I64:
    """A 32-bit key that keeps neighbours on the ground close in memory."""
    key = np.zeros(len(lat), np.int64)
    for axis, degrees in enumerate((lat, lon)):
        bits = ((degrees - degrees.min()) / (np.ptp(degrees) or 1) * 0xFFFF).astype(np.int64)
        for shift, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
            bits = (bits | bits << shift) & mask
        key |= bits << axis
    return key


def _measure(roads: _Stretches, profiles: list[Profile], profile: I64, signals: list[int]) -> tuple[F64, F64]:
    """Each stretch's length, and its duration (forward, backward)."""
    lat, lon = roads.lat[roads.point], roads.lon[roads.point]
    pieces = np.append(distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]), 0)
    length_m = np.add.reduceat(pieces, np.column_stack((roads.start, roads.end)).ravel())[::2].round(2)
    duration_s = length_m[:, None] / np.array([one.speeds_mps for one in profiles])[profile]

    crossing_s = np.array([one.crossing_s for one in profiles])[profile]
    share = length_m / np.maximum(np.bincount(roads.way, length_m)[roads.way], 0.01)
    duration_s = np.where(crossing_s[:, None] > 0, (crossing_s * share)[:, None], duration_s)

    passed = np.cumsum(is_among(roads.source_id, signals)[roads.point])
    return length_m, (duration_s + SIGNAL_S * (passed[roads.end - 1] - passed[roads.start])[:, None]).round(3)
