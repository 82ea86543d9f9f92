"""From edges driven to the line on the map, the source nodes passed, and polyline6."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I64, U8, U32
from graphstore.jit import kernel, signed
from graphstore.network.ids import SourceId, source_ids
from graphstore.network.model import Network, Place

Drive = tuple[Sequence[int] | U32, float, float]  # edges, the fraction of the first, and that of the last

_SAME_FRACTION = 2e-7  # stored fractions are single precision


class Trace(NamedTuple):
    """Without coordinates, `lat` and `lon` are zeros and `polyline6` is empty."""

    network: Network
    lat: F64
    lon: F64
    passed: U32  # every point of the network that it passes
    polyline6: str
    edge_ends: I64  # per edge: the index of the point at which it is left
    leg_ends: list[int]  # likewise per leg

    @property
    def nodes(self) -> list[SourceId]:
        """The source's id of every point passed."""
        return source_ids(self.network, self.passed)


def trace(network: Network, edges: Sequence[int] | U32, first_fraction: float, last_fraction: float) -> Trace:
    """The drive from a fraction of the first edge to a fraction of the last. It has two points or more."""
    return trace_legs(network, [(edges, first_fraction, last_fraction)])


def trace_legs(network: Network, legs: Sequence[Drive]) -> Trace:
    """One line through one or more drives, each of one edge or more and starting where the last ended."""
    edges = np.concatenate([leg[0] for leg in legs], dtype=np.uint32, casting="unsafe")
    bounds = np.array([(len(leg[0]), leg[1], leg[2]) for leg in legs], np.float64)
    points, shapes = network.points, network.shapes
    lat, lon, passed, edge_ends, leg_ends = _trace(points.lat, points.lon, *shapes, edges, bounds)
    polyline6 = _encode(lat, lon, 1e6).tobytes().decode() if network.has_coordinates else ""
    return Trace(network, lat, lon, passed, polyline6, edge_ends, leg_ends.tolist())


def position(network: Network, place: Place) -> tuple[float, float]:
    """The latitude and longitude of a place."""
    points = network.points
    return point_at(points.lat, points.lon, *network.shapes, int(place.edge), float(place.fraction))


def encode_polyline(lat: F64, lon: F64, digits: int = 6) -> str:
    """Google's encoded polyline. The `polyline` package gives the same text, a hundred times slower."""
    return _encode(np.array(lat, np.float64), np.array(lon, np.float64), 10.0**digits).tobytes().decode()


@kernel(_nrt=False)
def point_at(
    lats: F64, lons: F64, first_slot: U32, point: U32, fractions: F32, edge: int, fraction: float
) -> tuple[float, float]:
    slot = signed(first_slot[edge])
    while slot + 2 < first_slot[edge + 1] and fractions[slot + 1] < fraction:
        slot += 1
    share = (fraction - fractions[slot]) / max(np.float64(fractions[slot + 1]) - fractions[slot], 1e-12)
    a, b = point[slot], point[slot + 1]
    return lats[a] * (1 - share) + lats[b] * share, lons[a] * (1 - share) + lons[b] * share


@kernel
def _trace(
    lats: F64, lons: F64, first_slot: U32, point: U32, fractions: F32, edges: U32, legs: F64
) -> tuple[F64, F64, U32, I64, I64]:
    """`legs` has a row of edge count, first fraction and last fraction for each."""
    size = 2 * len(legs)
    for edge in edges:
        size += signed(first_slot[edge + 1]) - signed(first_slot[edge])
    lat, lon, passed = np.empty(size, np.float64), np.empty(size, np.float64), np.empty(size, np.uint32)
    edge_ends, leg_ends = np.empty(len(edges), np.int64), np.empty(len(legs), np.int64)
    count = passed_count = done = 0
    for leg in range(len(legs)):
        for step in range(int(legs[leg, 0])):
            edge = signed(edges[done])
            start = legs[leg, 1] if step == 0 else 0.0
            end = legs[leg, 2] if step == legs[leg, 0] - 1 else 1.0
            if count == 0:
                lat[0], lon[0] = point_at(lats, lons, first_slot, point, fractions, edge, start)
                count = 1
            for slot in range(first_slot[edge], first_slot[edge + 1]):
                at = fractions[slot]
                if at < start - _SAME_FRACTION or at > end + _SAME_FRACTION:
                    continue
                if passed_count == 0 or passed[passed_count - 1] != point[slot]:
                    passed[passed_count] = point[slot]
                    passed_count += 1
                if at > start + _SAME_FRACTION and at < end - _SAME_FRACTION:
                    lat[count], lon[count] = lats[point[slot]], lons[point[slot]]
                    count += 1
            if end > start + _SAME_FRACTION or (count == 1 and done == len(edges) - 1):
                last = point[first_slot[edge + 1] - 1]
                lat[count], lon[count] = lats[last], lons[last]
                if end < 1:
                    lat[count], lon[count] = point_at(lats, lons, first_slot, point, fractions, edge, end)
                count += 1
            edge_ends[done] = count - 1
            done += 1
        leg_ends[leg] = count - 1
    return lat[:count], lon[:count], passed[:passed_count], edge_ends, leg_ends


@kernel
def _encode(lat: F64, lon: F64, scale: float) -> U8:
    text = np.empty(14 * len(lat), np.uint8)
    size = last_lat = last_lon = 0
    for index in range(len(lat)):
        new_lat, new_lon = math.floor(lat[index] * scale + 0.5), math.floor(lon[index] * scale + 0.5)
        for change in (new_lat - last_lat, new_lon - last_lon):
            bits = ~(change << 1) if change < 0 else change << 1
            while bits >= 32:
                text[size] = (32 | bits & 31) + 63
                size, bits = size + 1, bits >> 5
            text[size] = bits + 63
            size += 1
        last_lat, last_lon = new_lat, new_lon
    return text[:size]
