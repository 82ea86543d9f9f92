"""The genetic loop, sized to the budget.

Annealing gains more from a longer run than from a second try until it has had some thousands of iterations a
stop. So a small budget goes to one founder, and a larger one to a population and its offspring.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from math import inf
from typing import NamedTuple

import numpy as np

from workers.vrp.search.chance import new_stream
from workers.vrp.search.genetic.budget import Budget
from workers.vrp.search.genetic.crossover import order_crossover, route_exchange
from workers.vrp.search.genetic.education import Educator, Individual, P, Tour
from workers.vrp.search.genetic.population import Population
from workers.vrp.search.genetic.split import split
from workers.vrp.search.instance import Instance
from workers.vrp.search.model.packing import empty_state, pack

P.update(per=1500, most=12, share=0.5, child=60, warm=0.15, ox=0.1, gifts=8, last=0.05, focus=1)


class Lesson(NamedTuple):
    """One run of annealing. It ends at the share `until` of the budget or after `iterations` per stop."""

    tours: list[Tour]
    heat: float  # the first temperature, in typical short legs
    until: float = 1.0
    iterations: float = inf
    parent: Individual | None = None  # if given, ruin only where the tours differ from its own


class Evolution:
    def __init__(self, instance: Instance, budget: Budget, seed: int, threads: int) -> None:
        self._instance, self._budget, self._rng = instance, budget, np.random.default_rng(seed)
        self._problem, self._rules = pack(instance)
        self._empty = empty_state(instance, self._problem, self._rules)
        self.educators = [
            Educator(self._problem, self._rules, self._empty, new_stream([seed, thread]))
            for thread in range(threads)
        ]
        self._pool = ThreadPoolExecutor(threads)
        self._scale = _short_leg_cost(instance, self._problem.neighbours)
        for educator in self.educators:
            educator.set_scale(self._scale)
        self._best = inf

    def run(self, warm_start: list[Tour]) -> Individual:
        with self._pool:
            start, size = self._first_plan(warm_start)
            population = Population(size, self._instance.stop_count)
            population.add(start)
            rounds = max(1, size // len(self.educators))
            for turn in range(rounds):
                until = (turn + 1) / rounds * (P["share"] if size > 1 else 1.0)
                self._generation(population, lambda until=until: Lesson(start.tours, P["hot"], until))
            while self._spent() < 1 - P["last"]:
                population.size = max(2, round(size * min(1, 2 * (1 - self._spent()) / (1 - P["share"]))))
                self._generation(population, lambda: self._offspring(*population.select(self._rng)))
            self._generation(population, lambda: Lesson(population.members[0].tours, P["warm"] / 2))
            return self._finish(population.members[0])

    def _spent(self) -> float:
        return self._budget.spent(self.educators[0].iterations)

    def _first_plan(self, tours: list[Tour]) -> tuple[Individual, int]:
        """A feasible solution, and the size of population that the budget can educate."""
        educator, stops = self.educators[0], self._instance.stop_count
        educator.load(tours)
        educator.complete()
        before = self._spent()
        start = self._educate(educator, Lesson(educator.best().tours, P["warm"], until=before + 0.01))
        expected = educator.iterations / max(self._spent() - before, 1e-9)
        size = int(min(P["most"], expected * len(self.educators) / (P["per"] * stops)))
        return start, max(size if size > 2 else 1, len(self.educators))

    def _generation(self, population: Population, lesson: Callable[[], Lesson]) -> None:
        """Educate one individual on each thread."""
        if self._spent() < 1:
            own, *others = [(educator, lesson()) for educator in self.educators]
            running = [self._pool.submit(self._educate, *task) for task in others]
            try:
                population.add(self._educate(*own))
            except BaseException:
                self._budget.halted = True
                raise
            for future in running:
                population.add(future.result())

    def _offspring(self, first: Individual, second: Individual) -> Lesson:
        rng, instance = self._rng, self._instance
        if self._rules is None and first.tours and rng.random() < P["ox"]:
            giant = order_crossover(first.giant_tour(), second.giant_tour(), rng)
            tours = split(self._problem, self._empty, giant)
        else:
            remoteness = instance.distance[0, rng.choice(instance.location), instance.location]
            count = 1 + rng.integers(max(1, min(P["gifts"], len(second.tours) // 2)))
            tours = route_exchange(first, second, remoteness, int(count))
        return Lesson(tours, P["warm"], iterations=P["child"], parent=first)

    def _educate(self, educator: Educator, lesson: Lesson) -> Individual:
        educator.load(lesson.tours)
        educator.complete()
        focus = educator.focus(lesson.parent if P["focus"] else None)
        budget, first = self._budget, educator.iterations
        begun, length = budget.spent(first), lesson.iterations * focus
        piece = int(min(max(100, min(length, 1e9) / 12), 2000 if self._rules is None else 200))
        while (spent := budget.spent(educator.iterations)) < min(1.0, lesson.until):
            done = max((spent - begun) / (lesson.until - begun), (educator.iterations - first) / length)
            if done >= 1:
                break
            count = min(piece, (budget.rule.iterations or 2**62) - educator.iterations)
            educator.anneal(count, self._scale * lesson.heat * (P["cold"] / lesson.heat) ** done)
            if educator is self.educators[0]:
                self._best = min(self._best, educator.best_cost)
                budget.poll(educator.iterations, lambda: self._best)
        return educator.best()

    def _finish(self, best: Individual) -> Individual:
        """The last insertion pass, repeated because one stop can open the way for another."""
        educator = self.educators[0]
        while True:
            educator.load(best.tours)
            educator.complete()
            if not educator.best_cost < best.cost - 1e-6:
                return best
            best = educator.best()


def _short_leg_cost(instance: Instance, neighbours: np.ndarray) -> float:
    """The typical cost of driving from a stop to one nearby, which sets temperatures and penalties."""
    places, costs = instance.location, []
    arcs = (places[:, None], places[neighbours[:, :7]])
    for vehicle in instance.vehicles[:20]:
        distance, duration = instance.distance[vehicle.matrix][arcs], instance.duration[vehicle.matrix][arcs]
        cost = vehicle.distance_cost * distance + (vehicle.driving_cost + vehicle.duration_cost) * duration
        costs.append(cost[(cost > 0) & (distance < 1e9)])
    legs = np.concatenate(costs)
    return float(legs.mean()) if len(legs) else 1.0
