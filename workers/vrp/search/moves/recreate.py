"""Recreate: greedy insertion with blinks (Christiaens and Vanden Berghe), into the routes nearby."""

from math import inf

from graphstore.jit import inlined
from workers.searching.rng import below, uniform
from workers.vrp.search.model.editing import insert, remove
from workers.vrp.search.model.evaluation import QUICK, ROUGH, evaluate, imbalance, refine
from workers.vrp.search.model.layout import NONE, Problem, Rules, pasted
from workers.vrp.search.moves.positions import search_plain, search_stop
from workers.vrp.search.moves.shipments import search_shipment
from workers.vrp.search.moves.workspace import Workspace, change, price, spare_route, touch

_NEIGHBOURS = 10  # the routes of this many stops near each removed one are searched
_ENOUGH_ROUTES = 20  # unless the nearest ones already give this many
_RANDOM_ROUTES = 2  # and a few more, which may pass by without stopping
_BLINK_RATE = 0.01
_TRIES, _THOROUGH_TRIES = 3, 50  # positions that may fail their exact evaluation before a stop is given up
_BOLD_RATE = 0.2  # how often prizes are ignored, since a group may pay for a detour that none would alone


@pasted
def recreate(
    problem: Problem, rules: Rules | None, work: Workspace, allowance: float, thorough: bool
) -> bool:
    """Insert the removed stops. Says whether the draft ends less than `allowance` above the accepted cost.

    Insertions only add cost, so most drafts are given up before their last stop. A thorough pass looks at
    every position of every route.
    """
    tally, choice = work.tally[0], work.choice[0]
    choice.blink = 0.0 if thorough else _BLINK_RATE
    choice.thrift = (
        1.0 if thorough else min(1.0, max(0.0, 2 * uniform(work.stream) - 0.2))
    )  # from none to all
    bold = not thorough and uniform(work.stream) < _BOLD_RATE
    tries = _THOROUGH_TRIES + len(problem.vehicles) if thorough else _TRIES
    _sort(problem, work)
    _gather_routes(problem, work, thorough)
    spent, samples, ceiling = change(work), QUICK if thorough else ROUGH, allowance
    if rules is not None:
        ceiling += _refundable(problem, work)
    for position in range(tally.removed):
        if not spent < ceiling:
            break
        stop = work.removed[position]
        prize = problem.stops[stop].prize
        bound = min(inf if bold else prize, ceiling - spent)
        cost = _place(problem, rules, work, stop, bound, tries, samples)
        if cost == inf:
            tally.forfeited += prize
        spent += prize if cost == inf else cost
    for position in range(tally.nearby):
        work.is_nearby[work.nearby[position]] = False
    tally.nearby = 0
    if not spent < ceiling:
        return False
    if rules is not None:
        spent += _refine(problem, rules, work, allowance - spent)
    return spent < allowance


@inlined
def _refundable(problem: Problem, work: Workspace) -> float:
    """The most that the insertions can take off the price of routes that are too short."""
    total = 0.0
    for position in range(work.tally[0].nearby):
        route = work.draft.routes[work.nearby[position]]
        if route.imbalance > 0:
            step = imbalance(
                problem.vehicles[route.vehicle], route.size + 1, route.duration * (1 + 1 / route.size)
            )
            total = max(total, min(route.imbalance, work.tally[0].removed * (route.imbalance - step)))
    return 2 * total


@inlined
def _refine(problem: Problem, rules: Rules, work: Workspace, bound: float) -> float:
    """Give the touched routes their true costs, until they have risen by `bound`. Returns by how much."""
    rise = 0.0
    for position in range(work.tally[0].touched):
        route = work.draft.routes[work.touched[position]]
        if route.rough and rise < bound:
            before = route.cost
            refine(problem, rules, work.draft, route, QUICK)
            rise += route.cost - before
    return rise


