"""Searches among closed roads: whether goals are sealed off, and the ways out for a vehicle inside."""

import numpy as np

from graphstore.arrays import U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.heap import pop
from graphstore.jit import inlined, kernel, signed, undispatched
from graphstore.network.model import NONE
from graphstore.routing.search.driving import NO_ARC, START, Driving, Records, is_legal, step_once
from graphstore.routing.search.forward import sealed_off
from graphstore.routing.search.labels import Guide, Labels, new_labels, reach, trace_back
from graphstore.traffic.travel import on_entry

_CLOSED_METRE_COST = 1e5  # so that no saving further on makes up for more closed road
_POCKET_VERTICES = 256  # goals that more than this many lead to are left to the full search

_sealed_off, _trace_back = undispatched(sealed_off), undispatched(trace_back)


class ClosedRoads:
    """A workspace apart from the `Searcher`'s, so that the ways out outlast a search from their ends."""

    def __init__(self, hierarchy: Hierarchy, edge_count: int) -> None:
        self._hierarchy, self._labels, self._number = hierarchy, new_labels(hierarchy, edge_count), 0
        self._queue = np.empty(_POCKET_VERTICES, np.uint32)
        self._path = np.empty(len(hierarchy.rank), np.uint32)

    def seals(self, driving: Driving, starts: Records, goals: Records, since: float, until: float) -> bool:
        """Whether the goals lie in a small pocket, with no start in it and no way in for all that time."""
        if not set(starts["edge"].tolist()).isdisjoint(goals["edge"].tolist()):
            return False
        self._number += 1
        self._labels.at["state"][starts["vertex"]] = self._number
        self._queue.fill(NONE)
        return _sealed_off(driving, self._labels, self._number, self._queue, goals, since, until)

    def has_no_exit_to(self, driving: Driving, goals: Records, time: float) -> bool:
        """Whether the goals lie so deep among closed roads that no way out could lead to them."""
        is_sealed = self.seals(driving, np.empty(0, START), goals, time, time)
        return is_sealed and not _has_exit(driving, self._queue[self._queue != NONE], time)

    def exits(self, driving: Driving, starts: Records, time: float, limit: int) -> Records:
        """The nearest turns from closed roads onto open ones, as starts charged for the way there."""
        self._number += 1
        exits, guide = np.empty(limit, START), Guide(self._hierarchy, np.empty(0), self._number)
        return exits[: _exits(driving, self._labels, guide, starts, time, exits)]

    def way_to(self, driving: Driving, vertex: int) -> tuple[int, U32]:
        """For one of the last `exits`: which start leads there, and the edges after that start's own."""
        at, graph = self._labels.at, driving.graph
        length, start = _trace_back(at, graph.tail, graph.edge, at["via"].item(vertex), self._path)
        return start, self._path[:length][::-1].copy()

    def warm_up(self, driving: Driving, starts: Records, goals: Records, time: float) -> None:
        """Run every kernel once."""
        self.seals(driving, starts[:0], goals, time, time)
        _has_exit(driving, self._queue[:0], time)
        self.exits(driving, starts, time, 1)
        self.way_to(driving, starts["vertex"].item(0))


@inlined
def _is_closed(driving: Driving, edge: int, time: float) -> bool:
    return bool(driving.traffic.roads[edge].first_effect) and on_entry(driving.traffic, edge, time)[2] > time


@inlined
def _is_allowed(driving: Driving, arc: int, edge: int, time: float) -> bool:
    """`is_legal`, which is slow to call, only where the hour matters."""
    access = driving.access
    is_timed = access.arc_schedule[arc] or access.edge_schedule[edge]
    return is_legal(driving, arc, time) if is_timed else bool(access.arc_open[arc])


@inlined
def _is_exit(driving: Driving, vertex: int, time: float) -> bool:
    graph, found = driving.graph, False
    for arc in range(signed(graph.first_arc[vertex]), signed(graph.first_arc[vertex + 1])):
        edge = signed(graph.edge[arc])
        found |= not _is_closed(driving, edge, time) and _is_allowed(driving, arc, edge, time)
    return found


@kernel(_nrt=False)
def _any_exit(driving: Driving, vertices: U32, time: float) -> bool:
    found = False
    for vertex in vertices:
        found |= _is_exit(driving, signed(vertex), time)
    return found


@kernel(_nrt=False)
def _find_exits(
    driving: Driving, labels: Labels, guide: Guide, starts: Records, time: float, exits: Records
) -> int:
    """Dijkstra over closed edges. A label's `cost` is their metres, and its `metres` the drive's cost."""
    graph, roads, size, count = driving.graph, driving.traffic.roads, signed(0), 0
    for index in range(len(starts)):
        start = starts[index]
        closed_m = (1 - start.fraction) * roads[start.edge].length_m * _is_closed(driving, start.edge, time)
        seconds, cost, _ = step_once(
            driving, signed(NO_ARC), start.edge, start.fraction, 1.0, time + start.delay_s
        )
        seconds, cost = start.delay_s + seconds, start.cost + cost
        size = reach(labels, guide, size, start.vertex, -1 - index, closed_m, seconds, cost)
    while size and count < len(exits):
        vertex = signed(labels.vertices[0])
        size = pop(labels.keys, labels.vertices, size)
        label = labels.at[vertex]
        if label.state < 0:
            continue
        label.state = -guide.number
        if _is_exit(driving, vertex, time):
            found, count = exits[count], count + 1
            found.edge = signed(graph.edge[label.via]) if label.via >= 0 else starts[-1 - label.via].edge
            found.vertex, found.fraction, found.delay_s = vertex, 1.0, label.elapsed_s
            found.cost = label.metres + label.cost * _CLOSED_METRE_COST
        for arc in range(signed(graph.first_arc[vertex]), signed(graph.first_arc[vertex + 1])):
            edge, head = signed(graph.edge[arc]), signed(graph.head[arc])
            is_new = labels.at[head].state != -guide.number
            if is_new and _is_closed(driving, edge, time) and _is_allowed(driving, arc, edge, time):
                seconds, cost, _ = step_once(driving, arc, edge, 0.0, 1.0, time + label.elapsed_s)
                closed_m, seconds = label.cost + roads[edge].length_m, label.elapsed_s + seconds
                size = reach(labels, guide, size, head, arc, closed_m, seconds, label.metres + cost)
    return count


_has_exit, _exits = undispatched(_any_exit), undispatched(_find_exits)
