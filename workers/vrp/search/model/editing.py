"""Changes to the linked lists. After them, a route must be evaluated again."""

from graphstore.jit import inlined
from workers.vrp.search.model.layout import NONE, Problem, Record, Rules, State


@inlined
def link(problem: Problem, rules: Rules | None, state: State, route: Record, first: int, second: int) -> None:
    visit = state.visits[first]
    visit.next, state.visits[second].previous = second, first
    if rules is None:
        route.distance -= visit.leg
        visit.leg = problem.distance[0, visit.location, state.visits[second].location]
        route.distance += visit.leg


@inlined
def join(problem: Problem, state: State, index: int, node: int) -> None:
    """Count the node to the route with this index."""
    route = state.routes[index]
    state.visits[node].route = index
    route.distance += state.visits[node].leg
    if node < len(problem.stops):
        route.size += 1
        route.load += problem.stops[node].demand


@inlined
def part(problem: Problem, state: State, node: int) -> None:
    """Count the node to no route."""
    route = state.routes[state.visits[node].route]
    state.visits[node].route = NONE
    route.distance -= state.visits[node].leg
    if node < len(problem.stops):
        route.size -= 1
        route.load -= problem.stops[node].demand


@inlined
def insert(problem: Problem, rules: Rules | None, state: State, node: int, after: int) -> None:
    index = state.visits[after].route
    join(problem, state, index, node)
    link(problem, rules, state, state.routes[index], node, state.visits[after].next)
    link(problem, rules, state, state.routes[index], after, node)


@inlined
def remove(problem: Problem, rules: Rules | None, state: State, node: int) -> None:
    """The node keeps its links, so a walk can go on from it."""
    visit = state.visits[node]
    link(problem, rules, state, state.routes[visit.route], visit.previous, visit.next)
    part(problem, state, node)


@inlined
def drop_empty_trips(problem: Problem, rules: Rules, state: State, route: Record) -> None:
    stops, node = len(problem.stops), state.visits[route.start].next
    loaded = problem.vehicles[route.vehicle].loads_at_start != 0
    for dimension in range(rules.initial_load.shape[1]):
        loaded &= rules.initial_load[route.vehicle, dimension] == 0
    while node != route.end:
        visit = state.visits[node]
        if node >= stops and (visit.next >= stops or (loaded and visit.previous == route.start)):
            remove(problem, rules, state, node)
        node = visit.next


@inlined
def copy_route(rules: Rules | None, source: State, target: State, index: int) -> None:
    route = source.routes[index]
    target.routes[index] = route
    node = route.start
    while True:
        target.visits[node] = source.visits[node]
        if rules is not None:
            target.marks[node] = source.marks[node]
            for taken in range(source.times.shape[1]):
                target.times[node, taken] = source.times[node, taken]
            for dimension in range(source.loads.shape[1]):
                target.loads[node, dimension] = source.loads[node, dimension]
        if node == route.end:
            return
        node = source.visits[node].next
