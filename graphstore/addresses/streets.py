"""The map's streets by name. Roads and houses that share a name and lie together are one street."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from graphstore.addresses.book import LOCALITY, STREET, Locality, stored_book
from graphstore.addresses.words import bare_key_of, fold, key_of, words_of
from graphstore.arrays import F64
from graphstore.network.earth import METRES_PER_DEGREE, distance_m
from graphstore.network.model import Network
from graphstore.network.nearby import require_coordinates
from graphstore.network.ranges import group
from graphstore.topology.library import directed_graph

_GAP_M = 400.0  # parts of one street may lie this far apart, as around a square or a clipped stretch
_HOUSES_RADIUS_M = 5_000.0  # of a locality that only the houses' tags name
_LONGEST_RANGE = 20  # `2-8` is four houses; `2-80` is a number with a flat


class House(NamedTuple):
    lat: float
    lon: float
    number: str
    postcode: str
    locality: str

    def numbers(self) -> set[str]:
        """Every number that it answers to, folded: `2-6;9 A` gives 2-6, 2, 4, 6 and 9a."""
        found = set(re.split("[;,]", fold(self.number).replace(" ", "")))
        for ends in filter(None, [re.fullmatch(r"(\d{1,6})-(\d{1,6})", each) for each in found]):
            low, high = int(ends[1]), int(ends[2])
            if high - low <= _LONGEST_RANGE:
                found |= set(map(str, range(low, high + 1, 1 + ((high - low) % 2 == 0))))
        return found


@dataclass(frozen=True, eq=False)
class Street:
    """`lat` and `lon` are its middle, and all of it lies within `radius_m` of that."""

    name: str
    lat: float
    lon: float
    radius_m: float
    bounds: list[float]
    houses: list[House]
    edges: list[int]


class StreetIndex:
    """Get one from `street_index`. A name's streets are put together when first asked for."""

    def __init__(self, network: Network) -> None:
        require_coordinates(network)
        self.network, self._book = network, stored_book(network)
        book = self._book
        self._edges = group(network.edges.name, len(network.names))
        self._houses = group(book.fields[:, STREET], len(book.texts))
        self._names: dict[str, list[tuple[bool, int]]] = defaultdict(list)  # (of houses, index of the text)
        self.spelled: dict[str, str] = {}  # by key: its folded words, each after a space
        self.by_bare_key: dict[str, set[str]] = defaultdict(set)
        named = [(False, index, network.names[index]) for index in np.unique(network.edges.name).tolist()]
        named += [(True, index, book.texts[index]) for index in np.unique(book.fields[:, STREET]).tolist()]
        for of_houses, index, name in named:
            if key := key_of(words := words_of(name)):
                self._names[key].append((of_houses, index))
                self.spelled.setdefault(key, "".join(f" {word}" for word in words))
                self.by_bare_key[bare_key_of(words)].add(key)
        self.localities: dict[str, list[Locality]] = defaultdict(list)  # by key
        for locality in (*book.localities, *self._localities_of_houses()):
            self.localities[key_of(words_of(locality.name))].append(locality)
        self._centres = np.array([place[1:] for place in book.localities]).reshape(-1, 3)
        self.streets = lru_cache(maxsize=20_000)(self._streets)

    def localities_at(self, lat: float, lon: float) -> list[Locality]:
        """The nearest mapped place of each size that reaches the position, the smallest first."""
        away_m, radius_m = distance_m(lat, lon, *self._centres.T[:2]), self._centres[:, 2]
        near = np.flatnonzero(away_m <= radius_m)
        nearest = {radius_m[index]: index for index in near[np.argsort(-away_m[near])].tolist()}
        return [self._book.localities[nearest[radius]] for radius in sorted(nearest)]

    def _localities_of_houses(self) -> list[Locality]:
        book, mapped = self._book, {key_of(words_of(place.name)) for place in self._book.localities}
        first, rows = group(book.fields[:, LOCALITY], len(book.texts))
        found = []
        for index in np.flatnonzero(np.diff(first)).tolist():
            if index and key_of(words_of(book.texts[index])) not in mapped:
                own = rows[first[index] : first[index + 1]]
                lat, lon = float(np.median(book.lat[own])), float(np.median(book.lon[own]))
                found.append(Locality(book.texts[index], lat, lon, _HOUSES_RADIUS_M))
        return found

    def _streets(self, key: str) -> list[Street]:
        parts = [
            part for of_houses, index in self._names.get(key, []) for part in self._parts(of_houses, index)
        ]
        if not parts:
            return []
        scale = np.array([math.cos(math.radians(parts[0].lon_lat[0, 1])), 1]) * METRES_PER_DEGREE
        shapes = [shapely.linestrings(np.vstack((part.lon_lat, part.lon_lat[-1])) * scale) for part in parts]
        near = shapely.STRtree(shapes).query(shapely.buffer(shapely.envelope(shapes), _GAP_M, quad_segs=1))
        tail, head = near.astype(np.uint32)
        components = directed_graph(len(parts), tail, head).connected_components("weak")
        return [_join([parts[index] for index in component]) for component in components]

    def _parts(self, of_houses: bool, index: int) -> list["_Part"]:
        first, items = self._houses if of_houses else self._edges
        own = items[first[index] : first[index + 1]].tolist()
        if of_houses:
            book = self._book
            houses = [
                House(book.lat.item(row), book.lon.item(row), *(book.texts[i] for i in book.fields[row, 1:]))
                for row in own
            ]
            return [_Part(book.texts[index], np.array([[house.lon, house.lat]]), house) for house in houses]
        network, shapes = self.network, self.network.shapes
        lines = {edge: shapes.point[slice(*shapes.first_slot[edge : edge + 2])] for edge in own}
        name, lon, lat = network.names[index], network.points.lon, network.points.lat
        return [_Part(name, np.column_stack((lon[at], lat[at])), None, edge) for edge, at in lines.items()]


street_index = lru_cache(maxsize=2)(StreetIndex)


class _Part(NamedTuple):
    name: str
    lon_lat: F64
    house: House | None = None
    edge: int | None = None


def _join(parts: list[_Part]) -> Street:
    roads = [part.lon_lat for part in parts if part.house is None and len(part.lon_lat) > 1]
    everything = np.vstack([part.lon_lat for part in parts])
    low, high = everything.min(0), everything.max(0)
    shape = shapely.MultiLineString(roads) if roads else shapely.MultiPoint(everything)
    lon, lat = shapely.shortest_line(shape, shapely.Point((low + high) / 2)).coords[0]
    radius_m = float(distance_m(lat, lon, everything[:, 1], everything[:, 0]).max())
    name = Counter(part.name for part in parts).most_common(1)[0][0]
    houses = [part.house for part in parts if part.house and part.house.number]
    edges = [part.edge for part in parts if part.edge is not None]
    return Street(name, lat, lon, radius_m, [*low.tolist(), *high.tolist()], houses, edges)
