"""The best path by a bound's metric. Driven through time it often costs no more, and then it is the best."""

from typing import Any

import numpy as np

from graphstore.arrays import F64
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.query import Scratch, clear, list_ancestors, meet, seed, unpack
from graphstore.jit import inlined, inner, kernel, signed
from graphstore.routing.search.driving import NO_ARC, Driving, Records, step_once, turn_cost


@inlined
def last_arc_cost(driving: Driving, arc_cost: F64, arc: int, fraction: float) -> float:
    """By the metric, for an arc whose edge is driven only up to `fraction`."""
    turn = turn_cost(driving, arc)
    if fraction == 0 or turn == np.inf:
        return turn
    return float(arc_cost[arc] if fraction == 1 else turn + fraction * (arc_cost[arc] - turn))


@inner
def seed_goals(
    driving: Driving, hierarchy: Hierarchy, arc_cost: F64, scratch: Scratch, goals: Records, ends: int
) -> int:
    """Seed the backward search before each turn onto a goal's edge. Returns the new number of ends."""
    graph = driving.graph
    for goal in goals:
        for position in range(graph.first_driving[goal.edge], graph.first_driving[goal.edge + 1]):
            arc = signed(graph.driving_arcs[position])
            cost = last_arc_cost(driving, arc_cost, arc, goal.fraction)
            ends = seed(scratch.ends, ends, scratch.backward, signed(hierarchy.rank[graph.tail[arc]]), cost)
    return ends


@kernel(_nrt=False)
def estimate(
    driving: Driving,
    hierarchy: Hierarchy,
    arc_cost: F64,
    weight: F64,
    scratch: Scratch,
    starts: Records,
    goals: Records,
    time: float,
) -> tuple[float, int, int, int]:
    """Write the path's edges to `scratch.path`. Returns the bound, their number, the start and the goal.

    The number is 0 where there is no path to give.
    """
    ends = seed_goals(driving, hierarchy, arc_cost, scratch, goals, signed(0))
    for start in starts:
        cost = _along(driving, start, 1.0, time)
        ends = seed(scratch.ends, ends, scratch.forward, signed(hierarchy.rank[start.vertex]), cost)
    visits = list_ancestors(hierarchy.parent, scratch.ends, ends, scratch.visited)
    bound, top = meet(hierarchy, weight, scratch, visits)
    direct, start_index, goal_index = _on_one_edge(driving, starts, goals, time)
    length = 0
    if direct <= bound:
        bound, length = direct, signed(direct < np.inf)
    else:
        length, first, last = unpack(hierarchy, arc_cost, weight, scratch, top)
        for index in range(len(starts) - 1, -1, -1):
            if (
                hierarchy.rank[starts[index].vertex] == first
                and _along(driving, starts[index], 1.0, time) == scratch.forward[first]
            ):
                start_index = index
        goal_index = _goal_at(driving, hierarchy, arc_cost, goals, last)
        for index in range(length, 0, -1):
            scratch.path[index] = driving.graph.edge[scratch.path[index - 1]]
        scratch.path[length + 1] = goals[goal_index].edge
        length = length + 2 if length >= 0 else 0
    scratch.path[0] = starts[start_index].edge
    clear(scratch, visits)
    return bound, length, start_index, goal_index


@inlined
def _along(driving: Driving, start: Any, fraction: float, time: float) -> float:
    """The exact cost from a start to a fraction of its own edge."""
    begun = time + start.delay_s
    _, cost, allowed = step_once(driving, signed(NO_ARC), start.edge, start.fraction, fraction, begun)
    return float(start.cost + cost) if allowed else np.inf


@inlined
def _on_one_edge(driving: Driving, starts: Records, goals: Records, time: float) -> tuple[float, int, int]:
    best, start_index, goal_index = np.inf, 0, 0
    for one in range(len(starts)):
        for other in range(len(goals)):
            if starts[one].edge == goals[other].edge and starts[one].fraction <= goals[other].fraction:
                cost = _along(driving, starts[one], goals[other].fraction, time)
                if cost < best:
                    best, start_index, goal_index = cost, one, other
    return best, start_index, goal_index


@inlined
def _goal_at(driving: Driving, hierarchy: Hierarchy, arc_cost: F64, goals: Records, rank: int) -> int:
    """The goal that gave a seeded rank its cost."""
    graph, best, found = driving.graph, np.inf, 0
    for index in range(len(goals)):
        edge = goals[index].edge
        for position in range(graph.first_driving[edge], graph.first_driving[edge + 1]):
            arc = signed(graph.driving_arcs[position])
            cost = last_arc_cost(driving, arc_cost, arc, goals[index].fraction)
            if hierarchy.rank[graph.tail[arc]] == rank and cost < best:
                best, found = cost, index
    return found
