"""Routers that search by another's bounds."""

import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.legs import Start
from graphstore.routing.router import MAX_BOUNDS, router_for
from graphstore.routing.search import bounds
from graphstore.routing.search.driving import goal_records, start_records
from graphstore.routing.search.searcher import Ends
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR, VehicleClass

NOW = 1_800_000_000.0


@pytest.mark.parametrize(
    "kinds",
    [
        [(CAR, weight) for weight in (0.0, 1.0, *np.geomspace(0.002, 0.99, 2 * MAX_BOUNDS))],
        [(VehicleClass(top_speed_kmh=kmh), 0.0) for kmh in range(8, 8 + 2 * MAX_BOUNDS)],
    ],
    ids=["length weights", "top speeds"],
)
def test_many_kinds_of_trip_get_the_cheapest_legs_from_few_bounds(city, monkeypatch, kinds):
    weights, chance, built = Weights(city), np.random.default_rng(1), []
    edges, build = connected_edges(city, CAR).nonzero()[0], bounds.Bound
    monkeypatch.setattr(bounds, "Bound", lambda *given: built.append(given[3]) or build(*given))
    for _ in range(3):
        built.clear()
        for vehicle, length_weight in kinds:
            router = router_for(weights, vehicle, length_weight)
            one, other, goal = (Place(int(edge), 0.5) for edge in chance.choice(edges, 3))
            starts = [Start(one, cost=40.0), Start(other)]
            ends = Ends(start_records(city, starts), goal_records([[goal]]))
            unguided = router.searcher.spread(router.driving, ends, 1, NOW)["cost"][0]
            assert router.leg(starts, [goal], NOW).cost == pytest.approx(unguided)
    assert bounds.ALL_TIME not in built
