"""Restocking on the road network. Every drive is priced as if it began at the problem's one moment."""

from collections.abc import Sequence

import numpy as np

from graphstore.network.geometry import trace
from graphstore.network.snapping import Snapper
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.restock import Node, RestockProblem
from workers.restock.roads import Way


class NetworkRoads:
    """Raises InputError for a site that is far from any road."""

    def __init__(
        self, problem: RestockProblem, sites: Sequence[Node], weights: Weights, depart_at: float
    ) -> None:
        self.index = {site.id: index for index, site in enumerate(sites)}
        self.weights_version: int | None = weights.version
        self._network, self._depart_at = weights.network, depart_at
        snapper = Snapper(weights.network, problem.vehicle_class)
        self._places = []
        for site in sites:
            try:
                self._places.append(snapper.snap(site.lat or 0.0, site.lon or 0.0).places)
            except InputError as error:
                raise InputError(f"node {site.id!r}: {error}") from None
        self._per_m, self._per_s = problem.cost_per_km / 1000, problem.cost_per_hour / 3600
        scale = self._per_m + self._per_s  # turns the router's λ·metres + (1−λ)·seconds into our cost
        self._router = router_for(weights, problem.vehicle_class, self._per_m / scale)
        matrix = exact_matrix(self._router, self._places, self._places, depart_at)
        self.cost, self.duration_s = (
            matrix.cost.astype(np.float64) * scale,
            matrix.duration_s.astype(np.float64),
        )

    def way(self, origin: str, goal: str) -> Way:
        cell = self.index[origin], self.index[goal]
        leg = self._router.leg(self._places[cell[0]], self._places[cell[1]], self._depart_at)
        assert leg is not None
        line = trace(self._network, leg.edges, leg.first_fraction, leg.last_fraction).polyline6
        return Way(leg.cost * (self._per_m + self._per_s), leg.distance_m, leg.duration_s, polyline6=line)
