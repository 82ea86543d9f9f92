"""Changes too long for strings to make: 2-opt, 2-opt* and a change of vehicle. A ruin then tidies up."""

from graphstore.jit import inlined, signed
from workers.searching.rng import below, uniform
from workers.vrp.search.model.editing import join, link, part
from workers.vrp.search.model.layout import NONE, Problem, Rules, State
from workers.vrp.search.moves.workspace import Workspace, spare_route, touch

_NEIGHBOURS = 12
_PARTNER_TRIES = 6  # to find a neighbour whose route passes at about the same time


@inlined
def change_tails(problem: Problem, rules: Rules | None, work: Workspace, seed: int) -> None:
    """Follow the seed by a neighbour's tail; or give its tail, or its whole route, to another vehicle."""
    visits, routes = work.draft.visits, work.draft.routes
    nearest = min(_NEIGHBOURS, problem.neighbours.shape[1])
    other = signed(problem.neighbours[seed, below(work.stream, nearest)])
    if rules is not None:
        for _ in range(_PARTNER_TRIES):
            if _meet_in_time(work.draft, seed, other):
                break
            other = signed(
                problem.neighbours[seed, below(work.stream, min(2 * nearest, problem.neighbours.shape[1]))]
            )
    own, foreign = visits[seed].route, visits[other].route
    if own == NONE:
        return
    if foreign != NONE and other != seed and problem.reversible and uniform(work.stream) < 0.5:
        touch(work, foreign)
        if _reverse(problem, rules, work.draft, seed, other):
            return
    first, second = seed, visits[other].previous
    if foreign in (NONE, own):
        foreign = spare_route(problem, work, below(work.stream, len(problem.vehicles)))
        if foreign == NONE:
            foreign = below(work.stream, len(routes))
        second = routes[foreign].start
    if foreign == own:
        return
    if routes[own].vehicle != routes[foreign].vehicle and uniform(work.stream) < 0.5:
        first, second = routes[own].start, routes[foreign].start
    touch(work, own)
    touch(work, foreign)
    if rules is not None:
        first, second = _outside_shipments(work.draft, first), _outside_shipments(work.draft, second)
    own_tail, foreign_tail = visits[first].next, visits[second].next
    _graft(problem, rules, work.draft, first, foreign_tail, routes[foreign].end)
    _graft(problem, rules, work.draft, second, own_tail, routes[own].end)


@inlined
def _meet_in_time(state: State, seed: int, other: int) -> bool:
    """Whether each of two routes gets to the cut before the other's tail must go on."""
    visits, marks = state.visits, state.marks
    if NONE in (visits[seed].route, visits[other].route) or visits[seed].route == visits[other].route:
        return True
    first = marks[seed].departure <= marks[other].latest
    return bool(first and marks[visits[other].previous].departure <= marks[visits[seed].next].latest)


@inlined
def _reverse(problem: Problem, rules: Rules | None, state: State, seed: int, other: int) -> bool:
    """Turn round the visits after the seed up to `other` (2-opt) and say so, or else the route of `other`."""
    visits, route = state.visits, state.routes[state.visits[other].route]
    node = other
    while node != route.start and node != seed:
        node = visits[node].previous
    last = other if node == seed else visits[route.end].previous
    before, beyond = node, visits[last].next
    first, node = visits[before].next, last
    while before != first:
        earlier = visits[node].previous
        link(problem, rules, state, route, before, node)
        before, node = node, earlier
    link(problem, rules, state, route, first, beyond)
    return visits[seed].route == visits[other].route  # type: ignore[no-any-return]


@inlined
def _outside_shipments(state: State, node: int) -> int:
    while state.marks[node].shipments > 0:
        node = state.visits[node].next
    return node


@inlined
def _graft(problem: Problem, rules: Rules | None, state: State, after: int, node: int, end: int) -> None:
    """Finish the route of `after` with the visits from `node` up to `end`."""
    index = state.visits[after].route
    route = state.routes[index]
    while node != end:
        part(problem, state, node)
        join(problem, state, index, node)
        link(problem, rules, state, route, after, node)
        after, node = node, state.visits[node].next
    link(problem, rules, state, route, after, route.end)
