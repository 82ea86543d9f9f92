"""The genetic loop, sized to the budget.

Annealing gains more from a longer run than from a second try until it has had a thousand or so iterations for
each stop. So a small budget goes to one founder, and a larger one to a population and its offspring.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from workers.vrp.search.genetic.crossover import order_crossover, route_exchange
from workers.vrp.search.genetic.education import Individual, Tour
from workers.vrp.search.genetic.population import Population
from workers.vrp.search.genetic.school import Lesson, School
from workers.vrp.search.genetic.split import split

_TRIAL_SHARE = 0.01  # of the budget, to measure the speed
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


def evolve(school: School, warm_start: list[Tour], rng: np.random.Generator) -> Individual:
    threads = len(school.educators)
    start, plan = _trial(school, warm_start)
    population = Population(plan.size, school.instance.stop_count)
    population.add(start)

    def educate(lessons: list[Lesson]) -> None:
        for individual in school.teach(lessons) if school.spent() < 1 else []:
            population.add(individual)

    rounds = plan.size // threads
    for turn in range(1, rounds + 1):
        educate([Lesson(start.tours, plan.heat, until=plan.founded_by * turn / rounds)] * threads)
    while (left := 1 - school.spent()) > _POLISH_SHARE:
        # The population shrinks towards the end, which turns the effort to its best members.
        population.size = max(2, round(plan.size * min(1.0, 2 * left / (1 - _FOUNDERS_SHARE))))
        educate([_offspring(school, *population.select(rng), rng) for _ in range(threads)])
    educate([Lesson(population.members[0].tours, _WARM / 2)] * threads)
    return school.complete(population.members[0].tours)


def _trial(school: School, warm_start: list[Tour]) -> tuple[Individual, _Plan]:
    """A first feasible solution, and what the rest of the budget can afford at the speed seen."""
    threads, first = len(school.educators), school.complete(warm_start)
    before = school.spent()
    (start,) = school.teach([Lesson(first.tours, _WARM, until=before + _TRIAL_SHARE)])
    school.calibrate(start)
    speed = school.educators[0].iterations / max(school.spent() - before, 1e-9)
    iterations = speed * (1 - before) / school.instance.stop_count
    size = int(min(_LARGEST_POPULATION, iterations * threads / _ITERATIONS_PER_MEMBER))
    if size > max(2, threads):
        return start, _Plan(size, _HOT, _FOUNDERS_SHARE)
    heat = _WARM if warm_start else max(_WARM, _HOT * sqrt(min(1.0, iterations / _HOT_FROM)))
    return start, _Plan(threads, heat, 1.0 if threads == 1 else 0.9)


def _offspring(school: School, first: Individual, second: Individual, rng: np.random.Generator) -> Lesson:
    instance = school.instance
    if school.rules is None and first.tours and rng.random() < _ORDER_CROSSOVER_RATE:
        giant_tour = order_crossover(first.giant_tour(), second.giant_tour(), rng)
        tours = split(school.problem, school.empty, giant_tour)
    else:
        remoteness = instance.distance[0, rng.choice(instance.location), instance.location]
        count = 1 + rng.integers(max(1, min(_MOST_ROUTES_EXCHANGED, len(second.tours) // 2)))
        tours = route_exchange(first, second, remoteness, int(count))
    heat = _WARM * _CHILD_HEAT_RANGE ** rng.random()
    return Lesson(tours, heat, iterations=_CHILD_ITERATIONS, parent=first)
