"""The cheapest place for a stop in one route. Each search improves `choice` if it can.

Windows, breaks and capacity are tested exactly in O(1). The change in duration is exact for simple times and
an estimate otherwise, so the route is evaluated again after the insertion.
"""

from math import inf

import numpy as np

from graphstore.arrays import U64
from workers.vrp.search.chance import uniform
from workers.vrp.search.model.evaluation import may_carry
from workers.vrp.search.model.layout import NONE, TOLERANCE, Problem, Record, Rules, State, inlined, inner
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
def search_plain(
    problem: Problem, state: State, route: Record, stop: int, penalty: float, choice: Record, stream: U64
) -> None:
    vehicle, visits = problem.vehicles[route.vehicle], state.visits
    base = penalty * (max(0.0, route.load + problem.stops[stop].demand - vehicle.capacity) - route.excess)
    if route.size == 0:
        base += vehicle.fixed_cost + vehicle.distance_cost * route.distance
    if base >= choice.cost:
        return
    here, rate, bound = visits[stop].location, vehicle.distance_cost, choice.cost - base
    node, end = (
        np.uint64(route.start),
        np.uint64(route.end),
    )  # unsigned, to skip the test for negative indices
    while node != end:
        visit = visits[node]
        node = np.uint64(visit.next)
        detour = problem.inbound[here, visit.location] + problem.distance[0, here, visits[node].location]
        cost = rate * (detour - visit.leg)
        if cost < bound and offer(choice, stream, base + cost, visits[node].previous):
            bound = cost


@inlined
def entry_cost(problem: Problem, rules: Rules, route: Record, stop: int) -> float:
    """What the stop costs in this route wherever it goes."""
    if not rules.allowed[stop, route.vehicle] or route.size >= problem.vehicles[route.vehicle].max_stops:
        return inf
    cost: float = rules.stops[stop].move_cost * (rules.stops[stop].previous_vehicle != route.vehicle)
    return cost


@inlined
def least_detour_cost(
    problem: Problem, rules: Rules, state: State, route: Record, stop: int, after: int
) -> float:
    """About the least that going to `stop` from `after` can cost, without looking at the clock."""
    vehicle, visits = problem.vehicles[route.vehicle], state.visits
    following = visits[after].next
    origin, here, target = (
        visits[after].location + 0,
        visits[stop].location + 0,
        visits[following].location + 0,
    )
    cost = 0.0
    if vehicle.distance_cost > 0:
        there = between(problem.distance, vehicle, origin, here)
        leg = state.marks[following].distance - state.marks[after].distance
        cost = vehicle.distance_cost * (there + between(problem.distance, vehicle, here, target) - leg)
    if vehicle.driving_cost > 0 or vehicle.duration_cost > 0:
        time = between(rules.duration, vehicle, origin, here) + between(rules.duration, vehicle, here, target)
        time = rules.lowest_pace * (time - between(rules.duration, vehicle, origin, target))
        longer = time + rules.stops[stop].service - max(0.0, route.duration - route.busy)
        cost += vehicle.driving_cost * time + vehicle.duration_cost * max(0.0, longer)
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
def rejoin(problem: Problem, rules: Rules, state: State, route: Record, probe: Probe, node: int) -> float:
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
    return cost + vehicle.duration_cost * longer + (0.0 if route.size else float(vehicle.fixed_cost))


