"""The kernels that Python calls: simulated annealing over ruin and recreate, and loading a solution."""

from math import inf, log

from graphstore.jit import inlined
from workers.searching.rng import uniform
from workers.vrp.search.model.editing import copy_route, drop_empty_trips, join, link
from workers.vrp.search.model.evaluation import evaluate
from workers.vrp.search.model.layout import NONE, Problem, Rules, entry
from workers.vrp.search.moves.recreate import recreate
from workers.vrp.search.moves.ruin import ruin
from workers.vrp.search.moves.workspace import Workspace, settle

_REVIEW_INTERVAL = 100
_PENALTY_STEP = 0.2
_LENIENCY = 0.15  # the penalties settle where this many routes are overloaded on average
_PATIENCE = 12  # reviews of unbroken overload, after which penalties double
_HIGHEST_PENALTY = 1e30
_IMPROVEMENT = 1e-7


@entry
def anneal(
    problem: Problem, rules: Rules | None, work: Workspace, iterations: int, temperature: float
) -> None:
    """Run at one temperature. Stops that wait in `work.removed` are inserted thoroughly, with no ruin."""
    tally = work.tally[0]
    for _ in range(iterations):
        thorough = tally.removed > 0
        if not thorough:
            if tally.iterations % min(_REVIEW_INTERVAL, len(problem.stops)) == 0:
                _review(problem, work)
            tally.iterations += 1
            ruin(problem, rules, work)
        allowance = inf if thorough else -temperature * log(uniform(work.stream))
        settle(rules, work, recreate(problem, rules, work, allowance, thorough))
        if tally.overloaded == 0 and tally.cost < tally.best_cost - _IMPROVEMENT:
            tally.best_cost = tally.cost
            for node in range(len(work.best)):
                work.best[node] = work.accepted.visits[node]


@inlined
def _review(problem: Problem, work: Workspace) -> None:
    """Adapt each route's penalty to whether it is overloaded, and list the unassigned stops."""
    tally, routes = work.tally[0], work.accepted.routes
    used, cost = 0, 0.0
    tally.overloaded_for = tally.overloaded_for + 1 if tally.overloaded else 0
    growth = 1 + _PENALTY_STEP if tally.overloaded_for < _PATIENCE else 2.0
    relief = 1 - _PENALTY_STEP * _LENIENCY * tally.mean_size / len(problem.stops)
    for index in range(len(routes)):
        if routes[index].size > 0:
            used += 1
            cost += routes[index].cost
            penalty = work.penalty[index] * (growth if routes[index].excess > 0 else relief)
            work.penalty[index] = min(max(penalty, tally.least_penalty), _HIGHEST_PENALTY)
    tally.missing = 0
    for stop in range(len(problem.stops)):
        if work.accepted.visits[stop].route == NONE:
            work.missing[tally.missing] = stop
            tally.missing += 1
            cost += problem.stops[stop].prize
    tally.cost = cost  # afresh, so that rounding does not add up
    tally.mean_size = max(1.0, (len(problem.stops) - tally.missing) / max(1, used))


@entry
def adopt(problem: Problem, rules: Rules | None, work: Workspace, samples: int) -> None:
    """Accept the routes that the `next` links of the draft spell; all else of the routes is worked out."""
    state = work.draft
    for index in range(len(state.routes)):
        route = state.routes[index]
        route.size, route.load, route.distance = 0, 0.0, 0.0
        node = route.start
        while node != route.end:
            join(problem, state, index, node)
            link(problem, rules, state, route, node, state.visits[node].next)
            node = state.visits[node].next
        if rules is not None:
            drop_empty_trips(problem, rules, state, route)
        evaluate(problem, rules, state, route, samples)
        copy_route(rules, state, work.accepted, index)
