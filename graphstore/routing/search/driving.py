"""One vehicle class on the search graph: whether an arc may be entered, and what it takes and costs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, U32
from graphstore.jit import inlined, inner, kernel, signed
from graphstore.network.access import Access
from graphstore.network.model import Network, Place, SearchGraph
from graphstore.network.rules import WEEK_S
from graphstore.routing.legs import Start
from graphstore.traffic.travel import Traffic, on_entry, travel_s
from graphstore.traffic.week import SLOT_S, locate_slot

# Searches charge this for entering roads barred to through traffic, so that a route does it as seldom as it
# can. It is no part of a leg's cost.
ZONE_COST = 1e8
NO_ARC = np.int64(-1)  # for the edge that a leg starts on

Records = NDArray[Any]
START = np.dtype([("edge", "i8"), ("vertex", "i8"), ("fraction", "f8"), ("delay_s", "f8"), ("cost", "f8")])
GOAL = np.dtype([("edge", "i8"), ("fraction", "f8"), ("target", "i8"), ("next", "i8")])


class Driving(NamedTuple):
    traffic: Traffic
    access: Access
    graph: SearchGraph
    top_mps: F64  # per edge
    per_metre: float
    per_second: float
    per_toll: float


def start_records(network: Network, starts: Sequence[Start | Place]) -> Records:
    """`vertex` is where the vehicle stands at the end of the start's edge."""
    rows = []
    for start in starts:
        (edge, fraction), delay_s, cost, history = start if isinstance(start, Start) else Start(start)
        rows.append((edge, vertex_after(network, edge, history), fraction, delay_s, cost))
    return np.array(rows, START)


def goal_records(targets: Sequence[Sequence[Place]]) -> Records:
    """Each target is reached at any one of its places."""
    return np.array([(*place, target, 0) for target, places in enumerate(targets) for place in places], GOAL)


def vertex_after(network: Network, edge: int, history: Sequence[int]) -> int:
    if not len(history) or not network.has_turns or network.vertex_count == network.edge_count:
        return int(network.search.vertex_after[edge])
    return _follow(network.search, np.array([*history, edge], np.uint32))


@inlined
def _turn_onto(graph: SearchGraph, vertex: int, edge: int) -> tuple[int, int]:
    """The arc from a vertex onto an edge, or NO_ARC where that turn is not allowed; then the next vertex."""
    for arc in range(signed(graph.first_arc[vertex]), signed(graph.first_arc[vertex + 1])):
        if graph.edge[arc] == edge:
            return arc, signed(graph.head[arc])
    return signed(NO_ARC), signed(graph.vertex_after[edge])


@kernel(_nrt=False)
def _follow(graph: SearchGraph, edges: U32) -> int:
    vertex = signed(graph.vertex_after[edges[0]])
    for index in range(1, len(edges)):
        vertex = _turn_onto(graph, vertex, signed(edges[index]))[1]
    return vertex


@inner
def _ban(access: Access, zone: F64, schedule: int, time: float) -> tuple[float, float]:
    """The span around `time` in which a schedule bars entry, cut to the quarter hour; or an empty one."""
    slot, began = locate_slot(zone, time)
    monday = began - slot * SLOT_S
    zero = monday - np.rint((monday - access.first_monday_s) / WEEK_S) % access.weeks[schedule] * WEEK_S
    low, high = signed(access.first_period[schedule]), signed(access.first_period[schedule + 1])
    while low < high:
        period = (low + high) >> 1
        start, end = zero + access.period_start_s[period], zero + access.period_end_s[period]
        if start <= time < end:
            return max(start, began), min(end, began + SLOT_S)
        low, high = (low, period) if time < start else (period + 1, high)
    return time, time


@inlined
def zones_entered(driving: Driving, arc: int, time: float) -> int:
    """How many times ZONE_COST an arc is charged at `time`."""
    access = driving.access
    zones, schedule = signed(access.arc_zones[arc]), signed(access.arc_zone_schedule[arc])
    return zones + 1 if schedule and _ban(access, driving.traffic.zone, schedule, time)[1] > time else zones


