"""The road network as flat, read-only arrays, the same in memory and mapped from a folder.

*Points* are all the source's nodes; the first `node_count` are the *nodes*, where edges begin and end, and
the rest only give edges their shape. *Edges* are directed. Searches run on the `SearchGraph`.
An array `first_x` has one more entry than there are owners: owner `i` has `first_x[i]` to `first_x[i + 1]`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I8, I64, U8, U16, U32
from graphstore.network.rules import Rule

NONE = 0xFFFF_FFFF  # no edge, node or vertex
ROW_STRIDE = 2_654_435_761  # a grid cell's bucket is (row * ROW_STRIDE + column) modulo the number of buckets

ROAD_CLASSES = (
    "motorway",
    "trunk",
    "primary",
    "secondary",
    "tertiary",
    "unclassified",
    "residential",
    "living_street",
    "service",
    "ferry",
    "cycleway",  # and paths and footways
)

# Bits of `Edges.flags`.
AGAINST_WAY = 1  # runs against the direction in which the source draws its way
LINK = 2  # a ramp or slip road
ROUNDABOUT = 4
AISLE = 8  # a parking aisle, driveway or drive-through
TUNNEL = 16
BIKES_ONLY = 32  # no motor vehicle may ever drive it: a path, or the wrong way along a one-way street
PRIVATE = 64  # no motor vehicle may drive it without business there


class Place(NamedTuple):
    """A position on a directed edge: 0 at its tail, 1 at its head, in proportion to length."""

    edge: int
    fraction: float


class Points(NamedTuple):
    source_id: I64  # an index into `Network.node_labels` if there are any
    lat: F64  # zeros without coordinates
    lon: F64
    by_id: U32  # the points in order of `source_id`


class Edges(NamedTuple):
    """Sorted by tail. Loops and parallel edges occur."""

    first_out: U32  # per node
    tail: U32
    head: U32
    reverse: U32  # the same road the other way, or NONE
    length_m: F64
    duration_s: F64  # in free flow; may be 0
    toll: F64  # in units of cost
    rule: U16  # index into `Network.rules`; 0 is open to all
    road_class: U8  # index into ROAD_CLASSES
    flags: U8
    layer: I8  # above 0 on bridges, below in tunnels
    way: I64  # source id, or an index into `Network.way_labels` if there are any; -1 for none
    name: U32  # index into `Network.names`; 0 is ""
    ref: U32  # the road's number, likewise


class Shapes(NamedTuple):
    """Each edge's points in driving order, both ends included. An index into `point` is a *slot*."""

    first_slot: U32  # per edge
    point: U32
    fraction: F32  # how far along its edge the point lies: exactly 0 first and 1 last


class TimeTables(NamedTuple):
    """Travel times by time of entry, the same every day. Most edges have no rows.

    A row holds for entries after the previous row's `until_s`, up to and including its own. An edge's last
    row has 86,400. `Edges.duration_s` is the least of its rows.
    """

    first_row: U32  # per edge
    until_s: F64  # since local midnight
    duration_s: F64


class SearchGraph(NamedTuple):
    """An arc means "turn, then drive `edge`". Arcs are sorted by tail, then edge; loops and parallels occur.

    With turns (`Network.has_turns`), vertex `e` stands at the head of edge `e`, and vertices beyond the edges
    are copies that remember the start of a restriction via ways. Turns that nobody may ever take have no arc.
    Without turns, vertex `v` is node `v` and arc `e` drives edge `e`.
    """

    first_arc: U32  # per vertex
    tail: U32
    head: U32
    edge: U32
    turn_s: F32
    rule: U16  # who may not take the turn, and when; the edge has a rule of its own
    vertex_after: U32  # per edge: the vertex after driving it with no history
    vertex_node: U32  # per vertex: the node where it stands
    vertex_edge: U32  # per vertex: the edge just driven, or NONE without turns
    first_in: U32  # per vertex, into `in_arcs`
    in_arcs: U32  # the arcs in order of head
    first_driving: U32  # per edge, into `driving_arcs`
    driving_arcs: U32  # the arcs in order of edge


class Grid(NamedTuple):
    """A spatial hash of the straight pieces of road. A two-way road is listed under its lower edge only."""

    cell_deg: F64  # a cell's height and width
    first_entry: U32  # per bucket; their number is a power of two
    edge: U32
    slot: U32  # the piece runs from this slot to the next


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Hashable by identity, so it can key a cache."""

    points: Points
    edges: Edges
    shapes: Shapes
    time_tables: TimeTables
    search: SearchGraph
    grid: Grid
    rules: tuple[Rule, ...]
    names: tuple[str, ...]
    node_labels: tuple[str, ...]  # sorted; empty when the source's node ids are integers
    way_labels: tuple[str, ...]  # likewise
    time_zone: str  # an IANA name
    has_coordinates: bool
    has_turns: bool
    u_turn_s: float  # a car's price of doubling back; only turns that do so cost as much
    integer_weights: bool  # DIMACS: `duration_s` holds the file's weights, which must add up exactly
    fingerprint: str  # of all the above: networks that share it share their edge ids
    about: Mapping[str, Any] = field(default_factory=dict)  # the source, its credit, and what was skipped
    extras: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # derived arrays kept in the folder
    lacks: tuple[str, ...] = ()  # the classes, and things to avoid, that its importer did not read

    @property
    def node_count(self) -> int:
        return len(self.edges.first_out) - 1

    @property
    def edge_count(self) -> int:
        return len(self.edges.tail)

    @property
    def vertex_count(self) -> int:
        return len(self.search.vertex_node)

    @property
    def arc_count(self) -> int:
        return len(self.search.tail)
