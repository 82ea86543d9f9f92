from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest

from tests.workers.vrp.search.generated import generate
from tests.workers.vrp.search.oracle import can_carry, drive
from workers.vrp.search.genetic.crossover import order_crossover, route_exchange
from workers.vrp.search.genetic.education import Individual, NodeTour
from workers.vrp.search.genetic.population import Population
from workers.vrp.search.genetic.split import split
from workers.vrp.search.model.packing import empty_state, pack


def individual(cost, *tours):
    return Individual(cost, [NodeTour(0, list(nodes)) for nodes in tours])


@pytest.mark.parametrize("seed", range(5))
def test_split_is_the_cheapest_way_to_cut(seed):
    instance = generate(seed, 8, "mixed_fleet", "depots", each=8)
    giant_tour = np.random.default_rng(seed).permutation(8).tolist()

    def cost(kind, stops):
        steps = [("stop", stop) for stop in stops]
        return drive(instance, kind, steps, 0) if can_carry(instance, kind, [stops]) else np.inf

    def total(cuts):
        bounds = [0, *(place for place, cut in enumerate(cuts, 1) if cut), 8]
        return sum(min(cost(kind, giant_tour[a:b]) for kind in (0, 1)) for a, b in pairwise(bounds))

    problem, rules = pack(instance)
    tours = split(problem, empty_state(instance, problem, rules), giant_tour)
    assert [stop for tour in reversed(tours) for stop in tour.nodes] == giant_tour
    assert sum(cost(*tour) for tour in tours) == min(map(total, product([0, 1], repeat=7)))


def test_split_gives_nothing_for_a_stop_that_no_vehicle_holds():
    instance = replace(generate(0, 2), delivery=np.array([[1.0], [99.0]]))
    problem, rules = pack(instance)
    assert split(problem, empty_state(instance, problem, rules), [0, 1]) == []


def test_order_crossover_keeps_each_stop_once():
    rng = np.random.default_rng(0)
    first, second = list(range(20)), rng.permutation(20).tolist()
    children = {tuple(order_crossover(first, second, rng)) for _ in range(30)}
    assert len(children) > 15 and all(sorted(child) == first for child in children)


def test_route_exchange_replaces_the_route_that_overlaps_most():
    first, second = individual(0, [0, 1, 2], [3, 4], [5]), individual(0, [1, 0, 3], [2, 4, 5])
    child = route_exchange(first, second, np.arange(6, dtype=np.float32), 1)
    assert [tour.nodes for tour in child] == [[1, 0, 3], [4], [5]]


def test_a_clone_driven_backwards_is_not_kept():
    population = Population(5, 4)
    population.add(individual(2, [0, 1], [2, 3]))
    population.add(individual(1, [3, 2], [0, 1]))
    assert [member.cost for member in population.members] == [1]


def test_a_different_individual_outlives_a_cheaper_lookalike():
    population, order = Population(6, 20), list(range(20))
    population.add(individual(50, order[::2], order[1::2]))
    for cut in range(1, 9):
        population.add(individual(cut, order[:cut], order[cut:]))
    costs = [member.cost for member in population.members]
    assert len(costs) == 6 and costs[0] == 1 and costs[-1] == 50
