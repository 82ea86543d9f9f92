"""Pulling out and parking, in legs, latest departures and matrices alike."""

import math

import numpy as np
import pytest

from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.matrices.periods import period_matrix
from graphstore.routing.router import router_for
from schemas.vehicles import VehicleClass

NOW = 1_780_000_000.0


@pytest.fixture
def roads(named_roads):
    roads = named_roads([("a", "b", 100, 500), ("b", "c", 100, 500), ("c", "a", 100, 500)])
    roads.weights.pull_out_s, roads.weights.park_s = 20.0, 30.0
    return roads


def test_a_leg_pulls_out_and_parks_unless_it_is_rolling_or_goes_nowhere(roads):
    router, a, c = roads.router, roads["a"], roads["c"]
    leg = router.leg(a, c, NOW)
    assert (leg.times - NOW).tolist() == leg.costs.tolist() == [0, 120, 250]
    assert router.retime(leg.edges, 0, 1, NOW).times.tolist() == leg.times.tolist()
    assert router.leg(a, c, NOW, rolling=True).duration_s == 230
    assert router.leg(a, a, NOW).arrive_at == router.latest_leg(a, a, NOW, NOW).depart_at == NOW
    assert router.latest_leg(a, c, NOW + 250, NOW).depart_at == NOW
    assert router.latest_leg(a, c, NOW + 249, NOW) is None
    assert router_for(roads.weights, VehicleClass.parse("bike")).standing_s() == (0, 0)


def test_a_planner_sees_the_same_times(roads):
    matrix = period_matrix(roads.router, [roads["a"], roads["c"]], NOW, NOW + 3_600)
    assert matrix.duration_s.tolist() == [[0, 250], [150, 0]]


@pytest.mark.parametrize("steady", [True, False])
def test_each_matrix_cell_is_still_its_own_route(random_world, steady):
    world = random_world(2, profile=not steady)
    world.weights.pull_out_s, world.weights.park_s = 20.0, 30.0
    router, places, time = router_for(world.weights), [world.places() for _ in range(21)], world.time()
    legs = [router.leg(start, goal, time) for start in places for goal in places]
    singles = [(leg.duration_s, leg.distance_m, leg.cost) if leg else [math.inf] * 3 for leg in legs]
    cells = np.column_stack([array.ravel() for array in exact_matrix(router, places, places, time)])
    assert cells == pytest.approx(np.array(singles), abs=5e-3)
