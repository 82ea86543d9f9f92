"""What an insertion would cost, in O(1).

Windows, breaks and capacity are tested exactly. The change in duration is exact for simple times and an
estimate otherwise, so the route is evaluated again after the insertion.

A detour made in time that would be spent waiting is free, yet routes built on that fill up with zigzags. So
the share `thrift` of its driving counts as duration all the same.
"""

from math import inf

from graphstore.arrays import U64
from graphstore.jit import inlined
from workers.searching.rng import uniform
from workers.vrp.search.model.layout import NONE, TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.schedule import Probe, advance, leave
from workers.vrp.search.model.travel import between


@inlined
def offer(choice: Record, stream: U64, cost: float, after: int) -> bool:
    """Take the position if it is the best so far, unless the search blinks."""
    if not choice.floor < cost < choice.cost or uniform(stream) < choice.blink:
        return False
    choice.cost, choice.after, choice.reload = cost, after, NONE
    return True


@inlined
def entry_cost(problem: Problem, rules: Rules, route: Record, stop: int) -> float:
    """What the stop costs in this route wherever it goes."""
    if not rules.allowed[stop, route.vehicle] or route.size >= problem.vehicles[route.vehicle].max_stops:
        return inf
    cost: float = rules.stops[stop].move_cost * (rules.stops[stop].previous_vehicle != route.vehicle)
    return cost


@inlined
def least_detour_cost(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    stop: int,
    after: int,
    thrift: float,
    bound: float,
) -> float:
    """About the least that going to `stop` from `after` can cost, or some of it if that reaches `bound`.

    The way back comes first: it lies in the stop's own row of each matrix, which is in the cache.
    """
    vehicle, visits, following = problem.vehicles[route.vehicle], state.visits, state.visits[after].next
    origin, target = visits[stop].location, visits[following].location
    distance, time = state.marks[after].distance - state.marks[following].distance, 0.0 - visits[after].leg
    unabsorbed = rules.stops[stop].service - max(0.0, route.duration - route.busy)
    for _ in range(2):
        cost = 0.0
        if vehicle.distance_cost > 0:
            distance += between(problem.distance, vehicle, origin, target)
            cost = vehicle.distance_cost * distance
        if vehicle.driving_cost > 0 or vehicle.duration_cost > 0:
            time += between(rules.duration, vehicle, origin, target)
            driving = rules.lowest_pace * time
            cost += vehicle.driving_cost * driving + vehicle.duration_cost * max(
                thrift * driving, driving + unabsorbed
            )
        if cost >= bound:
            break
        origin, target = visits[after].location, visits[stop].location
    return cost


@inlined
def leave_with(problem: Problem, state: State, route: Record, node: int, release: float) -> Probe:
    """Leave `node` on a trip that must wait at its depot until `release`."""
    probe, trip = leave(state, node), state.marks[node].trip
    if release <= state.marks[trip].release:
        return probe
    vehicle = problem.vehicles[route.vehicle]
    latest = state.times[trip, vehicle.break_count].latest + vehicle.reload_duration * (trip != route.start)
    driving = state.times[node, 0].driving - state.times[trip, 0].driving
    floor = release + driving + probe.service - state.marks[trip].service
    floor = floor if release <= latest + TOLERANCE else inf
    return Probe(probe.row, probe.location, probe.distance, probe.service, floor, inf)


@inlined
def rejoin(
    problem: Problem, rules: Rules, state: State, route: Record, probe: Probe, node: int, thrift: float
) -> float:
    """What the route would cost more if the probe went on to `node` and the rest; inf if it cannot."""
    vehicle, scratch = problem.vehicles[route.vehicle], len(state.times) - 1
    if state.times[probe.row, 0].departure > state.times[node, vehicle.break_count].latest + TOLERANCE:
        return inf
    there = advance(problem, rules, state, route, probe, node, scratch)
    in_time = False
    for taken in range(vehicle.break_count + 1):
        arrival = state.times[scratch, taken].arrival
        in_time |= arrival < inf and arrival <= state.times[node, taken].latest + TOLERANCE
    new, old, mark = state.times[scratch, 0], state.times[node, 0], state.marks[node]
    distance, driving = there.distance - mark.distance, new.driving - old.driving
    if not in_time or route.distance + distance > vehicle.max_distance + TOLERANCE:
        return inf
    # The least duration is the busy time, or the span from the latest start to the earliest end if longer.
    busy, busy_before = route.busy + driving + there.service - mark.service, new.driving + probe.service
    end = max(route.earliest_end, new.arrival + busy - busy_before)
    start = min(
        route.latest_start, probe.start_by, state.times[node, vehicle.break_count].latest - busy_before
    )
    longer = max(busy, end - start)
    total_driving = state.times[route.end, 0].driving + driving
    if route.size == 0:
        driving, distance = total_driving, route.distance + distance
    else:
        longer -= max(route.busy, route.earliest_end - route.latest_start)
        if route.duration + longer > vehicle.max_duration + TOLERANCE:
            return inf
        if total_driving > vehicle.max_driving + TOLERANCE and len(rules.changes) == 0:
            return inf
    cost: float = vehicle.distance_cost * distance + vehicle.driving_cost * driving
    cost += vehicle.duration_cost * max(longer, thrift * driving) + (
        0.0 if route.size else vehicle.fixed_cost
    )
    return cost  # type: ignore[no-any-return]
