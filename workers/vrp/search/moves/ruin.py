"""Ruin: adjacent string removal, from Christiaens and Vanden Berghe, "Slack Induction by String Removals".

Strings of consecutive stops leave a few routes that pass near one seed stop, which frees capacity and time in
one place.
"""

from graphstore.jit import inlined, signed
from workers.searching.rng import below, uniform
from workers.vrp.search.model.editing import drop_empty_trips, remove
from workers.vrp.search.model.evaluation import ROUGH, evaluate
from workers.vrp.search.model.layout import NONE, Problem, Rules, pasted
from workers.vrp.search.moves.tails import change_tails
from workers.vrp.search.moves.workspace import Workspace, touch

_LONGEST_STRING = 10
_SPLIT_RATE = 0.5
_TAIL_SWAP_RATE = 0.15
_TRIP_MERGE_RATE = 0.3
_MISSING_SEED_RATE = 0.2  # how often a ruin makes room around an unassigned stop
_REVIVED_NEARBY = 20  # unassigned stops among this many neighbours of the seed get another try


@pasted
def ruin(problem: Problem, rules: Rules | None, work: Workspace) -> None:
    """Fill `work.removed` around a random stop."""
    tally, visits = work.tally[0], work.draft.visits
    seed = work.seeds[below(work.stream, tally.seeds)]
    if tally.missing > 0:
        seed = _revive(problem, work, seed)
    longest = min(_LONGEST_STRING, tally.mean_size)
    strings = int(uniform(work.stream) * (4 * problem.mean_removed / (1 + longest) - 1) + 1)
    if uniform(work.stream) < _TAIL_SWAP_RATE:
        change_tails(problem, rules, work, seed)
    cut = 0
    for rank in range(problem.neighbours.shape[1]):
        stop = signed(problem.neighbours[seed, rank])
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
        evaluate(problem, rules, work.draft, changed, ROUGH)


@inlined
def _enlist(problem: Problem, work: Workspace, stop: int) -> None:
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
    _enlist(problem, work, stop)
    if uniform(work.stream) < _MISSING_SEED_RATE:
        seed = stop
    for rank in range(below(work.stream, min(_REVIVED_NEARBY, problem.neighbours.shape[1]) + 1)):
        _enlist(problem, work, signed(problem.neighbours[seed, rank]))
    return seed


@inlined
def _remove_string(problem: Problem, rules: Rules | None, work: Workspace, stop: int, longest: float) -> None:
    """Remove a string around `stop`. A split string leaves some visits in its middle."""
    visits = work.draft.visits
    route = work.draft.routes[visits[stop].route]
    length = min(int(uniform(work.stream) * min(longest, route.size) + 1), route.size)
    spared = 0
    if 1 < length < route.size and uniform(work.stream) < _SPLIT_RATE:
        spared = 1 + int((route.size - length) * uniform(work.stream) ** 2)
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
            if uniform(work.stream) < _TRIP_MERGE_RATE:  # two trips become one
                remove(problem, rules, work.draft, node)
            return
        if problem.stops[node].partner != NONE:
            remove(problem, rules, work.draft, problem.stops[node].partner)
    remove(problem, rules, work.draft, node)
    work.removed[tally.removed] = problem.stops[node].leader
    tally.removed += 1