@inlined
def judge(driving: Driving, arc: int, edge: int, enters: bool, time: float) -> tuple[float, float, float]:
    """The toll at `time`, and a span in which the move is barred: it is allowed if that ends at `time`.

    Unless the vehicle `enters` the edge, only the turn is judged.
    """
    access, traffic = driving.access, driving.traffic
    toll, since, until = traffic.roads[edge].toll, time, time
    if (arc >= 0 and not access.arc_open[arc]) or (enters and not access.edge_open[edge]):
        return toll, -np.inf, np.inf
    if traffic.roads[edge].first_effect:
        live_toll, start, end = on_entry(traffic, edge, time)
        toll = live_toll if end == time else toll
        since, until = (start, end) if enters else (since, until)
    if arc >= 0 and access.arc_schedule[arc]:
        start, end = _ban(access, traffic.zone, signed(access.arc_schedule[arc]), time)
        since, until = min(since, start), max(until, end)
    if enters and access.edge_schedule[edge]:
        start, end = _ban(access, traffic.zone, signed(access.edge_schedule[edge]), time)
        since, until = min(since, start), max(until, end)
    return toll, since, until


@kernel(_nrt=False)
def is_legal(driving: Driving, arc: int, time: float) -> bool:
    """Whether the map's own rules allow an arc at `time`, whatever the incidents."""
    access, zone = driving.access, driving.traffic.zone
    turn_until = _ban(access, zone, signed(access.arc_schedule[arc]), time)[1]
    edge_until = _ban(access, zone, signed(access.edge_schedule[driving.graph.edge[arc]]), time)[1]
    return bool(access.arc_open[arc]) and max(turn_until, edge_until) == time


@inlined
def step(
    driving: Driving, arc: int, edge: int, begin: float, end: float, time: float
) -> tuple[float, float, bool]:
    """Turn, and drive an edge between two fractions: the seconds, the cost, and whether that is allowed."""
    part = end - begin
    toll, _, until = judge(driving, arc, edge, begin == 0 < end, time)
    seconds = float(driving.graph.turn_s[arc]) if arc >= 0 else 0.0
    seconds += travel_s(driving.traffic, edge, part, driving.top_mps[edge], time + seconds)
    fixed = driving.per_metre * driving.traffic.roads[edge].length_m + driving.per_toll * toll
    return seconds, driving.per_second * seconds + part * fixed, until == time


@inner
def step_once(
    driving: Driving, arc: int, edge: int, begin: float, end: float, time: float
) -> tuple[float, float, bool]:
    """`step` outside inner loops, where another inlined copy would only take time to compile."""
    return step(driving, arc, edge, begin, end, time)


@inlined
def turn_cost(driving: Driving, arc: int) -> float:
    """The least that a search charges for an arc before any of its edge is driven."""
    if not driving.access.arc_open[arc]:
        return np.inf
    return float(driving.per_second * driving.graph.turn_s[arc] + ZONE_COST * driving.access.arc_zones[arc])


@kernel(_nrt=False)
def time_edges(
    driving: Driving, start: Records, edges: U32, last_fraction: float, time: float, times: F64, costs: F64
) -> tuple[int, float, int]:
    """Drive the edges from `start[0]`, filling in `times` and `costs`.

    Returns the index of the first edge that may not be entered (or -1), the metres, and the zones entered.
    """
    vertex, arc, begin = start[0].vertex, signed(NO_ARC), start[0].fraction
    elapsed, cost, blocked, metres, zones = start[0].delay_s, start[0].cost, -1, 0.0, 0
    for index in range(len(edges)):
        edge = signed(edges[index])
        if index:
            arc, vertex = _turn_onto(driving.graph, vertex, edge)
        times[index], costs[index] = time + elapsed, cost
        end = last_fraction if index == len(edges) - 1 else 1.0
        seconds, added, allowed = step(driving, arc, edge, begin, end, time + elapsed)
        if blocked < 0 and (not allowed or (index > 0 and arc < 0)):
            blocked = index
        zones += zones_entered(driving, arc, time + elapsed) if arc >= 0 else 0
        metres += (end - begin) * driving.traffic.roads[edge].length_m
        elapsed, cost, begin = elapsed + seconds, cost + added, 0.0
    times[len(edges)], costs[len(edges)] = time + elapsed, cost
    return blocked, metres, zones
