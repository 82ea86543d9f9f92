"""Places to go: beside streets that can be reached and left, more of them near the centre."""

import numpy as np

from fleetwire.simulator.driving.courses import Atlas
from graphstore.network.earth import distance_m
from graphstore.network.model import ROAD_CLASSES
from graphstore.network.reach import connected_edges
from schemas.base import Point
from schemas.errors import InputError
from schemas.vehicles import CAR

_COUNT = 4_000
_STREETS = [ROAD_CLASSES.index(name) for name in ("secondary", "tertiary", "unclassified", "residential")]
_TOWN_M = 4_000


class Addresses:
    def __init__(self, atlas: Atlas, random: np.random.Generator) -> None:
        roads = atlas.network.edges
        usable = connected_edges(atlas.network, CAR)
        streets = usable & np.isin(roads.road_class, _STREETS) & (roads.layer == 0) & (roads.rule == 0)
        edges = np.flatnonzero(streets if streets.sum() > 20 else usable)
        if not len(edges):
            raise InputError("the map has no road that a car may drive")
        lat, lon, _ = atlas.positions(edges, np.full(len(edges), 0.5))
        from_centre_m = distance_m(lat, lon, np.median(lat), np.median(lon))
        weights = (np.minimum(roads.length_m[edges], 200) + 1) / (1 + (from_centre_m / _TOWN_M) ** 4)
        chosen = random.choice(edges, _COUNT, p=weights / weights.sum())
        self._lat, self._lon, _ = atlas.positions(chosen, random.uniform(0.2, 0.8, _COUNT))

    def any(self, random: np.random.Generator) -> Point:
        return self._point(int(random.integers(_COUNT)))

    def central(self) -> Point:
        """The one in the middle of them all."""
        away_m = distance_m(self._lat, self._lon, np.median(self._lat), np.median(self._lon))
        return self._point(int(away_m.argmin()))

    def about(self, away_m: float, start: Point, random: np.random.Generator) -> Point:
        """One that lies about this far from the start, as the crow flies."""
        some = random.integers(_COUNT, size=300)
        miss_m = np.abs(distance_m(start.lat, start.lon, self._lat[some], self._lon[some]) - away_m)
        return self._point(int(some[miss_m.argmin()]))

    def _point(self, index: int) -> Point:
        return Point(lat=round(self._lat.item(index), 6), lon=round(self._lon.item(index), 6))
