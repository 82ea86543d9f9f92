import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.matrices.stepped import stepped_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.changes import Incident
from graphstore.traffic.profile import rush_hour
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR

BEFORE_RUSH_HOUR = 1_767_657_600 + 7 * 3_600 + 13 * 60  # on a Tuesday


@pytest.mark.parametrize("closed_s", [None, (-np.inf, np.inf), (60, np.inf), (-np.inf, 90), (40, 70)])
def test_cells_are_those_of_the_exact_search_also_around_a_closure(city, closed_s):
    chance, weights = np.random.default_rng(3), Weights(city, rush_hour(city))
    usable = np.flatnonzero(connected_edges(city, CAR))
    if closed_s:
        edges = chance.choice(usable, len(usable) // 20, replace=False).astype(np.uint32)
        periods = np.array([closed_s], np.float64) + BEFORE_RUSH_HOUR
        weights.apply(Incident("e", 0, "closure", edges, np.zeros(len(edges), np.float32), periods), 1)
    router, places = router_for(weights), [[Place(int(edge), 0.5)] for edge in chance.choice(usable, 40)]
    stepped, exact = (how(router, places, places, BEFORE_RUSH_HOUR) for how in (stepped_matrix, exact_matrix))
    assert np.array_equal(np.isinf(stepped.duration_s), np.isinf(exact.duration_s))
    assert np.isclose(stepped.duration_s, exact.duration_s, rtol=0.01, atol=0.01).mean() >= 0.97
    assert np.isclose(stepped.duration_s, exact.duration_s, rtol=0.05, atol=0.01).all()
    assert np.isclose(stepped.distance_m, exact.distance_m, rtol=0.01).mean() >= 0.9
