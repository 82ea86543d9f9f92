"""What an importer reads from a map, and how that becomes a network."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64
from graphstore.importers.assembly.grid import build_grid, empty_grid
from graphstore.importers.assembly.turns import node_graph
from graphstore.network.earth import distance_m
from graphstore.network.model import NONE, ROAD_CLASSES, Edges, Network, Points, Shapes, TimeTables
from graphstore.network.ranges import firsts, group, spread
from graphstore.network.rules import Rule
from schemas.errors import InputError
from schemas.tables.times import find_zone

Value = TypeVar("Value", bound=Hashable)
TimeTable = Sequence[tuple[float, float]]  # (until_s, duration_s), as in `TimeTables`

_COLUMNS: dict[str, tuple[type, float]] = {
    "length_m": (np.float64, 0),
    "duration_s": (np.float64, 0),
    "toll": (np.float64, 0),
    "rule": (np.uint16, 0),
    "road_class": (np.uint8, ROAD_CLASSES.index("unclassified")),
    "flags": (np.uint8, 0),
    "layer": (np.int8, 0),
    "way": (np.int64, -1),
    "name": (np.uint32, 0),
    "ref": (np.uint32, 0),
}


class Numbering(dict[Value, int], Generic[Value]):
    """Gives each value the next number when it is first looked up."""

    def __missing__(self, value: Value) -> int:
        self[value] = len(self)
        return len(self) - 1


@dataclass
class Draft:
    """Directed edges in any order. Points come nodes first, as in a network."""

    source_id: I64  # per point
    coordinates: tuple[F64, F64] | None  # lat and lon per point
    node_count: int
    slot_counts: I64  # per edge: how many points it has
    slot_point: I64  # the edges' points, one edge after the other
    reverse: I64  # per edge, or NONE
    columns: dict[str, Any]  # per edge, by the names in `Edges`; those left out take defaults
    rules: Sequence[Rule] = ((),)
    names: Sequence[str] = ("",)
    node_labels: Sequence[str] = ()
    way_labels: Sequence[str] = ()
    time_tables: dict[int, TimeTable] = field(default_factory=dict)  # by edge


def assemble(draft: Draft, time_zone: str | None) -> Network:
    """A network without turns, still to be sealed. With no `time_zone`, it is looked up from the place."""
    if not len(draft.slot_counts):
        raise InputError("the map has no roads that a motor vehicle may use")
    lat, lon = draft.coordinates or (np.zeros(len(draft.source_id)), np.zeros(len(draft.source_id)))
    by_id = np.argsort(draft.source_id).astype(np.uint32)
    points = Points(draft.source_id, np.ascontiguousarray(lat), np.ascontiguousarray(lon), by_id)
    first_slot = firsts(draft.slot_counts)
    first_out, order = group(draft.slot_point[first_slot[:-1]], draft.node_count)
    owner, position = spread(draft.slot_counts[order])
    shapes = _shapes(points, draft.slot_counts[order], draft.slot_point[first_slot[order][owner] + position])
    edges = _edges(draft, shapes, first_out, order)
    return Network(
        points=points,
        edges=edges,
        shapes=shapes,
        time_tables=_time_tables(draft.time_tables, order),
        search=node_graph(edges),
        grid=build_grid(points, edges, shapes) if draft.coordinates else empty_grid(),
        rules=tuple(draft.rules),
        names=tuple(draft.names),
        node_labels=tuple(draft.node_labels),
        way_labels=tuple(draft.way_labels),
        time_zone=find_zone(time_zone or (_zone_at(lat, lon) if draft.coordinates else "UTC")).key,
        has_coordinates=draft.coordinates is not None,
        has_turns=False,
        u_turn_s=0.0,
        integer_weights=False,
        fingerprint="",
    )


def pair_reverses(tail: I64, head: I64) -> I64:
    """Pair the k-th edge from a to b with the k-th from b to a."""
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    keys = (low << 32 | high) << 1 | (tail > head)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    rank = np.arange(len(keys)) - keys.searchsorted(keys)
    partner = keys.searchsorted(keys ^ 1) + rank
    paired = np.append(keys, -1)[np.minimum(partner, len(keys))] == keys ^ 1
    reverse = np.full(len(keys), NONE)
    reverse[order[paired]] = order[partner[paired]]
    return reverse


def _edges(draft: Draft, shapes: Shapes, first_out: NDArray[Any], order: NDArray[Any]) -> Edges:
    new_id = np.full(len(order) + 1, NONE, np.uint32)
    new_id[order] = np.arange(len(order))
    columns: dict[str, Any] = {
        name: np.broadcast_to(np.asarray(draft.columns.get(name, default), dtype), len(order))[order]
        for name, (dtype, default) in _COLUMNS.items()
    }
    return Edges(
        first_out=first_out,
        tail=shapes.point[shapes.first_slot[:-1]],
        head=shapes.point[shapes.first_slot[1:] - 1],
        reverse=new_id[np.minimum(draft.reverse, len(order))][order],
        **columns,
    )


def _shapes(points: Points, counts: I64, point: I64) -> Shapes:
    first_slot = firsts(counts)
    lat, lon = points.lat[point], points.lon[point]
    # A millimetre more for every piece keeps fractions rising where points coincide.
    pieces = np.concatenate(([0], distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-3))
    pieces[first_slot[:-1]] = 0
    along = np.cumsum(pieces)
    along -= np.repeat(along[first_slot[:-1]], counts)
    fraction = along / np.repeat(along[first_slot[1:] - 1], counts)
    return Shapes(first_slot, point.astype(np.uint32), fraction.astype(np.float32))


def _time_tables(tables: dict[int, TimeTable], order: NDArray[Any]) -> TimeTables:
    counts = np.zeros(len(order), np.int64)
    counts[list(tables)] = [len(table) for table in tables.values()]
    rows = np.array([row for edge in order[counts[order] > 0] for row in tables[edge]], np.float64)
    until_s, duration_s = rows.reshape(-1, 2).T
    return TimeTables(firsts(counts[order]), until_s.copy(), duration_s.copy())


def _zone_at(lat: F64, lon: F64) -> str:
    from tzfpy import get_tz

    return get_tz(float(np.median(lon)), float(np.median(lat))) or "UTC"
