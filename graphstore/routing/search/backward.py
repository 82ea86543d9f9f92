"""Arrive-by search: A* back through time from the deadline (Chung and Choi, made label-setting).

A vertex's label is the last moment to be there. That takes an earlier one to be just as good, as it is for a
vehicle that may wait, so the departure found is an upper bound. It is the answer if its path is on time with
no wait, which the caller checks. The cost must be time alone.
"""

import numpy as np

from graphstore.arrays import F64
from graphstore.cch.potentials import aim
from graphstore.cch.query import Scratch, seed
from graphstore.heap import pop
from graphstore.jit import inner, kernel, signed
from graphstore.routing.search.driving import NO_ARC, ZONE_COST, Driving, Records, judge, zones_entered
from graphstore.routing.search.labels import Guide, Labels, reach
from graphstore.traffic.travel import INSTANT_S, latest_entry


@kernel(_nrt=False)
def search_back(
    driving: Driving,
    labels: Labels,
    guide: Guide,
    away: F64,
    scratch: Scratch,
    starts: Records,
    goals: Records,
    found: Records,
    span: tuple[float, float],
) -> int:
    """Fill in `found[0]` for the latest departure within `span`. Returns how many vertices were settled.

    Its `elapsed_s` counts back from the end of the span. A goal ahead on the start's own edge has the number
    of goals added to its index.
    """
    graph, ends, size, settled = driving.graph, signed(0), signed(0), 0
    for start in starts:
        ends = seed(scratch.ends, ends, scratch.backward, signed(guide.hierarchy.rank[start.vertex]), 0.0)
    aim(guide.hierarchy, away, guide.toward, scratch, ends, labels.potentials, guide.number)
    for index in range(len(goals)):
        edge, fraction = goals[index].edge, goals[index].fraction
        for one in range(len(starts)):
            if starts[one].edge == edge and starts[one].fraction <= fraction:
                _leave(driving, starts, one, fraction, found, -1 - index - len(goals), 0.0, 0.0, span)
        for position in range(graph.first_driving[edge], graph.first_driving[edge + 1]):
            arc = signed(graph.driving_arcs[position])
            size = _back_along(driving, labels, guide, size, arc, fraction, -1 - index, 0.0, 0.0, span)
    while size and labels.keys[0] < found[0].cost:
        vertex = labels.vertices[0]
        size = pop(labels.keys, labels.vertices, size)
        label = labels.at[vertex]
        if label.state < 0:
            continue
        label.state, settled = -guide.number, settled + 1
        for one in range(len(starts)):
            if starts[one].vertex == vertex:
                _leave(driving, starts, one, 1.0, found, label.via, label.cost, label.elapsed_s, span)
        for position in range(graph.first_in[vertex], graph.first_in[vertex + 1]):
            arc = signed(graph.in_arcs[position])
            if labels.at[graph.tail[arc]].state != -guide.number:
                size = _back_along(
                    driving, labels, guide, size, arc, 1.0, arc, label.cost, label.elapsed_s, span
                )
    return settled


@inner
def _back_along(
    driving: Driving,
    labels: Labels,
    guide: Guide,
    size: int,
    arc: int,
    fraction: float,
    via: int,
    cost: float,
    ahead_s: float,
    span: tuple[float, float],
) -> int:
    entry = _latest(driving, arc, signed(driving.graph.edge[arc]), 0.0, fraction, span[1] - ahead_s, span[0])
    if entry < span[0]:
        return size
    cost += span[1] - entry - ahead_s + ZONE_COST * zones_entered(driving, arc, entry)
    return reach(labels, guide, size, signed(driving.graph.tail[arc]), via, cost, span[1] - entry, 0.0)


@inner
def _leave(
    driving: Driving,
    starts: Records,
    index: int,
    fraction: float,
    found: Records,
    via: int,
    cost: float,
    ahead_s: float,
    span: tuple[float, float],
) -> None:
    """Offer the departure from a start that gets to a fraction of its edge `ahead_s` before the deadline."""
    start, best = starts[index], found[0]
    entry = _latest(driving, signed(NO_ARC), start.edge, start.fraction, fraction, span[1] - ahead_s, span[0])
    elapsed_s = span[1] - entry + start.delay_s
    if entry - start.delay_s >= span[0] and cost + elapsed_s - ahead_s < best.cost:
        best.cost, best.elapsed_s, best.via, best.end = cost + elapsed_s - ahead_s, elapsed_s, via, index


@inner
def _latest(
    driving: Driving, arc: int, edge: int, begin: float, end: float, exit_by: float, not_before: float
) -> float:
    """The inverse of `step`: the last allowed time to begin it. Below `not_before` if there is none."""
    turn_s = float(driving.graph.turn_s[arc]) if arc >= 0 else 0.0
    turn_by = exit_by
    while turn_by >= not_before:
        entry = (
            latest_entry(
                driving.traffic,
                edge,
                end - begin,
                driving.top_mps[edge],
                exit_by,
                min(exit_by, turn_by + turn_s),
            )
            - turn_s
        )
        _, since, until = judge(driving, arc, edge, begin == 0 < end, entry)
        if until == entry:
            return entry
        turn_by = since - INSTANT_S
    return -np.inf
