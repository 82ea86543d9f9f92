"""The threads that anneal, within the budget."""

from concurrent.futures import ThreadPoolExecutor
from math import inf
from typing import NamedTuple

import numpy as np

from graphstore.arrays import I32, I64
from workers.searching.rng import new_stream
from workers.vrp.search.genetic.budget import SearchBudget
from workers.vrp.search.genetic.education import Educator, Individual, NodeTour
from workers.vrp.search.instance import UNREACHABLE, Instance
from workers.vrp.search.model.packing import empty_state, pack

_COLD = 0.02  # the last temperature of every run, in typical legs
_COOLING_STEPS = 12  # at least
_NEAREST = 6
_MOST_STRETCH = 2.5  # longer legs than this come from a rough first plan, not from the windows
_TYPES_SAMPLED = 20
_DRAINING = 2.0  # times its fixed cost, for a route of mean size
_PREMIUM_SHARE = 0.3  # of a route's work: more than one stop is


class AnnealingRun(NamedTuple):
    """One run of annealing. It ends at the share `until` of the budget, or after `iterations` a stop."""

    tours: list[NodeTour]
    heat: float  # the first temperature, in typical legs
    until: float = 1.0
    iterations: float = inf
    parent: Individual | None = None  # serve the stops that it serves, and ruin only where the tours differ


class AnnealingPool:
    """One educator for each thread, over one packed instance."""

    def __init__(self, instance: Instance, budget: SearchBudget, seed: int, threads: int) -> None:
        self.instance, self.budget = instance, budget
        self.problem, self.rules = pack(instance)
        self.empty = empty_state(instance, self.problem, self.rules)
        nearest = self.problem.neighbours[:, : _NEAREST + 1]
        self._leg = _leg_cost(instance, np.arange(len(nearest))[:, None], nearest)
        self.educators = [
            Educator(self.problem, self.rules, self.empty, new_stream([seed, thread]), self._leg)
            for thread in range(threads)
        ]
        # What a band pays for a stop must not buy room for it on a full vehicle.
        premium = max(kind.band.cost * kind.band.most if kind.band else 0.0 for kind in instance.vehicles)
        for educator in self.educators:
            educator.work.penalty[:] += _PREMIUM_SHARE * premium
        prizes = np.zeros(instance.stop_count) if instance.prize is None else instance.prize
        self._surcharge = self.problem.stops["prize"] - np.where(prizes < inf, prizes, 0.0)
        self._best = self._reported_best = inf
        self._halfway = inf  # the best cost when half of the budget was spent

    def spent(self) -> float:
        return self.budget.spent(self.educators[0].iterations)

    def complete(self, tours: list[NodeTour]) -> Individual:
        """The insertion pass. It repeats, because one stop can open the way for another."""
        educator, left_out = self.educators[0], inf
        educator.load(tours)
        while len(educator.unassigned()) < left_out:
            left_out, began_s = len(educator.unassigned()), self.budget.elapsed_s()
            educator.insert(educator.unassigned())
            self.budget.reserved_s = 2 * (self.budget.elapsed_s() - began_s)
        self._poll()
        return educator.best()

    @property
    def has_dear_vehicles(self) -> bool:
        """Whether `drain` applies: fixed costs differ, and the price of work is not taken by a band."""
        vehicles = self.problem.vehicles
        return bool(self.rules and np.ptp(vehicles["fixed_cost"]) and not vehicles["imbalance_cost"].any())

    def drain(self, start: Individual, run: AnnealingRun) -> Individual:
        """Anneal with each fixed cost also charged by the stop.

        A fixed cost is saved only with a route's last stop, so by itself it moves none off a dear vehicle.
        """
        vehicles, size = self.problem.vehicles, len(start.giant_tour()) / len(start.tours)
        vehicles["work_per_stop"], vehicles["most_work"] = 1.0, 0.0
        vehicles["imbalance_cost"] = _DRAINING * vehicles["fixed_cost"] / size
        (drained,) = self.anneal([run])
        vehicles["imbalance_cost"] = 0.0
        return self.complete(drained.tours)

    def late_gain(self) -> float:
        """The share of the cost that the second half of the search took off."""
        return (self._halfway - self._best) / max(self._reported_best, 1e-9)

    def calibrate(self, individual: Individual) -> None:
        """Time windows make legs longer than those to the nearest stops, and temperatures must follow."""
        stops = np.array(individual.giant_tour(), np.int64)
        driven = _leg_cost(self.instance, stops[:-1], stops[1:], median=True)
        self._leg = min(max(self._leg, driven), _MOST_STRETCH * self._leg)

    def anneal(self, runs: list[AnnealingRun]) -> list[Individual]:
        """At most one run for each thread. The first runs on the calling thread, which polls."""
        if len(runs) == 1:
            return [self._run(self.educators[0], runs[0])]
        with ThreadPoolExecutor(len(runs) - 1) as threads:
            others = threads.map(self._run, self.educators[1:], runs[1:])
            try:
                return [self._run(self.educators[0], runs[0]), *others]
            except BaseException:
                self.budget.halted = True
                raise

    def _run(self, educator: Educator, run: AnnealingRun) -> Individual:
        educator.load(run.tours)
        unfinished = educator.best_cost
        if run.parent:
            dropped = np.intersect1d(educator.unassigned(), run.parent.giant_tour()).astype(np.int64)
            educator.insert(dropped, overload=True)
        length = run.iterations * educator.focus(run.parent)
        first, begun = educator.iterations, self.budget.spent(educator.iterations)
        while (spent := self.budget.spent(educator.iterations)) < min(1.0, run.until):
            done = max((spent - begun) / (run.until - begun), (educator.iterations - first) / length)
            if done >= 1:
                break
            count = min(self.budget.next_slice(educator.iterations), 1 + length / _COOLING_STEPS)
            educator.anneal(int(count), self._leg * run.heat * (_COLD / run.heat) ** done)
            if educator is self.educators[0]:
                self._poll()
        if run.parent and educator.best_cost == unfinished > run.parent.cost:
            return run.parent  # the child never got within capacity
        return educator.best()

    def _poll(self) -> None:
        """Users see the cost without the prizes that stand in for "required"."""
        educator = self.educators[0]
        if educator.best_cost < self._best:
            self._best = educator.best_cost
            self._reported_best = self._best - float(self._surcharge[educator.unassigned()].sum())
        if self.spent() <= 0.5 or self._halfway == inf:
            self._halfway = self._best
        self.budget.poll(educator.iterations, self._reported_best)


def _leg_cost(instance: Instance, origins: I64, targets: I32 | I64, median: bool = False) -> float:
    """What it typically costs to drive between these stops."""
    arcs, costs = (instance.location[origins], instance.location[targets]), []
    for vehicle in instance.vehicles[:_TYPES_SAMPLED]:
        distance, duration = instance.distance[vehicle.matrix][arcs], instance.duration[vehicle.matrix][arcs]
        cost = vehicle.distance_cost * distance + (vehicle.driving_cost + vehicle.duration_cost) * duration
        costs.append(cost[(cost > 0) & (distance < UNREACHABLE)])
    legs = np.concatenate(costs)
    return float(np.median(legs) if median else legs.mean()) if len(legs) else 1e-6
