"""What an insertion would cost, in O(1).

Windows, breaks and capacity are tested exactly. The change in duration is exact for simple times and an
estimate otherwise, so the route is evaluated again after the insertion.

A detour made in time that would be spent waiting is free, yet routes built on that fill up with zigzags. So
the share `thrift` of its driving counts as duration all the same.
"""

from math import inf

from graphstore.arrays import U64
from graphstore.jit import inlined, unsigned
from workers.searching.rng import uniform
from workers.vrp.search.model.evaluation import imbalance
from workers.vrp.search.model.layout import NONE, SEVERAL, TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.schedule import Probe, advance, in_time, leave, pauses
from workers.vrp.search.model.travel import bare_service, between


@inlined
def offer(choice: Record, stream: U64, cost: float, after: int) -> bool:
    """Take the position if it is the best so far, unless the search blinks."""
    if not choice.floor < cost < choice.cost or uniform(stream) < choice.blink:
        return False
    choice.cost, choice.after, choice.reload = cost, after, NONE
    return True


@inlined
def entry_cost(problem: Problem, rules: Rules, route: Record, stop: int) -> float:
    """What the stop costs in this route wherever it goes.

    Its effect on the balance is taken to be that of the route's mean stop, so that no detour earns anything.
    """
    vehicle, details = problem.vehicles[unsigned(route.vehicle)], rules.stops[unsigned(stop)]
    if not rules.allowed[unsigned(stop), unsigned(route.vehicle)] or route.size >= vehicle.max_stops:
        return inf
    cost: float = details.move_cost * (details.previous_vehicle != route.vehicle)
    if vehicle.imbalance_cost > 0:
        duration = route.duration + route.busy / route.size if route.size else 0.0
        cost += imbalance(vehicle, route.size + 1, duration) - route.imbalance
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
    vehicle, visit = problem.vehicles[unsigned(route.vehicle)], state.visits[unsigned(after)]
    here, following = state.visits[unsigned(stop)].location, unsigned(visit.next)
    origin, target = here, state.visits[following].location
    distance, time = state.marks[unsigned(after)].distance - state.marks[following].distance, 0.0 - visit.leg
    unabsorbed = bare_service(rules, vehicle, stop) - route.idle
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
        origin, target = visit.location, here
    return cost


@inlined
def leave_with(
    problem: Problem, rules: Rules, state: State, route: Record, node: int, release: float
) -> Probe:
    """Leave `node` on a trip that must wait at its depot until `release`."""
    probe, trip = leave(state, node), state.marks[unsigned(state.marks[unsigned(node)].trip)]
    if release <= trip.release:
        return probe
    floor = release + probe.driving + probe.service - trip.driving - trip.service
    if floor <= probe.departure:
        return probe
    taken = probe.taken
    if taken == SEVERAL:
        taken = 0
        while state.times[node, taken].departure == inf:
            taken += 1
    for later in range(taken, problem.vehicles[route.vehicle].break_count):  # the wait may hold these
        rest = rules.breaks[route.vehicle, later]
        taken += min(rest.earliest + rest.duration, rest.starts_from) <= floor
    floor = floor if release <= trip.leave_by + TOLERANCE else inf
    return Probe(node, probe.location, taken, -1, probe.distance, probe.service, probe.driving, floor, inf)


@inlined
def rejoin(
    problem: Problem, rules: Rules, state: State, route: Record, probe: Probe, node: int, thrift: float
) -> float:
    """What the route would cost more if the probe went on to `node` and the rest; inf if it cannot."""
    vehicle, mark = problem.vehicles[unsigned(route.vehicle)], state.marks[unsigned(node)]
    if probe.departure > mark.leave_by + TOLERANCE:
        return inf
    there = advance(problem, rules, state, route, probe, node, len(state.times) - 1)
    distance, driving = there.distance - mark.distance, there.driving - mark.driving
    if (
        not in_time(state, vehicle, there, node)
        or route.distance + distance > vehicle.max_distance + TOLERANCE
    ):
        return inf
    # The least duration is the time occupied, or the span from the latest start to the earliest end if
    # longer.
    service, so_far = there.service - mark.service, there.driving + there.service
    busy = route.busy + driving + service
    end = max(route.earliest_end, there.departure + busy - so_far)
    start = min(state.marks[unsigned(route.start)].leave_by, there.start_by, mark.leave_by - so_far)
    longer = max(busy + pauses(rules, route, vehicle.break_count, busy, end, start), end - start)
    total_driving = state.marks[unsigned(route.end)].driving + driving
    if route.size == 0:
        driving, distance = total_driving, route.distance + distance
    else:
        longer -= route.span
        if route.duration + longer > vehicle.max_duration + TOLERANCE:
            return inf
        if total_driving > vehicle.max_driving + TOLERANCE and len(rules.changes) == 0:
            return inf
    cost: float = vehicle.distance_cost * distance + vehicle.driving_cost * driving
    cost += vehicle.duration_cost * max(longer, thrift * driving) + vehicle.service_cost * service
    cost += 0.0 if route.size else vehicle.fixed_cost
    return float(cost)
