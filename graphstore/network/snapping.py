"""From a position to places on roads that the vehicle can reach and leave."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graphstore.arrays import F64, I64, U32, Bools
from graphstore.jit import inner, kernel
from graphstore.network.earth import distance_m
from graphstore.network.model import NONE, Network, Place
from graphstore.network.nearby import (
    DISTANCE_M,
    EAST,
    EDGE,
    FRACTION,
    HIT_COLUMNS,
    LAT,
    LON,
    NORTH,
    Layout,
    find_nearby,
    layout_of,
    require_coordinates,
)
from graphstore.network.reach import reachable_edges
from schemas.errors import InputError
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import CAR, VehicleClass

_ROADS = 12  # looked at for one position
_MAX_PLACES = 2 * _ROADS
_TIE_M = 0.01
_WRONG_WAY_M = 80.0  # facing against a road counts as lying this much further from it


class Snap(NamedTuple):
    """The nearest point of road, as a place on each direction of a road, or on every edge of a junction."""

    places: list[Place]
    distance_m: float
    lat: float
    lon: float


class Snaps(NamedTuple):
    """Many snaps as arrays. A position with no road in range has no places and an infinite distance."""

    first_place: I64  # per position, into `edge` and `fraction`
    edge: U32
    fraction: F64
    distance_m: F64
    lat: F64
    lon: F64

    def at(self, index: int) -> Snap:
        rows = slice(self.first_place[index], self.first_place[index + 1])
        places = list(map(Place, self.edge[rows].tolist(), self.fraction[rows].tolist()))
        return Snap(places, self.distance_m.item(index), self.lat.item(index), self.lon.item(index))


class Snapper:
    """Safe to share between threads. Its methods raise InputError on a network without coordinates."""

    def __init__(self, network: Network, vehicle: VehicleClass = CAR) -> None:
        self.network = network
        self._kind = vehicle.kind
        self._layout = layout_of(network)
        self._usable = reachable_edges(network, vehicle) if network.has_coordinates else np.zeros(0, np.bool_)

    def snap(
        self,
        lat: float,
        lon: float,
        heading_deg: float | None = None,
        max_distance_m: float = MAX_SNAP_DISTANCE_M,
    ) -> Snap:
        """With a heading, only the direction that fits. Raises InputError if no road is in range."""
        snap = self.nearest(self._usable, lat, lon, max_distance_m, heading_deg)
        if not snap.places:
            raise self.refusal(lat, lon, max_distance_m)
        return snap

    def snap_many(
        self,
        lats: ArrayLike,
        lons: ArrayLike,
        headings_deg: ArrayLike | None = None,
        max_distance_m: float = MAX_SNAP_DISTANCE_M,
    ) -> Snaps:
        """A heading of NaN is unknown. `refusal` explains a position that got no places."""
        return self._snap(self._usable, lats, lons, headings_deg, max_distance_m)

    def nearest(
        self, edges: Bools, lat: float, lon: float, max_distance_m: float, heading_deg: float | None = None
    ) -> Snap:
        """The snap to a read-only choice of edges. It has no places if none is in range."""
        return self._snap(
            edges, [lat], [lon], None if heading_deg is None else [heading_deg], max_distance_m
        ).at(0)

    def _snap(
        self,
        usable: Bools,
        lats: ArrayLike,
        lons: ArrayLike,
        headings_deg: ArrayLike | None,
        max_distance_m: float,
    ) -> Snaps:
        require_coordinates(self.network)
        lat, lon = np.array(lats, np.float64), np.array(lons, np.float64)
        heading = np.full(len(lat), np.nan) if headings_deg is None else np.array(headings_deg, np.float64)
        if not lat.shape == lon.shape == heading.shape:
            raise ValueError("lats, lons and headings differ in length")
        radius_m = float(min(max_distance_m, 10 * MAX_SNAP_DISTANCE_M))
        return Snaps(*_snap_all(self._layout, usable, lat, lon, heading, radius_m))

    def refusal(self, lat: float, lon: float, max_distance_m: float = MAX_SNAP_DISTANCE_M) -> InputError:
        """Says how far the nearest road is, and whether latitude and longitude look swapped."""
        swapped = self.snap_many([lon], [lat]).at(0).places
        hint = "; latitude and longitude look swapped" if swapped else ""
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return InputError(f"lat {lat}, lon {lon} is not a position on Earth{hint}")
        away_m = self.snap_many([lat], [lon], None, math.inf).distance_m[0]
        if math.isinf(away_m):
            nodes = self.network.edges.tail[self._usable]
            nodes = nodes[:: len(nodes) // 20_000 + 1]  # from this far away, a sample is as good
            if not len(nodes):
                return InputError(f"no road of the network is open to this {self._kind}")
            away_m = distance_m(lat, lon, self._layout.lat[nodes], self._layout.lon[nodes]).min()
        away = f"{away_m:.0f} m" if away_m < 10_000 else f"{away_m / 1000:.0f} km"
        return InputError(
            f"lat {lat}, lon {lon} is {away} from the nearest road that a {self._kind} can use "
            f"(the limit is {max_distance_m:.0f} m){hint}"
        )


@kernel
def _snap_all(
    layout: Layout, usable: Bools, lats: F64, lons: F64, headings: F64, max_distance_m: float
) -> tuple[I64, U32, F64, F64, F64, F64]:
    count = len(lats)
    first_place = np.empty(count + 1, np.int64)
    edges, fractions = np.empty(count * _MAX_PLACES, np.uint32), np.empty(count * _MAX_PLACES, np.float64)
    distances, on_lat, on_lon = (
        np.empty(count, np.float64),
        np.empty(count, np.float64),
        np.empty(count, np.float64),
    )
    hits, scores = np.empty((_ROADS, HIT_COLUMNS), np.float64), np.empty(_MAX_PLACES, np.float64)
    places = first_place[0] = 0
    for index in range(count):
        lat, lon = lats[index], lons[index]
        found, best, radius_m = 0, math.inf, 0.0
        while abs(lat) <= 90 and abs(lon) <= 180 and radius_m < min(best, max_distance_m):
            radius_m = min(max(4 * radius_m, 25.0), max_distance_m)
            found = find_nearby(layout, usable, lat, lon, radius_m, hits)
            best = _score(layout.reverse, usable, hits, found, headings[index], scores)
        distances[index], on_lat[index], on_lon[index] = math.inf, lat, lon
        for option in range(2 * found):
            if scores[option] > best + _TIE_M:
                continue
            hit, edge = option // 2, np.uint32(hits[option // 2, EDGE])
            if places == first_place[index]:
                distances[index], on_lat[index], on_lon[index] = (
                    hits[hit, DISTANCE_M],
                    hits[hit, LAT],
                    hits[hit, LON],
                )
            elif abs(hits[hit, LAT] - on_lat[index]) + abs(hits[hit, LON] - on_lon[index]) > 1e-6:
                continue  # as near, but another road
            edges[places] = layout.reverse[edge] if option % 2 else edge
            fractions[places] = 1 - hits[hit, FRACTION] if option % 2 else hits[hit, FRACTION]
            places += 1
        first_place[index + 1] = places
    return first_place, edges[:places], fractions[:places], distances, on_lat, on_lon


@inner
def _score(reverse: U32, usable: Bools, hits: F64, found: int, heading_deg: float, scores: F64) -> float:
    """Score each hit along its edge and against it, in metres. Returns the lowest."""
    east, north = math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))
    best = math.inf
    for option in range(2 * found):
        hit, edge = option // 2, np.uint32(hits[option // 2, EDGE])
        agreement = hits[hit, EAST] * east + hits[hit, NORTH] * north
        if option % 2:
            edge, agreement = reverse[edge], -agreement
        scores[option] = hits[hit, DISTANCE_M] if edge != NONE and usable[edge] else math.inf
        if not math.isnan(agreement):
            scores[option] += _WRONG_WAY_M * (1 - agreement) / 2
        best = min(best, scores[option])
    return best
