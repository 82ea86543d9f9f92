"""Education: makes a set of tours whole and feasible, then improves it by annealing."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from graphstore.arrays import U64
from workers.vrp.search.model.evaluation import QUICK
from workers.vrp.search.model.layout import NONE, Problem, Records, Rules, State
from workers.vrp.search.moves.annealing import adopt, anneal
from workers.vrp.search.moves.workspace import new_workspace

_FORBIDDING = 1e60  # a penalty that makes capacity a hard limit
_INSERTED_AT_ONCE = 100
P = dict(  # noqa: C408
    p0=10,
    p1=10,
    p2=0.1,
    p3=0.5,
    p4=1,
    p5=0,
    p6=8,
    p7=2,
    p8=0,
    p9=0.3,
    p10=0.05,
    p11=0.05,
    p12=0,
    pen=10,
    hot=1,
    cold=0.01,
)


class Tour(NamedTuple):
    vehicle: int  # type
    nodes: list[int]  # stops, and each reload as the complement (~) of its location

    @property
    def stops(self) -> list[int]:
        return [node for node in self.nodes if node >= 0]


class Individual(NamedTuple):
    """A feasible solution."""

    cost: float  # with the prize of each stop left out, required or not
    tours: list[Tour]

    def giant_tour(self) -> list[int]:
        return [stop for tour in self.tours for stop in tour.stops]


class Educator:
    """Holds one solution and improves it. Each thread has its own."""

    def __init__(self, problem: Problem, rules: Rules | None, empty: State, stream: U64) -> None:
        self.problem, self.rules, self._empty = problem, rules, empty
        self.work = new_workspace(problem, empty, stream)
        self._tally = self.work.tally[0]
        self._rng = np.random.default_rng(stream)
        self.iterations = 0
        for k, v in P.items():
            if k[1].isdigit():
                self._tally[k] = v

    @property
    def best_cost(self) -> float:
        return float(self._tally["best_cost"])

    def best(self) -> Individual:
        """The cheapest feasible solution since the last `load`."""
        return Individual(self.best_cost, list(self._tours(self.work.best).values()))

    def load(self, tours: Iterable[Tour], samples: int = QUICK, overload: bool = False) -> None:
        """Start from these tours, less those that break a rule or find no vehicle."""
        self._spell(tours)
        adopt(self.problem, self.rules, self.work, samples)
        routes, visits = self.work.accepted.routes, self.work.accepted.visits
        broken = (routes["cost"] == inf) | ((routes["excess"] > 0) & (not overload))
        if broken.any():
            self.load(
                [tour for index, tour in self._tours(visits).items() if not broken[index]], samples, overload
            )
            return
        visits["route"] = self.work.draft.visits["route"]
        self.work.best[:] = visits
        cost = routes["cost"].sum() + self.problem.stops["prize"][self.unassigned()].sum()
        overloaded = np.count_nonzero(routes["excess"])
        self._tally["cost"], self._tally["best_cost"] = cost, inf if overloaded else cost
        self._tally["overloaded"] = overloaded
        self._tally["missing"] = self._tally["iterations"] = 0

    def unassigned(self) -> np.ndarray:
        return np.flatnonzero(self.work.accepted.visits["route"][: len(self.problem.stops)] == NONE)

    def complete(self, overload: bool = False) -> None:
        """Insert every unassigned stop that fits and pays, dearest first."""
        stops, work = self.problem.stops, self.work
        waiting = self._rng.permutation(np.unique(stops["leader"][self.unassigned()]))
        waiting = waiting[np.argsort(-stops["prize"][waiting], kind="stable")]
        penalty = work.penalty.copy()
        if not overload:
            work.penalty[:] = _FORBIDDING
        for first in range(0, len(waiting), _INSERTED_AT_ONCE):
            batch = waiting[first : first + _INSERTED_AT_ONCE]
            work.removed[: len(batch)] = batch
            self._tally["removed"], self._tally["forfeited"] = len(batch), -stops["prize"][batch].sum()
            anneal(self.problem, self.rules, work, 1, 0.0)
        work.penalty[:] = penalty

    def set_scale(self, scale: float) -> None:
        self.work.penalty[:] = P["pen"] * scale
        self._tally["least_penalty"] = 0.01 * scale

    def anneal(self, iterations: int, temperature: float) -> None:
        anneal(self.problem, self.rules, self.work, iterations, temperature)
        self.iterations += iterations

    def focus(self, parent: Individual | None) -> int:
        """Centre ruins on the tours that the parent lacks, or anywhere. Returns how many stops that is."""
        stops: list[int] = []
        if parent:
            known = {tuple(tour.nodes) for tour in parent.tours}
            stops = [s for tour in self.best().tours if tuple(tour.nodes) not in known for s in tour.stops]
        stops = stops or list(range(len(self.problem.stops)))
        self.work.seeds[: len(stops)], self._tally["seeds"] = stops, len(stops)
        return len(stops)

    def _spell(self, tours: Iterable[Tour]) -> None:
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

    def _tours(self, visits: Records) -> dict[int, Tour]:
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
                tours[index] = Tour(vehicle, nodes)
        return tours
