"""Restocking on the road network. Every drive is priced on the roads as they are at one moment."""

from collections.abc import Sequence

import numpy as np

from graphstore.network.geometry import trace
from graphstore.network.stops import stop_chooser
from graphstore.routing.matrices.frozen import Frozen, freeze
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.restock import Node, RestockProblem
from workers.restock.way import Way


class NetworkRoads:
    """Raises InputError for a site that is far from any road."""

    def __init__(
        self, problem: RestockProblem, sites: Sequence[Node], weights: Weights, depart_at: float
    ) -> None:
        self.index = {site.id: index for index, site in enumerate(sites)}
        self.weights_version: int | None = weights.version
        self._network, self._depart_at = weights.network, depart_at
        choose, self._places = stop_chooser(weights.network, problem.vehicle_class).choose, []
        for site in sites:
            stop = choose(site.lat or 0.0, site.lon or 0.0, (depart_at, depart_at), one_side=True)
            if not stop.places:
                raise InputError(f"node {site.id!r}: {stop.note}")
            self._places.append(stop.places)
        per_m, per_s = problem.cost_per_km / 1000, problem.cost_per_hour / 3600
        scale = per_m + per_s  # turns the router's λ·metres + (1−λ)·seconds into our cost
        self._router = router_for(weights, problem.vehicle_class, per_m / scale)
        matrix = Frozen(self._router, freeze(self._router, depart_at)[0]).matrix(self._places, self._places)
        self.cost = matrix.cost * scale
        self.duration_s = matrix.duration_s.astype(np.float64)
        self._distance_m = matrix.distance_m

    def way(self, origin: str, goal: str) -> Way:
        """The line is that of the route from the same moment, which heeds the changes that it meets."""
        cell = self.index[origin], self.index[goal]
        leg = self._router.leg(self._places[cell[0]], self._places[cell[1]], self._depart_at)
        line = trace(self._network, leg.edges, leg.first_fraction, leg.last_fraction) if leg else None
        measures = (self.cost.item(cell), self._distance_m.item(cell), self.duration_s.item(cell))
        return Way(*measures, polyline6=line.polyline6 if line else None)
