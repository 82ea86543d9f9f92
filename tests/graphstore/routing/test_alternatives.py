import random
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.alternatives import MAX_SHARED, MAX_STRETCH, alternatives
from graphstore.routing.round_trip import visiting_order
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR


def test_alternatives_are_drivable_different_and_not_much_dearer(city, may_drive):
    router, chance, offered = router_for(Weights(city)), random.Random(2), 0
    edges, length_m = np.flatnonzero(connected_edges(city, CAR)).tolist(), city.edges.length_m
    for _ in range(30):
        starts, goals = ([Place(chance.choice(edges), 0.5)] for _ in range(2))
        best = router.leg(starts, goals, 0)
        others = alternatives(router, starts, goals, best, 3)
        offered += bool(others)
        for leg in others:
            assert (leg.edges[0], leg.edges[-1]) == (best.edges[0], best.edges[-1])
            assert may_drive(city, leg.edges.tolist()) != "no"
            assert best.cost - 1e-6 <= leg.cost <= MAX_STRETCH * best.cost
        for one, other in combinations([best, *others], 2):
            shared = list(set(one.edges.tolist()) & set(other.edges.tolist()))
            assert length_m[shared].sum() <= MAX_SHARED * length_m[other.edges].sum() + 1e-6
    assert offered >= 15


@pytest.mark.parametrize(("returns", "fixed_first", "fixed_last"), list(product([True, False], repeat=3)))
def test_the_visiting_order_is_the_best_for_a_few_and_near_it_for_more(returns, fixed_first, fixed_last):
    for count, allowed in ((2, 1), (6, 1), (9, 1.1)):
        chance = np.random.default_rng(count)
        xy = chance.uniform(0, 100, (count, 2))
        costs = np.linalg.norm(xy[:, None] - xy, axis=2) * chance.uniform(1, 1.2, (count, count))
        orders = np.array(list(permutations(range(count))))
        orders = orders[
            ((orders[:, 0] == 0) | (not fixed_first)) & ((orders[:, -1] == count - 1) | (not fixed_last))
        ]
        totals = (
            costs[orders[:, :-1], orders[:, 1:]].sum(axis=1) + returns * costs[orders[:, -1], orders[:, 0]]
        )
        order = visiting_order(costs, returns, fixed_first, fixed_last)
        assert (orders == order).all(axis=1).any()
        total = sum(costs[pair] for pair in pairwise(order + order[:returns]))
        assert total <= allowed * totals.min() + 1e-9
