"""Education: makes a set of tours whole and feasible, then improves it by annealing."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from graphstore.arrays import I64, U64
from workers.vrp.search.model.evaluation import QUICK
from workers.vrp.search.model.layout import NONE, Problem, Records, Rules, State
from workers.vrp.search.moves.annealing import adopt, anneal
from workers.vrp.search.moves.workspace import new_workspace

_FORBIDDING = 1e60  # a penalty that makes capacity a hard limit
_INSERTED_AT_ONCE = 100
_FIRST_PENALTY, _LEAST_PENALTY = 10.0, 0.01  # for an average order too many, in short legs


class NodeTour(NamedTuple):
    """A route as the genetic operators see it."""

    vehicle: int  # type
    nodes: list[int]  # stops, and each reload as the complement (~) of its location

    @property
    def stops(self) -> list[int]:
        return [node for node in self.nodes if node >= 0]


class Individual(NamedTuple):
    """A feasible solution."""

    cost: float  # with the prize of each stop left out, required or not
    tours: list[NodeTour]

    def giant_tour(self) -> list[int]:
        return [stop for tour in self.tours for stop in tour.stops]


class Educator:
    """Holds one solution and improves it. Each thread has its own."""

    def __init__(self, problem: Problem, rules: Rules | None, empty: State, stream: U64, leg: float) -> None:
        """`leg` is the cost of a typical short leg."""
        self.problem, self.rules, self._empty = problem, rules, empty
        self.work = new_workspace(problem, empty, stream)
        self.iterations = 0
        self._rng = np.random.default_rng(stream)
        self._tally = self.work.tally[0]
        self._tally["least_penalty"] = _LEAST_PENALTY * leg
        self.work.penalty[:] = _FIRST_PENALTY * leg

    @property
    def best_cost(self) -> float:
        return float(self._tally["best_cost"])

    def best(self) -> Individual:
        """The cheapest feasible solution since the last `load`."""
        return Individual(self.best_cost, list(self._tours(self.work.best).values()))

    def unassigned(self) -> I64:
        """The stops that the best solution leaves out."""
        return np.flatnonzero(self.work.best["route"][: len(self.problem.stops)] == NONE)

    def load(self, tours: Iterable[NodeTour], samples: int = QUICK) -> None:
        """Start from these tours, less those that break a rule or find no vehicle."""
        work, routes = self.work, self.work.accepted.routes
        if routes["size"].any():  # the routes are about to be numbered afresh
            work.penalty[:] = np.median(work.penalty[routes["size"] > 0])
        while True:
            self._spell(tours)
            adopt(self.problem, self.rules, work, samples)
            broken = (routes["cost"] == inf) | (routes["excess"] > 0)
            if not broken.any():
                break
            tours = [tour for index, tour in self._tours(work.draft.visits).items() if not broken[index]]
        work.best[:] = work.accepted.visits[:] = work.draft.visits
        cost = routes["cost"].sum() + self.problem.stops["prize"][self.unassigned()].sum()
        self._tally["cost"] = self._tally["best_cost"] = cost
        self._tally["overloaded"] = self._tally["iterations"] = 0

    def insert(self, stops: I64, *, overload: bool = False) -> None:
        """Insert each of these unassigned stops that fits anywhere and pays its way, dearest first."""
        prizes, work = self.problem.stops["prize"], self.work
        waiting = self._rng.permutation(np.unique(self.problem.stops["leader"][stops]))
        # In the order of the day, or routes would span it at once and fill their waits with detours.
        opens = np.zeros(len(waiting)) if self.rules is None else self.rules.stops["opens"][waiting]
        waiting = waiting[np.lexsort((opens, -prizes[waiting]))]
        penalty = work.penalty.copy()
        if not overload:
            work.penalty[:] = _FORBIDDING
        for first in range(0, len(waiting), _INSERTED_AT_ONCE):
            batch = waiting[first : first + _INSERTED_AT_ONCE]
            work.removed[: len(batch)] = batch
            self._tally["removed"], self._tally["forfeited"] = len(batch), -prizes[batch].sum()
            anneal(self.problem, self.rules, work, 1, 0.0)
        work.penalty[:] = penalty

    def focus(self, parent: Individual | None) -> int:
        """Centre the ruins on the tours that the parent lacks, or anywhere. Returns on how many stops."""
        stops: list[int] = []
        if parent:
            known = {tuple(tour.nodes) for tour in parent.tours}
            for tour in self._tours(self.work.accepted.visits).values():
                stops += [] if tuple(tour.nodes) in known else tour.stops
        stops = stops or list(range(len(self.problem.stops)))
        self.work.seeds[: len(stops)], self._tally["seeds"] = stops, len(stops)
        return len(stops)

    def anneal(self, iterations: int, temperature: float) -> None:
        anneal(self.problem, self.rules, self.work, iterations, temperature)
        self.iterations += iterations

    def _spell(self, tours: Iterable[NodeTour]) -> None:
        """Write the tours into the draft's links."""
        visits, routes, vehicles = self.work.draft.visits, self._empty.routes, self.problem.vehicles
        visits[:] = self._empty.visits
        free, ends = vehicles["first_route"].tolist(), vehicles["end_route"].tolist()
        reload = len(self.problem.stops) + 2 * len(routes)
        origins, targets = [], []
        for vehicle, nodes in tours:
            if not nodes or free[vehicle] == ends[vehicle]:
                continue
            start = len(self.problem.stops) + 2 * free[vehicle]
            free[vehicle] += 1
            path = [start]
            for node in nodes:
                if node >= 0:
                    path.append(node)
                elif reload < len(visits):
                    visits["location"][reload] = ~node
                    path.append(reload)
                    reload += 1
            origins += path
            targets += [*path[1:], start + 1]
        visits["next"][origins] = targets

    def _tours(self, visits: Records) -> dict[int, NodeTour]:
        """By route index."""
        following, stops, tours = visits["next"].tolist(), len(self.problem.stops), {}
        for index, (vehicle, start, end) in enumerate(
            self._empty.routes[["vehicle", "start", "end"]].tolist()
        ):
            nodes, node = [], following[start]
            while node != end:
                nodes.append(node if node < stops else ~int(visits["location"][node]))
                node = following[node]
            if nodes:
                tours[index] = NodeTour(vehicle, nodes)
        return tours
