"""Proves a week impossible, naming the day and the limit, before any search."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from graphstore.arrays import F64, I64
from schemas.errors import InputError
from schemas.problems.days import Customer, DaysProblem
from schemas.problems.vrp_resolved import Shift
from schemas.problems.weekdays import Pattern, day_name, pattern_name
from workers.days.week import Week, as_flags, patterns_of
from workers.days.workday import Workday
from workers.vrp.search.instance import UNREACHABLE

NO_FLEET = 0
NO_OBSTACLE = 6
_OBSTACLES = (  # in the order in which they are tested
    "no vehicle works",
    "no vehicle has its skills",
    "its quantity is over every vehicle's capacity",
    "no road leads there and back",
    "no vehicle gets there within its time window",
    "no vehicle's shift is long enough to serve it",
)


def obstacles(workday: Workday, shift: Shift, fastest_s: np.ndarray) -> I64:
    """For each customer: the first test that the vehicle fails even with no other stop, or NO_OBSTACLE."""
    orders, sites = workday.scenario.orders, workday.sites
    out = fastest_s[shift.start, sites]
    back = 0 * out if shift.end is None else fastest_s[sites, shift.end]
    ready, due, service_s = np.array(
        [(o.call.ready, o.call.due, o.call.durations(shift.type)[1]) for o in orders]
    ).T
    begin = np.maximum(shift.ready + out.astype(np.float64), ready)
    slack = 1e-6 * (out + back)  # for the rounding of the matrices
    failures = [
        np.array([not order.skills <= shift.skills for order in orders]),
        (np.array([order.quantity for order in orders]) > shift.capacity).any(axis=1),
        workday.tables.distance[workday.tables.layer(shift), shift.start, sites] >= UNREACHABLE,
        begin - slack > due,
        (begin + service_s + back - slack > shift.due)
        | (out + service_s + back - slack > shift.max_duration_s),
    ]
    if shift.end is not None:
        failures[2] |= workday.tables.distance[workday.tables.layer(shift), sites, shift.end] >= UNREACHABLE
    return np.select(failures, range(NO_FLEET + 1, NO_OBSTACLE), NO_OBSTACLE)


def possible_patterns(problem: DaysProblem, customer: Customer, obstacle_by_day: I64) -> tuple[Pattern, ...]:
    """Those with no obstacle on any of their days. Raises InputError if that leaves none."""
    patterns = problem.patterns_of(customer)
    blocked = set((np.flatnonzero(obstacle_by_day != NO_OBSTACLE) + 1).tolist())
    if possible := tuple(filter(blocked.isdisjoint, patterns)) if blocked else patterns:
        return possible
    days_by_cause: dict[str, list[str]] = {}
    for day in sorted(blocked & set().union(*patterns)):
        days_by_cause.setdefault(_OBSTACLES[obstacle_by_day[day - 1]], []).append(day_name(day, problem.days))
    causes = "; ".join(f"on {', '.join(days)} {cause}" for cause, days in days_by_cause.items())
    raise InputError(f"the week is impossible for customer {customer.id!r}: {causes}")


def fleet_capacity(week: Week) -> F64:
    """(days, dimensions)."""
    capacity = np.zeros_like(week.day_capacity)
    np.add.at(capacity, week.shifts["day"], week.capacity)
    return capacity


def check_capacity(week: Week, dimensions: Sequence[str]) -> None:
    """Raises InputError for the fewest days that must take more than they can, whatever is chosen.

    The week's capacities must count every trip that a shift may make.
    """
    days = len(week.day_capacity)
    groups = np.array(sorted(range(1, 1 << days), key=int.bit_count))
    demand_by_choice: Counter[bytes] = Counter()
    for customer, demand in enumerate(week.demand):
        demand_by_choice[patterns_of(week, customer).tobytes()] += demand
    needed = np.zeros((len(groups), len(dimensions)))
    for choice, demand in demand_by_choice.items():
        fewest = np.full(len(groups), days)
        for pattern in np.frombuffer(choice, np.int64):
            np.minimum(fewest, np.bitwise_count(groups & pattern), out=fewest)
        needed += np.outer(fewest, demand)
    fleet, flags = fleet_capacity(week), as_flags(groups, days)
    available = flags @ np.minimum(fleet, week.day_capacity)
    for group, dimension in np.argwhere(needed > available * (1 + 1e-9))[:1]:
        chosen = np.flatnonzero(flags[group])
        limited = (week.day_capacity < fleet)[chosen, dimension].any()
        raise InputError(
            f"the week is impossible: {pattern_name((chosen + 1).tolist(), days)} must take at least "
            f"{needed[group, dimension]:.10g} ({dimensions[dimension]}), and "
            f"{'day_limits allow' if limited else 'the capacity of the fleet is'} "
            f"{available[group, dimension]:.10g}"
        )
