"""Depart-at search: A* through time, steered by a bound's potentials.

Each vertex keeps its cheapest label and the vehicle never waits. Where the cost is time alone, and no
closure, ban or time table lets a later entry do better, that gives the earliest arrival exactly.
"""

from graphstore.arrays import F64, U32
from graphstore.cch.potentials import aim
from graphstore.cch.query import Scratch
from graphstore.heap import pop
from graphstore.jit import inlined, inner, kernel, signed
from graphstore.routing.search.driving import (
    NO_ARC,
    ZONE_COST,
    Driving,
    Records,
    judge,
    step,
    step_once,
    zones_entered,
)
from graphstore.routing.search.estimate import seed_goals
from graphstore.routing.search.labels import Guide, Labels, reach


@kernel(_nrt=False)
def aim_at_goals(
    driving: Driving, labels: Labels, guide: Guide, arc_cost: F64, away: F64, scratch: Scratch, goals: Records
) -> None:
    ends = seed_goals(driving, guide.hierarchy, arc_cost, scratch, goals, signed(0))
    aim(guide.hierarchy, away, guide.toward, scratch, ends, labels.potentials, guide.number)


@kernel(_nrt=False)
def begin(
    driving: Driving,
    labels: Labels,
    guide: Guide,
    starts: Records,
    goals: Records,
    found: Records,
    time: float,
) -> int:
    """Mark the goals and leave the starts. Returns the heap's size. The caller unmarks the goals."""
    for index in range(len(goals)):
        goals[index].next = labels.first_goal[goals[index].edge]
        labels.first_goal[goals[index].edge] = index + 1
    size = signed(0)
    for index in range(len(starts)):
        start = starts[index]
        so_far = (start.cost, start.delay_s, 0.0)
        _finish(driving, labels, goals, found, -1 - index, start.edge, start.fraction, so_far, time)
        seconds, cost, allowed = step_once(
            driving, signed(NO_ARC), start.edge, start.fraction, 1.0, time + start.delay_s
        )
        if allowed:
            metres = (1 - start.fraction) * driving.traffic.roads[start.edge].length_m
            size = reach(
                labels,
                guide,
                size,
                start.vertex,
                -1 - index,
                start.cost + cost,
                start.delay_s + seconds,
                metres,
            )
    return size


@kernel(_nrt=False)
def advance(
    driving: Driving,
    labels: Labels,
    guide: Guide,
    goals: Records,
    found: Records,
    time: float,
    slack: float,
    size: int,
    budget: int,
) -> tuple[int, int]:
    """Settle up to `budget` vertices. Returns the heap's size, 0 when done, and how many were settled.

    With one target, the search is done once nothing can beat its cost by more than `slack`.
    """
    graph, settled = driving.graph, 0
    while size and settled < budget:
        if len(found) == 1 and labels.keys[0] + slack >= found[0].cost:
            return 0, settled
        vertex = labels.vertices[0]
        size = pop(labels.keys, labels.vertices, size)
        label = labels.at[vertex]
        if label.state < 0:
            continue
        label.state, settled = -guide.number, settled + 1
        for arc in range(signed(graph.first_arc[vertex]), signed(graph.first_arc[vertex + 1])):
            edge, head = signed(graph.edge[arc]), signed(graph.head[arc])
            cost = label.cost + ZONE_COST * zones_entered(driving, arc, time + label.elapsed_s)
            if labels.first_goal[edge]:
                _finish(
                    driving, labels, goals, found, arc, edge, 0.0, (cost, label.elapsed_s, label.metres), time
                )
            if labels.at[head].state != -guide.number:
                seconds, added, allowed = step(driving, arc, edge, 0.0, 1.0, time + label.elapsed_s)
                if allowed:
                    metres = label.metres + driving.traffic.roads[edge].length_m
                    size = reach(
                        labels, guide, size, head, arc, cost + added, label.elapsed_s + seconds, metres
                    )
    return size, settled


@inner
def _finish(
    driving: Driving,
    labels: Labels,
    goals: Records,
    found: Records,
    via: int,
    edge: int,
    fraction: float,
    so_far: tuple[float, float, float],
    time: float,
) -> None:
    """Drive on from a fraction of an edge to the goals ahead on it."""
    cost, elapsed_s, metres = so_far
    index = labels.first_goal[edge] - 1
    while index >= 0:
        goal = goals[index]
        if goal.fraction >= fraction:
            seconds, added, allowed = step_once(driving, via, edge, fraction, goal.fraction, time + elapsed_s)
            best = found[goal.target]
            if allowed and cost + added < best.cost:
                best.cost, best.elapsed_s, best.via, best.end = cost + added, elapsed_s + seconds, via, index
                best.metres = metres + (goal.fraction - fraction) * driving.traffic.roads[edge].length_m
        index = goal.next - 1


@kernel(_nrt=False)
def sealed_off(
    driving: Driving, labels: Labels, number: int, queue: U32, goals: Records, since: float, until: float
) -> bool:
    """Whether every way to the goals from the search so far is barred for all of a span of time.

    It floods back from the goals, and gives up when `queue` is full.
    """
    graph, mark, count = driving.graph, number * 2**32 + len(queue), signed(0)
    for goal in goals:
        for position in range(graph.first_driving[goal.edge], graph.first_driving[goal.edge + 1]):
            arc = signed(graph.driving_arcs[position])
            count = _flood(driving, labels, queue, count, mark, arc, goal.fraction, since, until)
    done = 0
    while done < count < len(queue):
        vertex, done = queue[done], done + 1
        if abs(labels.at[vertex].state) == number:
            return False
        for position in range(graph.first_in[vertex], graph.first_in[vertex + 1]):
            count = _flood(
                driving, labels, queue, count, mark, signed(graph.in_arcs[position]), 1.0, since, until
            )
    return count < len(queue)


@inlined
def _flood(
    driving: Driving,
    labels: Labels,
    queue: U32,
    count: int,
    mark: int,
    arc: int,
    fraction: float,
    since: float,
    until: float,
) -> int:
    tail = driving.graph.tail[arc]
    while labels.flooded_in[tail] != mark and count < len(queue) and since <= until:
        barred_until = judge(driving, arc, signed(driving.graph.edge[arc]), fraction > 0, since)[2]
        if barred_until == since:
            labels.flooded_in[tail], queue[count] = mark, tail
            return count + 1
        since = barred_until
    return count
