"""The genetic loop, sized to the budget.

Annealing gains more from a longer run than from a second try until it has had a thousand or so iterations for
each stop. So a small budget goes to one founder, and a larger one to a population and its offspring.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from workers.vrp.search.genetic.crossover import order_crossover, route_exchange
from workers.vrp.search.genetic.education import Individual, NodeTour
from workers.vrp.search.genetic.pool import AnnealingPool, AnnealingRun
from workers.vrp.search.genetic.population import Population
from workers.vrp.search.genetic.split import split

_TRIAL_SHARE = 0.01  # of the budget, to measure the speed
_DRAINING_SHARE, _DRAINING_ITERATIONS = 0.25, 40  # at most, of the budget and for each stop
_DRAINED_HEAT = 1.4  # enough to undo what the charge by the stop distorted
_FOUNDERS_SHARE = 0.5
_POLISH_SHARE = 0.04
_ITERATIONS_PER_MEMBER = 1_200  # for each stop, as is the next
_CHILD_ITERATIONS = 35
_LARGEST_POPULATION = 16
_HOT, _WARM = 2.0, 0.2  # temperatures, in typical legs
_CHILD_HEAT_RANGE = 3.0  # children start between warm and this many times as hot
_HOT_FROM = 600  # iterations for each stop that a founder needs to recover from the full heat
_ORDER_CROSSOVER_RATE = 0.05
_MOST_ROUTES_EXCHANGED = 8


class _Plan(NamedTuple):
    size: int  # of the population
    heat: float  # for its founders
    founded_by: float  # share of the budget


def evolve(pool: AnnealingPool, warm_start: list[NodeTour], rng: np.random.Generator) -> Individual:
    threads = len(pool.educators)
    start, plan = _trial(pool, warm_start)
    population = Population(plan.size, pool.instance.stop_count)
    population.add(start)

    def educate(runs: list[AnnealingRun]) -> None:
        for individual in pool.anneal(runs) if pool.spent() < 1 else []:
            population.add(individual)

    rounds = plan.size // threads
    for turn in range(1, rounds + 1):
        educate([AnnealingRun(start.tours, plan.heat, until=plan.founded_by * turn / rounds)] * threads)
    while (left := 1 - pool.spent()) > _POLISH_SHARE:
        # The population shrinks towards the end, which turns the effort to its best members.
        population.size = max(2, round(plan.size * min(1.0, 2 * left / (1 - _FOUNDERS_SHARE))))
        educate([_offspring(pool, *population.select(rng), rng) for _ in range(threads)])
    educate([AnnealingRun(population.members[0].tours, _WARM / 2)] * threads)
    return pool.complete(population.members[0].tours)


def _trial(pool: AnnealingPool, warm_start: list[NodeTour]) -> tuple[Individual, _Plan]:
    """A first feasible solution, and what the rest of the budget can afford at the speed seen."""
    threads, first = len(pool.educators), pool.complete(warm_start)
    drains = (
        pool.has_dear_vehicles and bool(first.tours) and not warm_start and pool.spent() < _DRAINING_SHARE
    )
    if drains:
        first = pool.drain(first, AnnealingRun(first.tours, _HOT, _DRAINING_SHARE, _DRAINING_ITERATIONS))
    before, earlier = pool.spent(), pool.educators[0].iterations
    (start,) = pool.anneal([AnnealingRun(first.tours, _WARM, until=before + _TRIAL_SHARE)])
    pool.calibrate(start)
    speed = (pool.educators[0].iterations - earlier) / max(pool.spent() - before, 1e-9)
    iterations = speed * (1 - before) / pool.instance.stop_count
    size = int(min(_LARGEST_POPULATION, iterations * threads / _ITERATIONS_PER_MEMBER))
    if size > max(2, threads):
        return start, _Plan(size, _HOT, _FOUNDERS_SHARE)
    heat = _WARM if warm_start else max(_WARM, _HOT * sqrt(min(1.0, iterations / _HOT_FROM)))
    return start, _Plan(threads, max(heat, _DRAINED_HEAT * drains), 1.0 if threads == 1 else 0.9)


def _offspring(
    pool: AnnealingPool, first: Individual, second: Individual, rng: np.random.Generator
) -> AnnealingRun:
    instance = pool.instance
    if pool.rules is None and first.tours and rng.random() < _ORDER_CROSSOVER_RATE:
        giant_tour = order_crossover(first.giant_tour(), second.giant_tour(), rng)
        tours = split(pool.problem, pool.empty, giant_tour)
    else:
        remoteness = instance.distance[0, rng.choice(instance.location), instance.location]
        count = 1 + rng.integers(max(1, min(_MOST_ROUTES_EXCHANGED, len(second.tours) // 2)))
        tours = route_exchange(first, second, remoteness, int(count))
    heat = _WARM * _CHILD_HEAT_RANGE ** rng.random()
    return AnnealingRun(tours, heat, iterations=_CHILD_ITERATIONS, parent=first)