@inlined
def _sort(problem: Problem, work: Workspace) -> None:
    """Shuffle the removed stops, then sort them by a randomly chosen key."""
    removed, ordering = work.removed, below(work.stream, len(problem.sort_keys))
    for position in range(1, work.tally[0].removed):
        other = below(work.stream, position + 1)
        removed[position], removed[other] = removed[other], removed[position]
    for position in range(1, work.tally[0].removed):
        stop, hole = removed[position], position
        while hole > 0 and problem.sort_keys[ordering, removed[hole - 1]] > problem.sort_keys[ordering, stop]:
            removed[hole] = removed[hole - 1]
            hole -= 1
        removed[hole] = stop


@inlined
def _note_route(work: Workspace, route: int) -> None:
    """Add to the nearby routes without a branch. NONE indexes a last flag, which is always set."""
    tally = work.tally[0]
    work.nearby[tally.nearby] = route
    tally.nearby += not work.is_nearby[route]
    work.is_nearby[route] = True


@inlined
def _gather_routes(problem: Problem, work: Workspace, everywhere: bool) -> None:
    tally, visits = work.tally[0], work.draft.visits
    for position in range(tally.touched):
        _note_route(work, work.touched[position])
    if everywhere:
        for route in range(len(work.draft.routes)):
            _note_route(work, route)
        return
    for rank in range(1, min(_NEIGHBOURS, problem.neighbours.shape[1])):
        for position in range(tally.removed):
            _note_route(work, visits[problem.neighbours[work.removed[position], rank]].route)
        if tally.nearby >= _ENOUGH_ROUTES:
            break
    for _ in range(_RANDOM_ROUTES):
        _note_route(work, visits[below(work.stream, len(problem.stops))].route)


@pasted
def _place(
    problem: Problem, rules: Rules | None, work: Workspace, stop: int, bound: float, tries: int, samples: int
) -> float:
    """Insert the stop where it costs least, if that is below `bound`. Returns the cost, or inf."""
    choice, draft = work.choice[0], work.draft
    cost, failures = inf, 0
    while cost == inf and failures < tries:
        choice.cost, choice.after = bound, NONE
        _search(problem, rules, work, stop)
        if choice.after == NONE:
            break
        index = draft.visits[choice.after].route
        route = draft.routes[index]
        touch(work, index)
        _note_route(work, index)
        before = price(work, route, index)
        insert(problem, rules, draft, stop, choice.after)
        companion = NONE
        if rules is not None:
            companion = _insert_companion(problem, rules, work, stop)
        evaluate(problem, rules, draft, route, samples)
        if rules is not None and not price(work, route, index) - before < bound:
            remove(problem, rules, draft, stop)
            if companion != NONE:
                remove(problem, rules, draft, companion)
            evaluate(problem, rules, draft, route, samples)
            work.floor[index] = choice.cost
            failures += 1
        else:
            cost = price(work, route, index) - before
    for position in range(work.tally[0].touched if failures else 0):
        work.floor[work.touched[position]] = -inf
    return cost


@pasted
def _search(problem: Problem, rules: Rules | None, work: Workspace, stop: int) -> None:
    """Look through the nearby routes and one unused vehicle of each type."""
    nearby, choice, draft = work.tally[0].nearby, work.choice[0], work.draft
    for position in range(nearby + len(problem.vehicles)):
        index = work.nearby[position] if position < nearby else spare_route(problem, work, position - nearby)
        if index == NONE or (position < nearby and draft.routes[index].size == 0):
            continue
        route, penalty = draft.routes[index], work.penalty[index]
        choice.floor = work.floor[index]
        if rules is None:
            search_plain(problem, draft, route, stop, penalty, choice, work.stream)
        elif problem.stops[stop].partner == NONE:
            search_stop(problem, rules, draft, route, stop, penalty, choice, work.stream)
        else:
            search_shipment(problem, rules, draft, route, stop, penalty, choice, work.stream)


@inlined
def _insert_companion(problem: Problem, rules: Rules, work: Workspace, stop: int) -> int:
    """Insert the delivery or the reload that the choice includes, and return it; or NONE."""
    choice, partner = work.choice[0], problem.stops[stop].partner
    if partner != NONE:
        insert(problem, rules, work.draft, partner, choice.second)
        return int(partner)
    if choice.reload != NONE:
        work.draft.visits[choice.reload].location = choice.reload_location
        insert(problem, rules, work.draft, choice.reload, choice.after if choice.reload_first else stop)
    return int(choice.reload)
