"""Cuts the network into map tiles on demand, so that a page loads only what it shows."""

from typing import Any

import numpy as np
import shapely

from fleetwire.console.vector_tiles import EXTENT, Lines, encode_tile
from graphstore.arrays import F64, I64, U8, Bools
from graphstore.network.model import ROAD_CLASSES, Network
from graphstore.network.ranges import spread

MAX_ZOOM = 14  # a unit is then under a metre; the page enlarges these tiles to go closer

_RANK_OF_CLASS = {"motorway": 0, "trunk": 0, "primary": 0, "secondary": 1, "tertiary": 1, "cycleway": 3}
_STREET, _PATH = 2, 3
_FIRST_ZOOM_OF_RANK = np.array([0, 8, 10, 13])
_FEW_EDGES = 50_000  # a network this small is drawn whole at every zoom
_MARGIN = 1 / 64  # of a tile, for the width of lines just outside it
_FAR = 2**30


class RoadTiles:
    """Safe to use from several threads."""

    def __init__(self, network: Network) -> None:
        edges, shapes = network.edges, network.shapes
        self._shapes, self._names = shapes, network.names
        self._name = np.where(edges.name > 0, edges.name, edges.ref)
        self._points = _mercator(network.points.lat, network.points.lon)
        along = self._points[shapes.point]
        self._low = np.minimum.reduceat(along, shapes.first_slot[:-1]).T.copy()
        self._high = np.maximum.reduceat(along, shapes.first_slot[:-1]).T.copy()
        ranks = np.array([_RANK_OF_CLASS.get(name, _STREET) for name in ROAD_CLASSES], np.uint8)
        self._rank = ranks[edges.road_class]
        always = (self._rank == self._rank.min()) | (network.edge_count < _FEW_EDGES)
        self._first_zoom = np.where(always, 0, _FIRST_ZOOM_OF_RANK[self._rank]).astype(np.uint8)
        self._one_of_each_pair = np.arange(network.edge_count) < edges.reverse

    def roads(self, zoom: int, column: int, row: int) -> bytes:
        edges = self._within(self._one_of_each_pair, zoom, column, row)
        features = [
            Lines({"rank": rank}, *self._shape(edges[self._rank[edges] == rank], zoom, column, row))
            for rank in range(_PATH, -1, -1)
        ]
        return encode_tile("roads", features)

    def traffic(self, levels: U8, zoom: int, column: int, row: int) -> bytes:
        """The directed edges whose level is above 0."""
        edges = self._within(levels > 0, zoom, column, row)
        features = []
        for level in np.unique(levels[edges]).tolist():
            for rank in range(_PATH, -1, -1):
                alike = edges[(levels[edges] == level) & (self._rank[edges] == rank)]
                features.append(Lines({"rank": rank, "level": level}, *self._shape(alike, zoom, column, row)))
        return encode_tile("traffic", features)

    def names(self, zoom: int, column: int, row: int) -> bytes:
        """Each street as lines as long as they can be made, since a name needs room."""
        named = self._one_of_each_pair & (self._name > 0) & ((self._rank < _STREET) | (zoom == MAX_ZOOM))
        edges = self._within(named, zoom, column, row)
        if not len(edges):
            return encode_tile("names", [])
        edges = edges[np.lexsort((self._rank[edges], self._name[edges]))]
        names, first, street_of_edge = np.unique(self._name[edges], return_index=True, return_inverse=True)
        points, line_of_point = self._shape(edges, zoom, column, row)
        stretches: Any = shapely.linestrings(points, indices=line_of_point)
        streets: Any = shapely.line_merge(shapely.multilinestrings(stretches, indices=street_of_edge))
        features = []
        for name, rank, street in zip(
            names.tolist(), self._rank[edges[first]].tolist(), streets, strict=True
        ):
            corners, line = shapely.get_coordinates(shapely.get_parts(street), return_index=True)
            features.append(Lines({"rank": rank, "name": self._names[name]}, corners.astype(np.int64), line))
        return encode_tile("names", features)

    def _within(self, wanted: Bools, zoom: int, column: int, row: int) -> I64:
        wanted = wanted & (self._first_zoom <= zoom)
        for axis, index in enumerate((column, row)):
            wanted &= self._high[axis] >= (index - _MARGIN) / 2**zoom
            wanted &= self._low[axis] <= (index + 1 + _MARGIN) / 2**zoom
        return np.flatnonzero(wanted)

    def _shape(self, edges: I64, zoom: int, column: int, row: int) -> tuple[I64, I64]:
        first = self._shapes.first_slot[edges]
        line, position = spread(self._shapes.first_slot[edges + 1] - first)
        points = self._points[self._shapes.point[first[line] + position]]
        in_tile = np.rint((points * 2**zoom - (column, row)) * EXTENT)
        return in_tile.clip(-_FAR, _FAR).astype(np.int64), line


def _mercator(lat: F64, lon: F64) -> F64:
    """(n, 2), from 0 to 1 eastwards and southwards."""
    north = np.arcsinh(np.tan(np.radians(lat.clip(-85, 85))))
    return np.column_stack([lon / 360 + 0.5, 0.5 - north / (2 * np.pi)])
