"""The cheapest ways between a problem's sites, on its own graph or on the road network."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Protocol

import igraph
import numpy as np

from graphstore.arrays import F64
from schemas.errors import InputError
from schemas.problems.restock import Node, RestockProblem
from workers.context import JobContext
from workers.restock.way import Way


class Roads(Protocol):
    """`cost` and `duration_s` are (sites, sites), and infinite where there is no way."""

    index: dict[str, int]  # of each site, by its id
    cost: F64
    duration_s: F64
    weights_version: int | None

    def way(self, origin: str, goal: str) -> Way: ...


def roads_for(problem: RestockProblem, context: JobContext) -> Roads:
    ends = {name for truck in problem.trucks for name in (problem.start_of(truck), truck.end)}
    sites = [node for node in problem.nodes if node.kind != "joint" or node.id in ends]
    if problem.roads is not None:
        return OwnRoads(problem, sites)
    if context.weights is None:
        raise InputError("a problem with no roads of its own needs a road network (--network)")
    from workers.restock.network_roads import NetworkRoads  # only here, since it loads the router

    depart_at = problem.depart_at.timestamp() if problem.depart_at else context.now
    return NetworkRoads(problem, sites, context.weights, depart_at)


class OwnRoads:
    """The problem's `roads`."""

    weights_version: int | None = None

    def __init__(self, problem: RestockProblem, sites: Sequence[Node]) -> None:
        self.index = {site.id: index for index, site in enumerate(sites)}
        self._ids = [node.id for node in problem.nodes]
        self._vertex = {name: vertex for vertex, name in enumerate(self._ids)}
        self._arcs: dict[tuple[int, int], tuple[float, float, float]] = {}  # the cheapest between two nodes
        for road in problem.roads or []:
            cost = problem.cost_per_km * road.distance_km + problem.cost_per_hour * road.time_min / 60
            ends = self._vertex[road.from_node], self._vertex[road.to_node]
            for arc in [ends] if road.one_way else [ends, ends[::-1]]:
                measures = (cost, road.distance_km * 1000, road.time_min * 60)
                self._arcs[arc] = min(measures, self._arcs.get(arc, measures))
        self._graph = igraph.Graph(len(self._ids), list(self._arcs), directed=True)
        self._graph.es["cost"] = [measures[0] for measures in self._arcs.values()]
        self._sites = [self._vertex[site.id] for site in sites]
        self.cost = np.array(self._graph.distances(self._sites, self._sites, self._weights))
        # Only a limit on time needs the durations, which take far longer to find than the costs.
        limited = any(truck.max_duration_s for truck in problem.trucks) or len(problem.trucks) > 1
        self.duration_s = self._durations() if limited else np.zeros_like(self.cost)

    @property
    def _weights(self) -> str | None:
        return "cost" if self._arcs else None

    def _durations(self) -> F64:
        seconds = np.array([measures[2] for measures in self._arcs.values()])
        durations = np.full_like(self.cost, np.inf)
        for row, site in enumerate(self._sites):
            reached = np.flatnonzero(self.cost[row] < np.inf)
            goals = [self._sites[column] for column in reached]
            paths = self._graph.get_shortest_paths(site, goals, self._weights, output="epath")
            durations[row, reached] = [seconds[path].sum() for path in paths]
        return durations

    def way(self, origin: str, goal: str) -> Way:
        path = self._graph.get_shortest_paths(self._vertex[origin], self._vertex[goal], self._weights)[0]
        cost, distance_m, duration_s = np.sum(
            [(0, 0, 0), *(self._arcs[arc] for arc in pairwise(path))], axis=0
        )
        return Way(float(cost), float(distance_m), float(duration_s), [self._ids[vertex] for vertex in path])
