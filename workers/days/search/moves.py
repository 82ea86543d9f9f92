"""One iteration's edits: take out runs of nearby visits, and put each customer back on its cheapest days.

After Christiaens and Vanden Berghe's string removals. A customer that loses only some of its visits chooses
among the patterns that keep the others. Every edit is logged, so that a rejected iteration can be undone.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U64
from graphstore.jit import inlined, inner, signed
from workers.days.search.schedule import (
    CHANGES,
    OVERLOAD,
    OVERTIME,
    Schedule,
    add_visit,
    added_overload,
    has_moved,
    remove_visit,
)
from workers.days.search.timing import retime, time_price
from workers.days.week import Week
from workers.searching.rng import below, uniform

_MEAN_REMOVED = 10  # visits in the strings of one iteration
_ONE_DAY = 0.15  # the chance that all strings come from one day
_ALL_VISITS = 0.9  # that their customers lose their other visits too
_END_SPARING = 0.1  # that the spared middle of a string grows no longer
_BLINK = 0.01  # that a position is overlooked
_ADDED = -1  # in the log, in place of the customer that was removed


class Draft(NamedTuple):
    """What an iteration works with besides the schedule."""

    counts: I64  # of `log` and of `waiting`
    log: I64  # (edits, 3): route, position, customer
    waiting: I64  # the customers that lack visits
    keys: F64  # by which they are put in order
    offers: F64  # (days,) the price of the best position
    places: I64  # (days, 2): its route and position
    prices: F64  # for each of `totals`; that of CHANGES is for those beyond the cap
    change_cost: float  # keeps customers on today's days when nothing is gained
    stream: U64


def new_draft(week: Week, prices: F64, change_cost: float, stream: U64) -> Draft:
    customers, days = len(week.customers), len(week.day_capacity)
    return Draft(
        counts=np.zeros(2, np.int64),
        log=np.zeros((2 * customers * days, 3), np.int64),
        waiting=np.zeros(customers, np.int64),
        keys=np.zeros(customers),
        offers=np.zeros(days),
        places=np.zeros((days, 2), np.int64),
        prices=prices,
        change_cost=change_cost,
        stream=stream,
    )


@inlined
def _log(draft: Draft, route: int, position: int, customer: int) -> None:
    edit = draft.log[draft.counts[0]]
    edit[0], edit[1], edit[2] = route, position, customer
    draft.counts[0] += 1


@inlined
def retime_edited(week: Week, schedule: Schedule, draft: Draft) -> None:
    for edit in range(draft.counts[0] if week.has_durations else 0):
        retime(week, schedule, draft.log[edit, 0])


@inner
def undo(week: Week, schedule: Schedule, draft: Draft) -> None:
    for edit in range(draft.counts[0] - 1, -1, -1):
        route, position, customer = draft.log[edit, 0], draft.log[edit, 1], draft.log[edit, 2]
        if customer == _ADDED:
            remove_visit(week, schedule, route, position)
        else:
            add_visit(week, schedule, route, position, customer)
    retime_edited(week, schedule, draft)


@inner
def _remove_string(week: Week, schedule: Schedule, draft: Draft, day: int, around: int, length: int) -> None:
    """Remove `length` visits near that to `around`. Longer runs sometimes spare a few in their middle."""
    route, position, stream = signed(schedule.route_of[day, around]), 1, draft.stream
    size, spared, spared_after = schedule.routes[route]["size"], 0, length
    while schedule.stops[route, position] != around:
        position += 1
    if length > 1:
        if length < size and uniform(stream) < 0.5:
            spared, spared_after = 1, 1 + below(stream, length - 1)
            while length + spared < size and uniform(stream) > _END_SPARING:
                spared += 1
        lowest = max(1, position - length - spared + 1)
        position = lowest + below(stream, min(position, size - length - spared + 1) - lowest + 1)
    for removed in range(length):
        position += spared if removed == spared_after else 0
        customer, known = signed(schedule.stops[route, position]), False
        for turn in range(draft.counts[1]):
            known |= draft.waiting[turn] == customer
        if not known:
            draft.waiting[draft.counts[1]] = customer
            draft.counts[1] += 1
        _log(draft, route, position, customer)
        remove_visit(week, schedule, route, position)


@inlined
def _any_day(days: int, stream: U64) -> int:
    chosen, seen, day = 0, 0, 0
    while days >> day:
        if days >> day & 1:
            seen += 1
            chosen = day if seen == 1 or below(stream, seen) == 0 else chosen
        day += 1
    return chosen


@inner
def ruin(week: Week, schedule: Schedule, draft: Draft, longest: float) -> None:
    """Remove one run from each of a few routes near a customer, on one of its days or on any."""
    stream, seed = draft.stream, below(draft.stream, len(week.customers))
    draft.counts[0] = draft.counts[1] = 0
    days = 1 << _any_day(schedule.days_of[seed], stream) if uniform(stream) < _ONE_DAY else -1
    strings = 1 + int(uniform(stream) * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    for customer in week.neighbours[seed]:
        if not strings:
            break
        if not schedule.days_of[customer] & days:
            continue
        day = _any_day(schedule.days_of[customer] & days, stream)
        route, intact = schedule.route_of[day, customer], True
        for edit in range(draft.counts[0]):
            intact &= draft.log[edit, 0] != route
        if intact:
            length = 1 + int(uniform(stream) * min(schedule.routes[route]["size"], longest))
            _remove_string(week, schedule, draft, day, signed(customer), length)
            strings -= 1
    if uniform(stream) < _ALL_VISITS:
        for turn in range(draft.counts[1]):
            customer = draft.waiting[turn]
            choice = week.customers[customer]["end_pattern"] - week.customers[customer]["first_pattern"]
            for day in range(len(draft.offers) if choice > 1 else 0):
                if schedule.days_of[customer] >> day & 1:
                    _remove_string(week, schedule, draft, day, customer, signed(1))
    retime_edited(week, schedule, draft)


@inlined
def _best_position(
    week: Week, schedule: Schedule, draft: Draft, route: int, customer: int, limit: float
) -> tuple[float, int]:
    """The cheapest position in a route and its price, or position 0 if none is below `limit`."""
    layer, stops, legs = week.shifts[route]["cost_layer"], schedule.stops[route], schedule.legs[route]
    into, out, best = week.cost_into[layer, customer], week.cost[layer, customer], 0
    for at in range(schedule.routes[route]["size"] + 1):
        before, after = stops[np.uint32(at)], stops[np.uint32(at + 1)]
        price = np.float64(into[before] + out[after] - legs[np.uint32(at)])
        if price < limit:
            if week.has_durations:
                price += time_price(week, schedule, route, before, customer, after, draft.prices[OVERTIME])
            if price < limit and (limit == np.inf or uniform(draft.stream) > _BLINK):
                limit, best = price, at + 1
    return limit, best


@inlined
def _make_offer(week: Week, schedule: Schedule, draft: Draft, day: int, customer: int) -> None:
    """Routes with room go first, because their offer rules out most of the full ones unseen."""
    best = np.inf
    for full in range(2):
        following = week.first_shift[day]
        while following < week.first_shift[day + 1]:
            route, shift = following, week.shifts[following]
            following = route + 1 if schedule.routes[route]["ever_used"] else shift["end_of_kind"]
            overload = added_overload(week, schedule.load, week.capacity, route, customer, 1.0)
            penalty = draft.prices[OVERLOAD] * overload
            if (overload > 0) == full and penalty < best and week.allowed[customer, shift["kind"]]:
                price, position = _best_position(week, schedule, draft, route, customer, best - penalty)
                if position:
                    best, draft.places[day, 0], draft.places[day, 1] = price + penalty, route, position
    overload = added_overload(week, schedule.day_load, week.day_capacity, day, customer, 1.0)
    draft.offers[day] = best + draft.prices[OVERLOAD] * overload


@inner
def insert(week: Week, schedule: Schedule, draft: Draft, customer: int) -> None:
    """Give a customer the visits that it lacks, by the cheapest pattern."""
    record, kept = week.customers[customer], schedule.days_of[customer]
    change_price = 0.0
    if record["current"] and not has_moved(week, customer, kept):
        at_cap = schedule.totals[CHANGES] >= week.max_changes
        change_price = draft.change_cost + (draft.prices[CHANGES] if at_cap else 0.0)
    best, chosen, offered = np.inf, 0, kept
    count = record["end_pattern"] - record["first_pattern"]
    first = below(draft.stream, count)  # so that equal patterns, such as those of empty days, take turns
    for turn in range(first, first + count):
        pattern = week.patterns[record["first_pattern"] + (turn if turn < count else turn - count)]
        if kept & ~pattern:
            continue
        price = 0.0 if pattern == record["current"] else change_price
        for day in range(len(draft.offers)):
            if (pattern & ~kept) >> day & 1 and price < best:
                if not offered >> day & 1:
                    _make_offer(week, schedule, draft, day, customer)
                    offered |= 1 << day
                price += draft.offers[day]
        if price < best:
            best, chosen = price, pattern & ~kept
    for day in range(len(draft.offers)):
        if chosen >> day & 1:
            route, position = draft.places[day, 0], draft.places[day, 1]
            _log(draft, route, position, _ADDED)
            add_visit(week, schedule, route, position, customer)
            retime(week, schedule, route)


@inner
def order_waiting(week: Week, draft: Draft) -> None:
    """At random, or the largest, the farthest or the nearest first."""
    rule, depot = below(draft.stream, 11), week.shifts[0]["start"]
    for turn in range(draft.counts[1]):
        customer = draft.waiting[turn]
        key = uniform(draft.stream)
        if rule >= 8:
            key = week.cost[0, depot, customer] * (1.0 if rule == 10 else -1.0)
        elif rule >= 4:
            key = 1e-3 * key - week.demand[customer, 0] * week.unit[0]
        while turn and draft.keys[turn - 1] > key:
            draft.keys[turn], draft.waiting[turn] = draft.keys[turn - 1], draft.waiting[turn - 1]
            turn -= 1
        draft.keys[turn], draft.waiting[turn] = key, customer
