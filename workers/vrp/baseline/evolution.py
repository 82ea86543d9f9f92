"""The genetic loop of Grigoriev and Kiselev, "Routing of retail product delivery in urban road system".

Starts are nearest-neighbour and random tours; parents are drawn by roulette, and the elite survive. It stops
after AbsN generations, or LocN without a gain. The paper gives no sizes or rates: those below are ours.
"""

from math import inf
from time import monotonic

import numpy as np

from graphstore.arrays import F64, I32
from schemas.problems.vrp import SolverOptions
from schemas.problems.vrp_plan import StopReason
from workers.context import JobContext, Progress
from workers.vrp.baseline.fitness import GaModel, GaScratch, fitness
from workers.vrp.baseline.model import build_model, decode, scratch_for
from workers.vrp.baseline.operators import local_search, partially_mapped_crossover
from workers.vrp.search.instance import Instance
from workers.vrp.search.solution import Effort, Solution

POPULATION = 40
ELITE = 2
CROSSOVER_RATE = 0.7
MUTATION_RATE = 0.2
INVERSION_RATE = 0.2
LOCAL_SEARCH_TRIES = 60
NEIGHBOURS = 10


def evolve(instance: Instance, options: SolverOptions, seconds: float, context: JobContext) -> Solution:
    """Raises InputError for a problem outside the paper's model."""
    population = _Population(build_model(instance), np.random.default_rng(context.seed))
    started, generation, last_gain = monotonic(), 0, 0
    most = inf if options.iterations is None else options.iterations
    while generation < most and generation - last_gain < (options.patience or inf):
        elapsed = monotonic() - started
        if elapsed >= seconds or context.cancelled():
            break
        best = float(population.costs.min())
        context.report(Progress("evolving", max(elapsed / seconds, generation / most), best, generation))
        population.breed()
        generation += 1
        if population.costs.min() < best * (1 - 1e-9):
            last_gain = generation
    stopped_by: StopReason = "cancelled" if context.cancelled() else "time_limit"
    if generation >= most or generation - last_gain >= (options.patience or inf):
        stopped_by = "iterations" if generation >= most else "patience"
    best_tour = population.tours[population.costs.argmin()]
    effort = Effort(generation, stopped_by, last_gain > generation / 2)
    return Solution(decode(population.model, best_tour), effort=effort)


def roulette(costs: F64, count: int, random: np.random.Generator) -> list[int]:
    """Each is drawn in proportion to its lead over the worst."""
    shares = costs.max() - costs + 1e-9 * (1 + costs.max())
    return [int(index) for index in random.choice(len(costs), count, p=shares / shares.sum())]


class _Population:
    def __init__(self, model: GaModel, random: np.random.Generator) -> None:
        self.model, self._random = model, random
        self._scratch: GaScratch = scratch_for(model)
        self._stops = len(model.location)
        nearest = [self._times_from(stop).argsort()[: NEIGHBOURS + 1] for stop in range(self._stops)]
        self._neighbours = np.array(nearest, np.int32)
        starts = random.integers(self._stops, size=POPULATION // 2)
        tours = [self._nearest_neighbour_tour(int(start)) for start in starts]
        tours += [random.permutation(self._stops).astype(np.int32) for _ in range(POPULATION - len(tours))]
        self.tours = np.array(tours, np.int32)
        self.costs = np.array([fitness(model, self._scratch, tour) for tour in self.tours])

    def _times_from(self, stop: int) -> F64:
        times: F64 = self.model.duration[0, self.model.location[stop], self.model.location].astype(np.float64)
        return times

    def _nearest_neighbour_tour(self, start: int) -> I32:
        tour, taken = [start], np.zeros(self._stops)
        for _ in range(self._stops - 1):
            taken[tour[-1]] = inf
            tour.append(int((self._times_from(tour[-1]) + taken).argmin()))
        return np.array(tour, np.int32)

    def breed(self) -> None:
        ranking = self.costs.argsort(kind="stable")
        tours, costs = self.tours[ranking], self.costs[ranking]
        parents = roulette(self.costs, 2 * POPULATION, self._random)
        for n, child in enumerate(tours):
            if n >= ELITE:
                self._conceive(self.tours[parents[2 * n]], self.tours[parents[2 * n + 1]], child)
            draws = self._random.random((LOCAL_SEARCH_TRIES, 3))
            costs[n] = local_search(self.model, self._scratch, child, self._neighbours, draws)
        self.tours, self.costs = tours, costs

    def _conceive(self, mother: I32, father: I32, child: I32) -> None:
        crosses, mutates, inverts = self._random.random(3) < (CROSSOVER_RATE, MUTATION_RATE, INVERSION_RATE)
        cut, swap, turn = np.sort(self._random.integers(self._stops, size=(3, 2))).tolist()
        partially_mapped_crossover(
            mother, father if crosses else mother, cut[0], cut[1], child, np.empty_like(child)
        )
        if mutates:
            child[swap] = child[swap[::-1]]
        if inverts:
            child[turn[0] : turn[1] + 1] = child[turn[0] : turn[1] + 1][::-1].copy()
