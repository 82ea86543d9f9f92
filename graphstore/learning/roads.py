"""Which roads are alike, so that what is learned of one says something of the others."""

from functools import lru_cache
from typing import Any

import numpy as np

from graphstore.arrays import F64, I64, U32
from graphstore.network.earth import METRES_PER_DEGREE, bearing_deg
from graphstore.network.model import AGAINST_WAY, LINK, ROAD_CLASSES, ROUNDABOUT, Network
from graphstore.network.nearby import every_edge
from graphstore.network.turns import roads_at_nodes

RANKS = 4  # motorways and trunks; primary and secondary roads; tertiary; the rest
JUNCTIONS = 5 * RANKS  # for each rank: none; giving way; main roads crossing; any other; signals

_RANK = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 1, "tertiary": 2}
_SIGNAL_S = 3.9  # where every turn costs more, there are signals


class Roads:
    """A network's edges in groups. Each grouping is an array of small numbers, per edge."""

    def __init__(self, network: Network) -> None:
        edges, points, search = network.edges, network.points, network.search
        self._search, self._count = search, network.edge_count
        self._turns = search.tail.astype(np.int64) * self._count + search.edge  # sorted
        lat, lon = ((each[edges.tail] + each[edges.head]) / 2 for each in (points.lat, points.lon))
        self._north_m = lat * METRES_PER_DEGREE
        self._east_m = lon * METRES_PER_DEGREE * np.cos(np.radians(np.round(lat.mean())))
        # Ferries and tables of travel times keep their own; bikes are not learned from.
        self.learns = every_edge(network) & (edges.road_class != ROAD_CLASSES.index("ferry"))
        self.learns &= np.diff(network.time_tables.first_row) == 0
        self.rank = np.array([_RANK.get(name, RANKS - 1) for name in ROAD_CLASSES])[edges.road_class]
        self.least_turn_s, self.mean_turn_s = turns_after(network)
        self.junction = self._junction_kinds(network) * RANKS + self.rank
        self.is_quiet = np.isin(
            self.junction, (RANKS - 1, 4 * RANKS - 1)
        )  # a side street, away from main roads
        speed = edges.length_m / np.maximum(edges.duration_s, 0.01) // 2
        self.kind = numbered(edges.road_class, edges.flags & (LINK | ROUNDABOUT), speed)
        self.way = numbered(
            np.where(edges.way < 0, -1 - np.arange(self._count), edges.way), edges.flags & AGAINST_WAY
        )
        ends = (each[nodes] for nodes in (edges.tail, edges.head) for each in (points.lat, points.lon))
        self.stretch = numbered(self.area(500), edges.name, edges.ref, self.rank, bearing_deg(*ends) // 90)

    def area(self, side_m: float, shift: float = 0.0, edges: U32 | slice = slice(None)) -> I64:
        """By squares, on a grid that is moved by a share of their side."""
        return numbered(
            np.floor(self._north_m[edges] / side_m + shift), np.floor(self._east_m[edges] / side_m + shift)
        )

    def turn_s(self, left: U32, entered: U32) -> F64:
        """What routes are charged for each turn. For one that they may not take, the least from that edge."""
        wanted = self._search.vertex_after[left].astype(np.int64) * self._count + entered
        arcs = self._turns.searchsorted(wanted).clip(max=len(self._turns) - 1)
        return np.where(self._turns[arcs] == wanted, self._search.turn_s[arcs], self.least_turn_s[left])

    def _junction_kinds(self, network: Network) -> I64:
        edges = network.edges
        best = np.full(network.node_count, len(ROAD_CLASSES), np.uint8)
        np.minimum.at(best, edges.head, edges.road_class)
        cases = [
            self.least_turn_s >= _SIGNAL_S,
            roads_at_nodes(network, self.learns)[edges.head] <= 2,
            best[edges.head] < edges.road_class,
            roads_at_nodes(network, self.learns & (self.rank < RANKS - 1))[edges.head] >= 3,
        ]
        return np.select(cases, [4, 0, 1, 2], 3)


roads_of = lru_cache(maxsize=1)(Roads)


def numbered(*columns: Any) -> I64:
    """A number from 0 for each distinct row of whole numbers."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys = (keys ^ np.asarray(column).astype(np.int64).view(np.uint64)) * np.uint64(0x9E37_79B9_7F4A_7C15)
        keys ^= keys >> np.uint64(29)
    return np.unique(keys, return_inverse=True)[1]


def turns_after(network: Network) -> tuple[F64, F64]:
    """The least and the mean that it costs to drive on from each edge, without turning back."""
    search, count = network.search, network.edge_count
    if not network.has_turns:
        return np.zeros(count), np.zeros(count)
    left = search.vertex_edge[search.tail]
    onwards = (search.edge != network.edges.reverse[left]) & every_edge(network)[search.edge]
    left, turn_s, least_s = left[onwards], search.turn_s[onwards].astype(np.float64), np.full(count, np.inf)
    np.minimum.at(least_s, left, turn_s)
    turns = np.bincount(left, minlength=count)
    return np.where(turns > 0, least_s, 0), np.bincount(left, turn_s, count) / np.maximum(turns, 1)
