from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from schemas.problems.days import TreeModel
from workers.days.ptree import shortest_trees


def clusters(*centres, size=3):
    return [{"x": x + n, "y": y, "quantity": 1} for x, y in centres for n in range(size)]


def test_one_tree_gives_each_day_one_side_of_the_depot(plan_week):
    plan = plan_week(clusters((50, 0), (-50, 0)), method="one-tree", days=2, vehicles=[{"capacity": 4}])
    days = [row.days[0] for row in plan.customers]
    assert days in ([1, 1, 1, 2, 2, 2], [2, 2, 2, 1, 1, 1])


def test_many_trees_give_each_vehicle_one_cluster(plan_week):
    customers = clusters((50, 0), (-50, 0), (0, 50), (0, -50))
    plan = plan_week(customers, method="many-trees", days=2, vehicles=[{"capacity": 3, "count": 2}])
    stops = sorted(sorted(route.stops) for day in plan.days for route in day.routes)
    assert stops == [[1, 2, 3], [4, 5, 6], [7, 8, 9], [10, 11, 12]]


@pytest.mark.parametrize("method", ["one-tree", "many-trees"])
def test_an_exchange_removes_the_overload_that_the_first_phase_leaves(plan_week, method):
    """Largest first puts 3 + 2 + 2 in one day and 3 + 2 in the other; only 3 + 3 and 2 + 2 + 2 fit."""
    sizes = ((50, 3), (-50, 3), (50, 2), (-50, 2), (50, 2))
    customers = [{"x": x, "y": 0, "quantity": quantity} for x, quantity in sizes]
    plan = plan_week(customers, method=method, days=2, vehicles=[{"capacity": 6}])
    assert plan.faults == []
    assert plan.customers[0].days == plan.customers[1].days


@pytest.mark.parametrize(("seed", "trees", "size"), [(0, 1, 5), (1, 2, 3), (2, 3, 2)])
def test_the_exact_model_agrees_with_enumeration(seed, trees, size):
    points = np.random.default_rng(seed).uniform(0, 100, (6, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2)  # the last point is the depot
    best = min(
        sum(distance[5, median] for median in set(choice)) + distance[choice, range(5)].sum()
        for medians in combinations_with_replacement(range(6), trees)
        for choice in product(set(medians), repeat=5)
        if max(map(choice.count, choice)) <= size
    )
    model = TreeModel(trees=trees, customers_per_tree=size)
    assert shortest_trees(distance[5], distance[:, :5], model, 60) == (pytest.approx(best, abs=1e-3), True)


def test_a_plan_and_todays_days_are_scored(plan_week):
    customers = [{"x": x, "y": 0, "current_days": day} for x, day in ((10, "Mon"), (20, "Tue"), (30, "Tue"))]
    plan = plan_week(customers, days=2, tree_model={"trees": 1, "customers_per_tree": 2})
    assert plan.comparison.current_tree_score.by_day == [10, 30]
    assert plan.tree_score.by_day == [0, None]  # all three on one day, which one tree of two cannot span
