"""The routes of all days, as the search edits them. Limits may be broken, and the excess is kept count of."""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I32, I64, U32
from graphstore.jit import inlined
from workers.days.week import Records, Week

COST, OVERLOAD, OVERTIME, CHANGES = range(4)  # the entries of `totals`

ROUTE = np.dtype(
    [
        ("size", "i8"),
        ("ever_used", "i8"),  # shifts of a kind are taken in order, so one that is not stands for the rest
        ("busy_s", "f8"),  # driving and service
        ("waiting_s", "f8"),
        ("overtime_s", "f8"),
        ("timed", "i8"),  # whether the two above are up to date
    ]
)


class Schedule(NamedTuple):
    """A route's stops are its start, its `size` customers and its end. Leg i follows stop i."""

    routes: Records  # ROUTE
    stops: U32  # (shifts, customers + 2)
    legs: F32  # the same shape: costs. An empty route's is minus its fixed cost, which a first visit pays
    load: F64  # (shifts, dimensions)
    day_load: F64  # (days, dimensions)
    route_of: I32  # (days, customers)
    days_of: I64  # (customers,) masks
    totals: F64
    spans: F64  # (days, customers, 2, 4): the route up to and from each visit, as `timing` keeps them


def empty_schedule(week: Week) -> Schedule:
    shifts, customers, days = len(week.shifts), len(week.customers), len(week.day_capacity)
    stops, legs = np.zeros((shifts, customers + 2), np.uint32), np.zeros((shifts, customers + 2), np.float32)
    stops[:, 0], stops[:, 1], legs[:, 0] = (
        week.shifts["start"],
        week.shifts["end"],
        -week.shifts["fixed_cost"],
    )
    return Schedule(
        routes=np.zeros(shifts, ROUTE),
        stops=stops,
        legs=legs,
        load=np.zeros_like(week.capacity),
        day_load=np.zeros_like(week.day_capacity),
        route_of=np.zeros((days, customers), np.int32),
        days_of=np.zeros(customers, np.int64),
        totals=np.zeros(4),
        spans=np.zeros((days, customers, 2, 4)),
    )


@inlined
def added_overload(week: Week, load: F64, capacity: F64, row: int, customer: int, sign: float) -> float:
    """By how much a route's or a day's overload grows when the customer's demand is added `sign` times."""
    added = 0.0
    for dimension in range(len(week.unit)):
        excess = load[row, dimension] - capacity[row, dimension]
        after = excess + sign * week.demand[customer, dimension]
        added += (max(after, 0.0) - max(excess, 0.0)) * week.unit[dimension]
    return added


@inlined
def added_busy_s(week: Week, route: int, before: int, customer: int, after: int, alone: bool) -> float:
    layer, driving_s = week.shifts[route]["time_layer"], week.driving_s
    added = week.customers[customer]["service_s"] + driving_s[layer, before, customer]
    added += driving_s[layer, customer, after]
    return float(added if alone else added - driving_s[layer, before, after])


@inlined
def has_moved(week: Week, customer: int, days: int) -> int:
    """1 if the days differ from today's, other than by visits that wait to be put back."""
    record = week.customers[customer]
    moved = days & ~record["current"] != 0
    if days and days != record["current"] and not moved:
        for index in range(record["first_pattern"], record["end_pattern"]):
            moved |= week.patterns[index] == days
    return int(moved)


@inlined
def _book(week: Week, schedule: Schedule, route: int, customer: int, sign: float) -> None:
    day = week.shifts[route]["day"]
    schedule.totals[OVERLOAD] += added_overload(week, schedule.load, week.capacity, route, customer, sign)
    schedule.totals[OVERLOAD] += added_overload(
        week, schedule.day_load, week.day_capacity, day, customer, sign
    )
    for dimension in range(len(week.unit)):
        schedule.load[route, dimension] += sign * week.demand[customer, dimension]
        schedule.day_load[day, dimension] += sign * week.demand[customer, dimension]
    days = schedule.days_of[customer]
    schedule.days_of[customer] = days ^ 1 << day
    schedule.route_of[day, customer] = route
    schedule.routes[route]["timed"] = 0
    if week.customers[customer]["current"]:
        schedule.totals[CHANGES] += has_moved(week, customer, days ^ 1 << day) - has_moved(
            week, customer, days
        )


@inlined
def add_visit(week: Week, schedule: Schedule, route: int, position: int, customer: int) -> None:
    """Make the customer stop number `position`, from 1."""
    stops, legs, state = schedule.stops[route], schedule.legs[route], schedule.routes[route]
    before, after, layer = stops[position - 1], stops[position], week.shifts[route]["cost_layer"]
    for at in range(state["size"] + 1, position - 1, -1):
        stops[np.uint32(at + 1)], legs[np.uint32(at + 1)] = stops[np.uint32(at)], legs[np.uint32(at)]
    schedule.totals[COST] -= legs[position - 1]
    stops[position] = customer
    legs[position - 1] = week.cost_into[layer, customer, before]
    legs[position] = week.cost[layer, customer, after]
    schedule.totals[COST] += np.float64(legs[position - 1]) + legs[position]
    if week.has_durations:
        state["busy_s"] += added_busy_s(week, route, before, customer, after, state["size"] == 0)
    state["size"] += 1
    state["ever_used"] = 1
    _book(week, schedule, route, customer, 1.0)


@inlined
def remove_visit(week: Week, schedule: Schedule, route: int, position: int) -> None:
    stops, legs, state = schedule.stops[route], schedule.legs[route], schedule.routes[route]
    before, customer, after = stops[position - 1], stops[position], stops[position + 1]
    shift = week.shifts[route]
    schedule.totals[COST] -= np.float64(legs[position - 1]) + legs[position]
    state["size"] -= 1
    for at in range(position, state["size"] + 2):
        stops[np.uint32(at)], legs[np.uint32(at)] = stops[np.uint32(at + 1)], legs[np.uint32(at + 1)]
    legs[position - 1] = (
        week.cost[shift["cost_layer"], before, after] if state["size"] else -shift["fixed_cost"]
    )
    schedule.totals[COST] += legs[position - 1]
    if week.has_durations:
        state["busy_s"] -= added_busy_s(week, route, before, customer, after, state["size"] == 0)
    _book(week, schedule, route, customer, -1.0)
