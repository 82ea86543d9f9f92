"""Runs the time-dependent kernels in one workspace, and reads their paths."""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.metric import Metric
from graphstore.cch.query import new_scratch
from graphstore.jit import undispatched
from graphstore.network.model import Network
from graphstore.routing.search.backward import search_back
from graphstore.routing.search.driving import Driving, Records, is_legal
from graphstore.routing.search.estimate import estimate
from graphstore.routing.search.forward import advance, aim_at_goals, begin, sealed_off
from graphstore.routing.search.labels import Guide, new_labels, nothing_found, trace_back

_FIRST_BUDGET = 512  # vertices to settle before asking whether the goal can be reached at all
_SPREAD_BUDGET = 4_096

_estimate = undispatched(estimate)
_aim_at_goals, _begin, _advance = undispatched(aim_at_goals), undispatched(begin), undispatched(advance)
_trace_back = undispatched(trace_back)


class Ends(NamedTuple):
    starts: Records
    goals: Records


class Path(NamedTuple):
    edges: U32
    start: int
    goal: int

    def trimmed(self, ends: Ends) -> "Path":
        """At a junction, drop an edge of which nothing is driven, if another of the ends does as well."""
        edges, start, goal = self
        _, _, fraction, *head_start = ends.starts.item(start)
        if fraction == 1 and len(edges) > 1:
            for index, (edge, _, fraction, *other) in enumerate(ends.starts.tolist()):
                if edge == self.edges[1] and fraction == 0 and other == head_start:
                    edges, start = self.edges[1:], index
        if ends.goals.item(goal)[1] == 0 and len(edges) > 1:
            for index, (edge, fraction, *_) in enumerate(ends.goals.tolist()):
                if edge == edges[-2] and fraction == 1:
                    return Path(edges[:-1], start, index)
        return Path(edges, start, goal)


class Searcher:
    def __init__(self, network: Network, hierarchy: Hierarchy) -> None:
        self.hierarchy = hierarchy
        self.scratch = new_scratch(self.hierarchy)
        self.settled = 0  # by the last search
        self._labels = new_labels(self.hierarchy, network.edge_count)
        self._number = 0

    def estimate(
        self, driving: Driving, metric: Metric, ends: Ends, time: float
    ) -> tuple[float, Path | None]:
        """The least cost by a bound's metric, and its path."""
        bound, length, start, goal = _estimate(
            driving, self.hierarchy, metric.arc_cost, metric.weight, self.scratch, *ends, time
        )
        return bound, Path(self.scratch.path[:length].copy(), start, goal) if length else None

    def forward(
        self,
        driving: Driving,
        metric: Metric,
        ends: Ends,
        span: tuple[float, float],
        to_beat: float,
        slack: float,
    ) -> Path | None:
        """The cheapest path for a departure at the start of `span`, if it costs less than `to_beat`.

        A long search gives up if the goals are sealed off for all of `span`.
        """
        labels, goals, found = self._labels, ends.goals, nothing_found(1, to_beat)
        up, down = metric.weight.reshape(2, -1)
        guide = self._guide(up)
        _aim_at_goals(driving, labels, guide, metric.arc_cost, down, self.scratch, goals)
        size, budget = _begin(driving, labels, guide, *ends, found, span[0]), _FIRST_BUDGET
        while size:
            size, settled = _advance(driving, labels, guide, goals, found, span[0], slack, size, budget)
            self.settled, budget = self.settled + settled, budget * 4
            queue = self.scratch.stack[:budget]
            if (
                size
                and found["cost"][0] == np.inf
                and sealed_off(driving, labels, guide.number, queue, goals, *span)
            ):
                break
        labels.first_goal[goals["edge"]] = 0
        _, _, _, via, goal = found.item()
        if goal < 0:
            return None
        path, graph = self.scratch.path, driving.graph
        length, start = _trace_back(labels.at, graph.tail, graph.edge, via, path)
        path[length] = ends.starts["edge"][start]
        return Path(path[length::-1].copy(), start, goal)

    def spread(self, driving: Driving, ends: Ends, targets: int, time: float) -> Records:
        """The cheapest way from the starts to every target, as FOUND records."""
        labels, goals, found, guide = (
            self._labels,
            ends.goals,
            nothing_found(targets),
            self._guide(np.empty(0)),
        )
        size = begin(driving, labels, guide, *ends, found, time)
        while size and labels.keys[0] < found["cost"].max():
            size, _ = advance(driving, labels, guide, goals, found, time, 0.0, size, _SPREAD_BUDGET)
        labels.first_goal[goals["edge"]] = 0
        return found

    def backward(
        self, driving: Driving, metric: Metric, ends: Ends, span: tuple[float, float]
    ) -> tuple[float, Path] | None:
        """The latest departure in `span` that arrives by its end if waiting is allowed, and its path."""
        up, down = metric.weight.reshape(2, -1)
        found, guide = nothing_found(1), self._guide(down)
        self.settled = search_back(driving, self._labels, guide, up, self.scratch, *ends, found, span)
        _, elapsed_s, _, via, start = found.item()
        if start < 0:
            return None
        path, graph = self.scratch.path, driving.graph
        path[0] = ends.starts["edge"][start]
        length, goal = trace_back(self._labels.at, graph.head, graph.edge, via, path[1:])
        if goal < len(ends.goals):
            length += 1
            path[length] = ends.goals["edge"][goal]
        return span[1] - elapsed_s, Path(path[: length + 1].copy(), start, goal % len(ends.goals))

    def warm_up(self, driving: Driving, metric: Metric, ends: Ends, time: float) -> None:
        """Run every kernel once, on ends that lie together."""
        self.forward(driving, metric, ends, (time, time), np.inf, 0.0)
        sealed_off(driving, self._labels, self._number, self.scratch.stack[:1], ends.goals, time, time)
        self.backward(driving, metric, ends, (time, time + 1))
        if len(driving.graph.edge):
            is_legal(driving, 0, time)

    def _guide(self, toward: F64) -> Guide:
        self._number, self.settled = self._number + 1, 0
        return Guide(self.hierarchy, toward, self._number)
