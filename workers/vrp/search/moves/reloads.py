"""Inserting a stop together with a reload, which cuts a trip in two or begins a new one."""

from math import inf

from graphstore.arrays import U64
from graphstore.jit import inlined, inner, signed
from workers.vrp.search.model.evaluation import may_carry
from workers.vrp.search.model.layout import NONE, Problem, Record, Rules, State
from workers.vrp.search.model.rides import rides_too_long
from workers.vrp.search.model.schedule import advance
from workers.vrp.search.model.travel import bare_service, between
from workers.vrp.search.moves.pricing import entry_cost, leave_with, offer, rejoin


@inner
def search_reloads(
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
    reload, stops = _free_reload(problem, state, stop), len(problem.stops)
    for reload_first in range(2):
        first_trip = state.marks[after].trip == route.start and not reload_first
        leaves_empty_trip = after >= stops and after != route.start if reload_first else following >= stops
        if leaves_empty_trip or not may_carry(vehicle, details, first_trip):
            continue
        base = entry_cost(problem, rules, route, stop)
        base += penalty * _split_excess(rules, state, route, stop, after, reload_first)
        state.marks[reload].release = details.release if reload_first else -inf
        for depot in range(vehicle.depot_count):
            location = state.visits[reload].location = rules.depots[route.vehicle, depot]
            if (
                base + _least_cost(problem, rules, state, route, stop, after, location, reload_first)
                >= choice.cost
            ):
                continue
            probe = leave_with(problem, rules, state, route, after, -inf if reload_first else details.release)
            spoilt = False
            for step in range(2):
                node = stop if step == reload_first else reload
                probe = advance(problem, rules, state, route, probe, node, node)
                if rules.has_rides and step == 0 and not reload_first:
                    spoilt = rides_too_long(rules, state, vehicle, probe, stop, state.marks[after].trip)
            cost = inf if spoilt else rejoin(problem, rules, state, route, probe, following, choice.thrift)
            if offer(choice, stream, base + cost, after):
                choice.reload, choice.reload_first = reload, reload_first
                choice.reload_location = location


@inlined
def _least_cost(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    stop: int,
    after: int,
    depot: int,
    reload_first: int,
) -> float:
    """About the least that the detour by the stop and the depot can cost."""
    vehicle, visit, here = problem.vehicles[route.vehicle], state.visits[after], state.visits[stop].location
    distance, time = state.marks[after].distance - state.marks[visit.next].distance, 0.0 - visit.leg
    first, second = (depot, signed(here)) if reload_first else (signed(here), depot)
    path = (signed(visit.location), first, second, signed(state.visits[visit.next].location))
    for leg in range(3):
        distance += between(problem.distance, vehicle, path[leg], path[leg + 1])
        time += between(rules.duration, vehicle, path[leg], path[leg + 1])
    time *= rules.lowest_pace
    longer = max(0.0, time + vehicle.reload_duration + bare_service(rules, vehicle, stop) - route.idle)
    cost: float = vehicle.distance_cost * distance + vehicle.driving_cost * time
    return cost + vehicle.duration_cost * longer  # type: ignore[no-any-return]


@inlined
def _split_excess(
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
def _free_reload(problem: Problem, state: State, stop: int) -> int:
    """An unused node of the pool. Every reload in use leads to a stop, so there is one."""
    stops = len(problem.stops)
    pool = len(state.visits) - stops
    while state.visits[pool + stop].route != NONE:
        stop = (stop + 1) % stops
    return pool + stop
