"""The cheapest place for a stop in one route. Each search improves `choice` if it can."""

from math import inf

import numpy as np

from graphstore.arrays import U64
from graphstore.jit import inlined, signed, unsigned
from workers.vrp.search.model.evaluation import may_carry
from workers.vrp.search.model.layout import TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.rides import delays_rides, rides_too_long
from workers.vrp.search.model.schedule import advance
from workers.vrp.search.model.travel import bare_service
from workers.vrp.search.moves.pricing import entry_cost, least_detour_cost, leave_with, offer, rejoin
from workers.vrp.search.moves.reloads import search_reloads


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
    here, least = visits[stop].location, np.float32(inf)
    # Unsigned, to skip the test for negative indices.
    node = best = np.uint64(route.start)
    while node != np.uint64(route.end):
        following = np.uint64(visits[node].next)
        detour = problem.inbound[here, visits[node].location] - visits[node].leg
        detour += problem.distance[0, here, visits[following].location]
        best = node if detour < least else best
        least, node = min(least, detour), following
    offer(choice, stream, base + vehicle.distance_cost * least, signed(best))


@inlined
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
    base, least = (
        entry_cost(problem, rules, route, stop),
        _least_cost(problem, rules, state, route, stop, penalty),
    )
    following = route.start
    while least < choice.cost:
        after = _next_candidate(
            problem, rules, state, route, stop, following, choice.thrift, choice.cost - least
        )
        if after == route.end:
            return
        following, trip = state.visits[after].next, state.marks[after].trip
        overload = _added_excess(rules, state, route, stop, after)
        carried = may_carry(vehicle, details, trip == route.start)
        if carried and base + penalty * overload < choice.cost:
            probe = leave_with(problem, rules, state, route, after, details.release)
            probe = advance(problem, rules, state, route, probe, stop, stop)
            if rules.has_rides:
                carried = not rides_too_long(rules, state, vehicle, probe, stop, trip)
                carried &= not delays_rides(rules, state, vehicle, probe, following)
            if carried:
                cost = rejoin(problem, rules, state, route, probe, following, choice.thrift)
                offer(choice, stream, base + penalty * overload + cost, after)
        hindered = overload > 0 or not carried or details.release > state.marks[trip].release
        if hindered and route.reloads < vehicle.max_reloads:
            search_reloads(problem, rules, state, route, stop, after, penalty, choice, stream)


@inlined
def _least_cost(
    problem: Problem, rules: Rules, state: State, route: Record, stop: int, penalty: float
) -> float:
    """A bound that rules out most full routes at once: with one trip, deliveries are aboard at its start."""
    cost = entry_cost(problem, rules, route, stop)
    if route.size == 0:
        cost += problem.vehicles[route.vehicle].fixed_cost
    if problem.vehicles[route.vehicle].max_reloads > 0:
        return cost
    excess = 0.0
    for dimension in range(rules.capacity.shape[1]):
        load = state.loads[route.start, dimension]
        peak = max(load.after, load.level + rules.delivery[stop, dimension])
        excess += max(0.0, peak - rules.capacity[route.vehicle, dimension])
    return cost + penalty * max(0.0, excess - route.excess)


@inlined
def _next_candidate(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    stop: int,
    node: int,
    thrift: float,
    bound: float,
) -> int:
    """The first visit from `node` on after which the stop might cost less than `bound`, or the route's end.

    Most positions get no further than this loop, which is fast because it writes nothing.
    """
    details = rules.stops[stop]
    closes = details.closes + TOLERANCE
    served = details.opens + bare_service(rules, problem.vehicles[route.vehicle], stop) - TOLERANCE
    while node != route.end and state.marks[unsigned(node)].departure <= closes:
        following = state.visits[unsigned(node)].next
        if (
            state.marks[unsigned(following)].latest >= served
            and least_detour_cost(problem, rules, state, route, stop, node, thrift, bound) < bound
        ):
            return node
        node = following
    return route.end  # type: ignore[no-any-return]


@inlined
def _added_excess(rules: Rules, state: State, route: Record, stop: int, after: int) -> float:
    added = 0.0
    for dimension in range(rules.capacity.shape[1]):
        load, capacity = state.loads[after, dimension], rules.capacity[route.vehicle, dimension]
        peak = max(load.before + rules.delivery[stop, dimension], load.after + rules.pickup[stop, dimension])
        added += max(peak, capacity) - (max(load.before, load.after, capacity) if route.size else capacity)
    return added
