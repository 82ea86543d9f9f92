"""What one thread of the search works on."""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U64, Bools
from graphstore.jit import inlined
from workers.vrp.search.model.editing import copy_route
from workers.vrp.search.model.layout import NONE, Problem, Record, Records, Rules, State, record

# `cost` (with the prizes lost), `overloaded` (routes) and `mean_size` describe the accepted solution, and
# `forfeited` is how much more prize the draft loses. `overloaded_for` counts reviews in a row.
TALLY = record(
    "touched nearby removed missing seeds overloaded overloaded_for iterations",
    "cost best_cost forfeited mean_size least_penalty",
)
# The best insertion found: the stop goes `after` a node, and a shipment's delivery after `second`. A `reload`
# node goes just before the stop if `reload_first`, else just after.
CHOICE = record("after second reload reload_location reload_first", "cost floor blink thrift")


class Workspace(NamedTuple):
    """Moves change `draft`. Then the routes that they touched are copied to `accepted`, or back from it."""

    draft: State
    accepted: State
    best: Records  # the visits of the cheapest feasible solution seen
    tally: Records  # one record; it holds the lengths of the five lists below
    touched: I64  # routes
    nearby: I64  # routes that removed stops may go to
    removed: I64  # stops that wait to be inserted
    missing: I64  # stops that were unassigned a short while ago
    seeds: I64  # stops around which to ruin
    is_touched: Bools
    is_nearby: Bools
    spare: I64  # by vehicle type: a route that was empty when last looked at
    penalty: F64  # by route: the price of a unit of excess load
    floor: F64  # by route: positions that seemed to cost this or less have failed for the stop in hand
    choice: Records  # one record
    stream: U64


def new_workspace(problem: Problem, empty: State, stream: U64) -> Workspace:
    routes, stops = len(empty.routes), len(problem.stops)
    return Workspace(
        draft=State(*(array.copy() for array in empty)),
        accepted=State(*(array.copy() for array in empty)),
        best=empty.visits.copy(),
        tally=np.zeros(1, TALLY),
        touched=np.zeros(routes, np.int64),
        nearby=np.zeros(routes + 1, np.int64),
        removed=np.zeros(stops, np.int64),
        missing=np.zeros(stops, np.int64),
        seeds=np.zeros(stops, np.int64),
        is_touched=np.zeros(routes, bool),
        is_nearby=np.arange(routes + 1) == routes,
        spare=problem.vehicles["first_route"].copy(),
        penalty=np.zeros(routes),
        floor=np.full(routes, -np.inf),
        choice=np.zeros(1, CHOICE),
        stream=stream,
    )


@inlined
def touch(work: Workspace, route: int) -> None:
    """Call before changing a route."""
    tally = work.tally[0]
    if not work.is_touched[route]:
        work.is_touched[route] = True
        work.touched[tally.touched] = route
        tally.touched += 1


@inlined
def price(work: Workspace, route: Record, index: int) -> float:
    return route.cost + work.penalty[index] * route.excess  # type: ignore[no-any-return]


@inlined
def change(work: Workspace) -> float:
    """How much dearer the draft is than the accepted solution."""
    total: float = work.tally[0].forfeited
    for position in range(work.tally[0].touched):
        index = work.touched[position]
        total += price(work, work.draft.routes[index], index) - price(
            work, work.accepted.routes[index], index
        )
    return total


@inlined
def spare_route(problem: Problem, work: Workspace, vehicle: int) -> int:
    """An unused vehicle of the type, or NONE."""
    first, end = problem.vehicles[vehicle].first_route, problem.vehicles[vehicle].end_route
    if first < end and work.draft.routes[work.spare[vehicle]].size == 0:
        return work.spare[vehicle]  # type: ignore[no-any-return]
    for route in range(first, end):
        if work.draft.routes[route].size == 0:
            work.spare[vehicle] = route
            return route
    return NONE


@inlined
def settle(rules: Rules | None, work: Workspace, accept: bool) -> None:
    """Make the two states equal again, in time proportional to the routes that were touched."""
    tally = work.tally[0]
    source, target = (work.draft, work.accepted) if accept else (work.accepted, work.draft)
    for position in range(tally.removed):
        target.visits[work.removed[position]].route = NONE
    if rules is not None:  # deliveries of shipments and reloads also come and go
        for position in range(tally.touched):
            route = target.routes[work.touched[position]]
            node = target.visits[route.start].next
            while node != route.end:
                target.visits[node].route = NONE
                node = target.visits[node].next
    for position in range(tally.touched):
        index = work.touched[position]
        old, new = target.routes[index], source.routes[index]
        if accept:
            tally.cost += new.cost - old.cost
            tally.overloaded += (new.excess > 0) - (old.excess > 0)
        copy_route(rules, source, target, index)
        work.is_touched[index] = False
    if accept:
        tally.cost += tally.forfeited
    tally.touched, tally.removed, tally.forfeited = 0, 0, 0.0
