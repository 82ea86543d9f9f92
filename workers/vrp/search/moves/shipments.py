"""The cheapest pair of places for a shipment in one route."""

from math import inf

from graphstore.arrays import U64
from graphstore.jit import inlined, inner
from workers.vrp.search.model.layout import TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.schedule import advance
from workers.vrp.search.moves.pricing import entry_cost, least_detour_cost, leave_with, offer, rejoin


@inner
def search_shipment(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    pickup: int,
    penalty: float,
    choice: Record,
    stream: U64,
) -> None:
    """For each place of the pickup, drive on through the trip and try the delivery after every stop."""
    delivery = problem.stops[pickup].partner
    base = entry_cost(problem, rules, route, pickup) + entry_cost(problem, rules, route, delivery)
    release = max(rules.stops[pickup].release, rules.stops[delivery].release)
    following, thrift = route.start, choice.thrift
    state.marks[pickup].release = -inf
    while following != route.end and base < choice.cost:
        after, following = following, state.visits[following].next
        if state.marks[after].departure > rules.stops[pickup].closes + TOLERANCE:
            return
        least = base + least_detour_cost(problem, rules, state, route, pickup, after, thrift, choice.cost)
        probe = leave_with(problem, rules, state, route, after, release)
        node, second, overload, loaded = pickup, after, 0.0, 0.0
        while node < len(problem.stops):
            overload = max(overload, _added_excess(rules, state, route, pickup, second))
            if least + penalty * overload >= choice.cost:
                break
            probe = advance(problem, rules, state, route, probe, node, pickup)
            loaded = probe.driving + probe.service if node == pickup else loaded
            spoilt = probe.driving + probe.service - loaded > rules.stops[delivery].max_ride + TOLERANCE
            if spoilt or probe.departure > rules.stops[delivery].closes + TOLERANCE:
                break
            further = (
                least_detour_cost(problem, rules, state, route, delivery, second, thrift, inf)
                if second != after
                else 0
            )
            onward = state.visits[second].next
            if least + further + penalty * overload < choice.cost:
                delivered = advance(problem, rules, state, route, probe, delivery, delivery)
                cost = (
                    base
                    + penalty * overload
                    + rejoin(problem, rules, state, route, delivered, onward, choice.thrift)
                )
                if offer(choice, stream, cost, after):
                    choice.second = node
            node = second = onward


@inlined
def _added_excess(rules: Rules, state: State, route: Record, pickup: int, node: int) -> float:
    """How much the trip's excess grows if the shipment is on board when the vehicle leaves `node`."""
    added = 0.0
    for dimension in range(rules.capacity.shape[1]):
        load = state.loads[node, dimension]
        peak = max(load.before, load.after, rules.capacity[route.vehicle, dimension])
        added += max(0.0, load.level + rules.pickup[pickup, dimension] - peak)
    return added
