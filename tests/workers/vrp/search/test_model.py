"""Every feature of the model, against brute force."""

import numpy as np
import pytest

from tests.workers.vrp.search.generated import FEATURES, fleet, generate
from tests.workers.vrp.search.oracle import optimum, verify
from workers.searching.stopping import StopRule
from workers.vrp.search.solver import solve

UNTIMED = [
    "capacity",
    "mixed_fleet depots",
    "prizes",
    "dimensions",
    "classes open_routes",
    "pickups",
    "shipments pickups",
    "skills",
    "limits",
    "move_costs",
]
TIMED = [
    "windows",
    "windows time_costs",
    "windows max_duration",
    "several_windows time_costs",
    "windows breaks",
    "windows setups time_costs",
    "windows shipments time_costs",
    "windows traffic",
    "traffic time_costs",
]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("features", "stops", "starts"),
    [(features, 6, [0]) for features in UNTIMED]
    + [(features, 4, range(36)) for features in TIMED]
    + [("windows reloads releases", 3, range(36)), ("reloads pickups", 4, [0]), ("under_way", 5, [0, 2])],
)
def test_finds_the_optimum(features, stops, starts, seed):
    instance = generate(seed, stops, *features.split())
    cost = verify(instance, solve(instance, StopRule(iterations=3_000), seed=seed))
    best = optimum(instance, starts)
    assert cost <= best + 0.02  # under traffic the best start lies between those that either has tried
    assert cost >= best - (1 if instance.traffic else 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_breaks_are_placed_best_for_vehicles_that_must_leave_on_time(seed):
    instance = fleet(
        generate(seed, 5, "windows", "breaks", "time_costs"), {"latest_start": 3}, {"latest_start": 0}
    )
    cost = verify(instance, solve(instance, StopRule(iterations=3_000), seed=seed))
    assert cost <= optimum(instance, [0, 3]) + 1e-4


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_features_gives_feasible_routes(seed):
    rng = np.random.default_rng(seed)
    features = [name for name in FEATURES if rng.random() < 0.45]
    instance = generate(seed, 30, *features, each=4)
    solution = solve(instance, StopRule(iterations=1_000), seed=seed)
    verify(instance, solution)
    assert len(solution.unassigned) < 25
