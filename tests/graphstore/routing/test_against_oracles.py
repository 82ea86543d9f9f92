"""The router beside a plain time-dependent Dijkstra and brute force, on random networks with traffic."""

import math

import numpy as np
import pytest

from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for


def trips(world, count, timed=True):
    for _ in range(count):
        world.disturb(timed)
        yield world.places(), world.places(), world.time()


def close(expected):
    return pytest.approx(expected, abs=1e-3, rel=0)


@pytest.mark.parametrize("seed", range(12))
def test_depart_at_is_drivable_and_as_good_as_dijkstra_whatever_the_cost(random_world, seed):
    world, length_weight = random_world(seed, fifo=False, tolls=seed % 3 == 0), (0, 0, 0.3, 1)[seed % 4]
    router = router_for(world.weights, length_weight=length_weight)
    for starts, goals, time in trips(world, 40):
        leg, expected = router.leg(starts, goals, time), world.dijkstra(starts, goals, time, length_weight)
        if leg is None:
            assert expected == math.inf
            continue
        assert world.follow(leg, length_weight) == close((leg.cost, leg.arrive_at))
        assert (leg.edges[0], leg.first_fraction) == starts[leg.start]
        assert (leg.edges[-1], leg.last_fraction) == goals[leg.goal]
        assert leg.cost <= expected + 1e-3  # less only where reaching a road later finds it open


@pytest.mark.parametrize("seed", range(8))
def test_depart_at_is_the_earliest_arrival_of_all_paths(random_world, seed):
    world = random_world(seed, nodes=7)
    router = router_for(world.weights)
    for starts, goals, time in trips(world, 25):
        leg = router.leg(starts, goals, time)
        best = world.brute_force(starts, goals, time, leg.arrive_at + 1 if leg else time + 1_500)
        assert best == close(leg.arrive_at if leg else time + 1_500)


@pytest.mark.parametrize("seed", range(4))
def test_a_tolerance_is_kept(random_world, seed):
    world = random_world(seed)
    router = router_for(world.weights)
    for starts, goals, time in trips(world, 30):
        leg, best = router.leg(starts, goals, time, 0.2), world.dijkstra(starts, goals, time)
        assert best - 1e-3 <= (leg.cost if leg else math.inf) <= best * 1.2 + 1e-3


@pytest.mark.parametrize("seed", range(12))
def test_leaving_at_the_latest_departure_is_on_time_and_leaving_later_is_not(random_world, seed):
    world = random_world(seed, fifo=seed < 6)
    router, proven = router_for(world.weights), 0
    for starts, goals, due in trips(world, 25):
        leg = router.latest_leg(starts, goals, due, not_before=due - 7_200)
        if leg:
            assert world.follow(leg)[1] <= due + 1e-3
            proven += leg.proven
        if leg and world.fifo:
            assert leg.proven
            assert router.leg(starts, goals, leg.depart_at).arrive_at <= due + 1e-3
        if world.fifo or (leg and leg.proven):
            last = leg.depart_at if leg else due - 7_200
            for later in (last + 0.01, last + 30, world.random.uniform(last + 1, due + 1)):
                assert later + world.dijkstra(starts, goals, later) > due
    assert proven > 10


@pytest.mark.parametrize(("seed", "steady"), [(0, True), (1, True), (3, True), (2, False), (5, False)])
def test_each_matrix_cell_is_its_own_route(random_world, seed, steady):
    world = random_world(seed, profile=not steady, tolls=seed == 3)
    router, places = (
        router_for(world.weights, length_weight=0.1 * (seed == 3)),
        [world.places() for _ in range(24)],
    )
    for _, _, time in trips(world, 2, timed=not steady):
        matrix = exact_matrix(router, places[:20], places, time)
        legs = [router.leg(start, goal, time) for start in places[:20] for goal in places]
        singles = [(leg.duration_s, leg.distance_m, leg.cost) if leg else [math.inf] * 3 for leg in legs]
        assert np.column_stack([cells.ravel() for cells in matrix]) == pytest.approx(
            np.array(singles), abs=5e-3
        )
        fewer = exact_matrix(router, places[:20], places[:21], time)
        assert np.array_equal(fewer.distance_m, matrix.distance_m[:, :21])
