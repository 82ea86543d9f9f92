"""A network from a list of straight roads: the core of the CSV importer, and the way to build one in code."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from graphstore.arrays import I64
from graphstore.importers.assembly.draft import Draft, Numbering, TimeTable, assemble, pair_reverses
from graphstore.importers.assembly.turns import with_turns
from graphstore.network.earth import distance_m
from graphstore.network.folder import seal
from graphstore.network.ids import SourceId, edges_along
from graphstore.network.model import AGAINST_WAY, ROAD_CLASSES, Network
from graphstore.network.rules import Ban, Rule
from schemas.errors import InputError

DEFAULT_SPEED_KMH = 36.0


class Road(NamedTuple):
    """A missing length comes from coordinates or else the duration; a missing duration from the speed."""

    tail: SourceId
    head: SourceId
    duration_s: float | None = None
    length_m: float | None = None
    toll: float = 0.0
    two_way: bool = False
    speed_kmh: float = DEFAULT_SPEED_KMH
    name: str = ""
    way_id: SourceId | None = None
    road_class: str = "unclassified"
    rule: Rule = ()
    time_table: TimeTable = ()  # (until_s, duration_s) rows; the last ends at 86,400


class TurnBan(NamedTuple):
    """Bars driving through three or more nodes in this order."""

    nodes: Sequence[SourceId]
    rule: Rule = (Ban(),)


def network_from_edges(
    roads: Iterable[Road | tuple[Any, ...]],
    coordinates: Mapping[Any, tuple[float, float]] | None = None,
    *,
    turn_bans: Sequence[TurnBan] = (),
    u_turn_s: float | None = None,
    time_zone: str | None = "UTC",
) -> Network:
    """Build in memory from `Road`s or tuples of their fields, and (lat, lon) by node.

    Nodes are numbered in order of id, and edges by tail, then as given. Turns are expanded only if there are
    `turn_bans`, a `u_turn_s`, or roads barred to through traffic.
    """
    draft = _draft([Road(*road) for road in roads], coordinates)
    network = assemble(draft, time_zone)
    if turn_bans or u_turn_s is not None or any(ban.through_only for rule in draft.rules for ban in rule):
        price, reverse = float(u_turn_s or 0), network.edges.reverse
        banned = [(path, ban.rule) for ban in turn_bans for path in _paths(network, ban.nodes)]
        network = with_turns(network, lambda left, to: (reverse[left] == to) * price, price, banned, {})
    return seal(network)


def _paths(network: Network, nodes: Sequence[SourceId]) -> Iterable[tuple[int, ...]]:
    try:
        return product(*(edges_along(network, pair) for pair in pairwise(nodes)))
    except InputError as error:
        raise InputError(f"the banned turn {', '.join(map(repr, nodes))}: {error}") from None


def _draft(given: list[Road], coordinates: Mapping[Any, tuple[float, float]] | None) -> Draft:
    roads = given + [road._replace(tail=road.head, head=road.tail) for road in given if road.two_way]
    ends = [node for road in roads for node in road[:2]]
    end_ids, node_labels = _number_ids(ends)
    source_id, example, slot_point = np.unique(end_ids, return_index=True, return_inverse=True)
    tail, head = slot_point[::2], slot_point[1::2]
    lat_lon = _coordinates([ends[index] for index in example], coordinates) if coordinates else None
    straight_m = distance_m(*lat_lon[:, tail], *lat_lon[:, head]) if lat_lon is not None else None

    ways = np.full(len(roads), -1)
    with_way = {edge: road.way_id for edge, road in enumerate(roads) if road.way_id is not None}
    ways[list(with_way)], way_labels = _number_ids(list(with_way.values()))
    rules, names = Numbering[Rule]({(): 0}), Numbering[str]({"": 0})
    columns = _costs(roads, straight_m) | {
        "rule": [rules[road.rule] for road in roads],
        "road_class": [ROAD_CLASSES.index(road.road_class) for road in roads],
        "flags": (np.arange(len(roads)) >= len(given)) * AGAINST_WAY,
        "way": ways,
        "name": [names[road.name] for road in roads],
    }
    return Draft(
        source_id=source_id,
        coordinates=None if lat_lon is None else (lat_lon[0], lat_lon[1]),
        node_count=len(source_id),
        slot_counts=np.full(len(roads), 2),
        slot_point=slot_point,
        reverse=pair_reverses(tail, head),
        columns=columns,
        rules=list(rules),
        names=list(names),
        node_labels=node_labels,
        way_labels=way_labels,
        time_tables={edge: road.time_table for edge, road in enumerate(roads) if road.time_table},
    )


def _number_ids(ids: list[SourceId]) -> tuple[I64, list[str]]:
    """The ids themselves if all are integers; otherwise indices into their sorted labels."""
    if not any(isinstance(one, str) or abs(one) >= 2**63 for one in ids):
        return np.array(ids, np.int64), []
    labels = sorted(set(map(str, ids)))
    index = {label: number for number, label in enumerate(labels)}
    return np.array([index[str(one)] for one in ids], np.int64), labels


def _coordinates(nodes: list[SourceId], coordinates: Mapping[Any, tuple[float, float]]) -> Any:
    for node in nodes:
        if node not in coordinates:
            raise InputError(f"node {node!r} has no coordinates, although others have")
    return np.array([coordinates[node] for node in nodes], np.float64).T


def _costs(roads: list[Road], straight_m: Any) -> dict[str, Any]:
    durations = [
        min(row[1] for row in road.time_table) if road.time_table else road.duration_s for road in roads
    ]
    duration_s = np.array(durations, np.float64)
    length_m = np.array([road.length_m for road in roads], np.float64)
    speed_mps = np.array([road.speed_kmh for road in roads]) / 3.6
    toll = np.array([road.toll for road in roads], np.float64)
    length_m = np.where(
        np.isnan(length_m), duration_s * speed_mps if straight_m is None else straight_m, length_m
    )
    duration_s = np.where(np.isnan(duration_s), length_m / speed_mps, duration_s)
    costs = {"length_m": length_m, "duration_s": duration_s, "toll": toll}
    for name, values in costs.items():
        for edge in np.flatnonzero(~np.isfinite(values) | (values < 0))[:1]:
            road = roads[edge]
            raise InputError(f"the road from {road.tail!r} to {road.head!r} needs a {name} of 0 or more")
    return costs
