"""OSRM's table service."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fleetwire.gateway.osrm.describing import GiveWay
from fleetwire.gateway.osrm.options import Coordinates, TableOptions
from fleetwire.gateway.osrm.waypoints import describe_waypoint, snap_all
from graphstore.arrays import F64
from graphstore.network.earth import distance_m
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.matrices.stepped import is_worth_stepping, stepped_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass

_CELLS_A_TURN = 2_000


class Table:
    """Where the exact cells would be slow, `stepped_matrix` fills it. Otherwise some rows at a time.

    It names the weights version that it began with; later rows may have seen a newer one.
    """

    def __init__(
        self, weights: Weights, vehicle: VehicleClass, coordinates: Coordinates, options: TableOptions
    ) -> None:
        self._network, self._version = weights.network, weights.version
        self._vehicle, self._coordinates, self._options = vehicle, coordinates, options
        self.snaps = snap_all(weights.network, vehicle, coordinates, options)
        everything = list(range(len(coordinates)))
        self._rows, self._columns = options.sources or everything, options.destinations or everything
        self.durations, self._distances = np.empty((2, len(self._rows), len(self._columns)))
        self._stepped = not options.exact and is_worth_stepping(
            router_for(weights, vehicle), *self.durations.shape
        )

    def turns(self) -> Iterator[slice]:
        """The rows to fill in each turn. Closures are applied in between."""
        step = len(self._rows) if self._stepped else max(1, _CELLS_A_TURN // len(self._columns))
        return (slice(first, first + step) for first in range(0, len(self._rows), step))

    def fill(self, rows: slice, depart_at: float, give_way: GiveWay, weights: Weights) -> None:
        sources, targets = (
            [self.snaps[i].places for i in side] for side in (self._rows[rows], self._columns)
        )
        compute = stepped_matrix if self._stepped else exact_matrix
        matrix = compute(router_for(weights, self._vehicle), sources, targets, depart_at, give_way)
        self.durations[rows], self._distances[rows] = matrix.duration_s, matrix.distance_m

    def answer(self) -> dict[str, Any]:
        """A cell with no route is infinite, which JSON shows as null."""
        options, durations, distances = self._options, self.durations, self._distances
        answer: dict[str, Any] = {"code": "Ok", "weights_version": self._version}
        if options.fallback_speed:
            straight_m, missing = self._straight_m(), np.isinf(durations)
            durations = np.where(missing, straight_m / options.fallback_speed, durations)
            distances = np.where(missing, straight_m, distances)
            answer["fallback_speed_cells"] = np.argwhere(missing).tolist()
        tables = {"duration": durations * options.scale_factor, "distance": distances}
        answer |= {f"{name}s": tables[name].round(1) for name in options.annotations}
        if not options.skip_waypoints:
            for name, side in (("sources", self._rows), ("destinations", self._columns)):
                answer[name] = [describe_waypoint(self._network, self.snaps[index]) for index in side]
        return answer

    def _straight_m(self) -> F64:
        snapped = [(snap.lon, snap.lat) for snap in self.snaps]
        lon, lat = np.array(
            snapped if self._options.fallback_coordinate == "snapped" else self._coordinates
        ).T
        return distance_m(
            lat[self._rows, None], lon[self._rows, None], lat[self._columns], lon[self._columns]
        )
