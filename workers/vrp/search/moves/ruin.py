"""Ruin: adjacent string removal, from Christiaens and Vanden Berghe, "Slack Induction by String Removals".

Strings of consecutive stops leave a few routes that pass near one seed stop, which frees capacity and time in
one place. Now and then two routes first swap their tails (2-opt*), a change too long for strings.
"""

from workers.vrp.search.chance import below, uniform
from workers.vrp.search.model.editing import drop_empty_trips, join, link, part, remove
from workers.vrp.search.model.evaluation import QUICK, evaluate
from workers.vrp.search.model.layout import NONE, Problem, Rules, State, inlined
from workers.vrp.search.moves.workspace import Workspace, spare_route, touch

_MEAN_REMOVED = 10
_LONGEST_STRING = 10
_SPLIT_RATE = 0.5
_TAIL_SWAP_RATE = 0.1
_REVIVED_NEARBY = 20  # unassigned stops among this many neighbours of the seed get another try


@inlined
def ruin(problem: Problem, rules: Rules | None, work: Workspace, mean_size: float) -> None:
    """Fill `work.removed` around a random stop. `mean_size` is the stops in an average route."""
    tally, visits = work.tally[0], work.draft.visits
    seed = work.seeds[below(work.stream, tally.seeds)]
    if uniform(work.stream) < tally.p5:
        seed = problem.neighbours[tally.seed, below(work.stream, problem.neighbours.shape[1])] + 0
    if tally.missing > 0:
        seed = _revive(problem, work, seed)
    tally.seed = seed
    longest = min(tally.p1, mean_size)
    strings = int(uniform(work.stream) * (4 * tally.p0 / (1 + longest) - 1) + 1)
    if uniform(work.stream) < tally.p2:
        _change_tails(problem, rules, work, seed)
    cut = 0
    for rank in range(problem.neighbours.shape[1]):
        stop = problem.neighbours[seed, rank] + 0
        route = visits[stop].route
        if route != NONE and not work.is_nearby[route]:
            work.is_nearby[route] = True
            work.nearby[cut] = route
            touch(work, route)
            _remove_string(problem, rules, work, stop, longest)
            cut += 1
            if cut == strings:
                break
    tally.nearby = cut
    for position in range(tally.touched):
        changed = work.draft.routes[work.touched[position]]
        if rules is not None:
            drop_empty_trips(problem, rules, work.draft, changed)
        evaluate(problem, rules, work.draft, changed, QUICK)


@inlined
def enlist(problem: Problem, work: Workspace, stop: int) -> None:
    """Queue an unassigned stop for insertion, unless it is queued already."""
    tally, leader = work.tally[0], problem.stops[stop].leader
    if work.draft.visits[leader].route != NONE:
        return
    for position in range(tally.removed):
        if work.removed[position] == leader:
            return
    work.removed[tally.removed] = leader
    tally.removed += 1
    tally.forfeited -= problem.stops[leader].prize


@inlined
def _revive(problem: Problem, work: Workspace, seed: int) -> int:
    """Queue some unassigned stops, and return the seed, which may have moved to one of them."""
    stop = work.missing[below(work.stream, work.tally[0].missing)]
    enlist(problem, work, stop)
    if uniform(work.stream) < 0.2:
        seed = stop
    for rank in range(below(work.stream, min(_REVIVED_NEARBY, problem.neighbours.shape[1]) + 1)):
        enlist(problem, work, problem.neighbours[seed, rank] + 0)
    return seed


@inlined
def _remove_string(problem: Problem, rules: Rules | None, work: Workspace, stop: int, longest: float) -> None:
    """Remove a string around `stop`. A split string leaves some visits in its middle."""
    tally, visits = work.tally[0], work.draft.visits
    route = work.draft.routes[visits[stop].route]
    length = min(int(uniform(work.stream) * min(longest, route.size) + 1), route.size)
    spared = 0
    if 1 < length < route.size and uniform(work.stream) < tally.p3:
        spared = 1 + int((route.size - length) * uniform(work.stream) ** tally.p4)
    span, spare_from = length + spared, 1 + below(work.stream, length - 1)
    node = stop
    for _ in range(below(work.stream, span)):
        if visits[node].next == route.end:
            break
        node = visits[node].next
    for _ in range(span - 1):
        if visits[node].previous == route.start:
            break
        node = visits[node].previous
    for position in range(span):
        if node == route.end:
            break
        if not spare_from <= position < spare_from + spared:
            _take_out(problem, rules, work, node)
        node = visits[node].next


@inlined
def _take_out(problem: Problem, rules: Rules | None, work: Workspace, node: int) -> None:
    tally = work.tally[0]
    if rules is not None:
        if node >= len(problem.stops):
            if uniform(work.stream) < tally.p9:  # two trips become one
                remove(problem, rules, work.draft, node)
            return
        if problem.stops[node].partner != NONE:
            remove(problem, rules, work.draft, problem.stops[node].partner)
    remove(problem, rules, work.draft, node)
    work.removed[tally.removed] = problem.stops[node].leader
    tally.removed += 1


@inlined
def _change_tails(problem: Problem, rules: Rules | None, work: Workspace, seed: int) -> None:
    """Follow the seed by a neighbour's tail; or give its tail, or its whole route, to another vehicle."""
    visits, routes = work.draft.visits, work.draft.routes
    other = problem.neighbours[seed, below(work.stream, min(12, problem.neighbours.shape[1]))]
    own, foreign = visits[seed].route, visits[other].route
    if own == NONE:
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