@inner
def search_stop(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    stop: int,
    penalty: float,
    choice: Record,
    stream: U64,
) -> None:
    vehicle, details = problem.vehicles[route.vehicle], rules.stops[stop]
    base, following = entry_cost(problem, rules, route, stop), route.start
    may_reload = route.reloads < vehicle.max_reloads
    while following != route.end and base < choice.cost:
        after, following = following, state.visits[following].next
        if state.times[after, 0].departure > details.closes + TOLERANCE:
            return
        if state.times[following, vehicle.break_count].latest < details.opens + details.service - TOLERANCE:
            continue
        least = base + least_detour_cost(problem, rules, state, route, stop, after)
        if least >= choice.cost:
            continue
        trip = state.marks[after].trip
        overload = _added_excess(rules, state, route, stop, after)
        carried = may_carry(vehicle, details, trip == route.start)
        if carried and least + penalty * overload < choice.cost:
            probe = leave_with(problem, state, route, after, details.release)
            probe = advance(problem, rules, state, route, probe, stop, stop)
            cost = base + penalty * overload + rejoin(problem, rules, state, route, probe, following)
            offer(choice, stream, cost, after)
        if may_reload and (overload > 0 or not carried or details.release > state.marks[trip].release):
            _search_reloads(problem, rules, state, route, stop, after, penalty, choice, stream)


@inlined
def _added_excess(rules: Rules, state: State, route: Record, stop: int, after: int) -> float:
    added = 0.0
    for dimension in range(rules.capacity.shape[1]):
        load, capacity = state.loads[after, dimension], rules.capacity[route.vehicle, dimension]
        peak = max(load.before + rules.delivery[stop, dimension], load.after + rules.pickup[stop, dimension])
        added += max(peak, capacity) - (max(load.before, load.after, capacity) if route.size else capacity)
    return added


@inlined
def split_excess(
    rules: Rules, state: State, route: Record, stop: int, after: int, reload_first: int
) -> float:
    """The change in excess when the trip is cut at `after`, with the stop just beyond or before the cut."""
    added = 0.0
    for dimension in range(rules.capacity.shape[1]):
        load, capacity = state.loads[after, dimension], rules.capacity[route.vehicle, dimension]
        delivery, pickup = rules.delivery[stop, dimension], rules.pickup[stop, dimension]
        collected = load.level - load.pending
        first, second = load.before - load.pending, load.after - collected
        if reload_first:
            second = max(load.pending + delivery, second + pickup)
        else:
            first = max(first + delivery, collected + pickup)
        added += max(first - capacity, 0.0) + max(second, capacity) - max(load.before, load.after, capacity)
    return added


@inlined
def free_reload(problem: Problem, state: State, stop: int) -> int:
    """An unused node of the pool. Every reload in use leads to a stop, so there is one."""
    stops = len(problem.stops)
    pool = len(state.visits) - stops
    while state.visits[pool + stop].route != NONE:
        stop = (stop + 1) % stops
    return pool + stop


@inlined
def _search_reloads(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    stop: int,
    after: int,
    penalty: float,
    choice: Record,
    stream: U64,
) -> None:
    """Try the stop together with a new reload, before or behind it, at each depot."""
    vehicle, details, following = problem.vehicles[route.vehicle], rules.stops[stop], state.visits[after].next
    if state.marks[after].shipments > 0:
        return
    reload, stops = free_reload(problem, state, stop), len(problem.stops)
    for reload_first in range(2):
        first_trip = state.marks[after].trip == route.start and not reload_first
        leaves_empty_trip = after >= stops and after != route.start if reload_first else following >= stops
        if leaves_empty_trip or not may_carry(vehicle, details, first_trip):
            continue
        base = entry_cost(problem, rules, route, stop)
        base += penalty * split_excess(rules, state, route, stop, after, reload_first)
        state.marks[reload].release = details.release if reload_first else -inf
        for depot in range(vehicle.depot_count):
            state.visits[reload].location = rules.depots[route.vehicle, depot]
            probe = leave_with(problem, state, route, after, -inf if reload_first else details.release)
            for step in range(2):
                node = stop if step == reload_first else reload
                probe = advance(problem, rules, state, route, probe, node, node)
            if offer(choice, stream, base + rejoin(problem, rules, state, route, probe, following), after):
                choice.reload, choice.reload_first = reload, reload_first
                choice.reload_location = rules.depots[route.vehicle, depot]
