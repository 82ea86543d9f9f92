"""A delivery days problem in numbers.

Days count from 0 here, and a set of days is a mask whose lowest bit is the first day. A *shift* is one
vehicle on one day. The nodes of the matrices are the customers, then the places where shifts begin and end.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F32, F64, I64, U32, Bools

Records = NDArray[np.void]

AMPLE = 1e15  # in place of a limit that is absent

CUSTOMER = np.dtype(
    [
        ("service_s", "f8"),
        ("ready", "f8"),
        ("due", "f8"),
        ("first_pattern", "i8"),
        ("end_pattern", "i8"),
        ("current", "i8"),  # today's days, or 0
    ]
)

SHIFT = np.dtype(
    [
        ("day", "i8"),
        ("kind", "i8"),  # equal for interchangeable shifts, which stand side by side
        ("end_of_kind", "i8"),  # the next shift that is not
        ("cost_layer", "i8"),
        ("time_layer", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("fixed_cost", "f8"),
        ("waiting_cost", "f8"),  # for each second
        ("ready", "f8"),
        ("latest_start", "f8"),
        ("due", "f8"),
        ("max_duration_s", "f8"),
    ]
)


class Week(NamedTuple):
    """Times are seconds from each day's own midnight."""

    cost: F32  # (layers, from, to)
    cost_into: F32  # (layers, to, from): the same numbers, so that both ways are read along a row
    driving_s: F32  # (layers, from, to)
    customers: Records  # CUSTOMER
    demand: F64  # (customers, dimensions)
    patterns: I64  # masks
    neighbours: U32  # (customers, nearest): itself first
    shifts: Records  # SHIFT, by day
    first_shift: I64  # (days + 1,)
    capacity: F64  # (shifts, dimensions)
    day_capacity: F64  # (days, dimensions)
    unit: F64  # (dimensions,): one over the mean demand, which makes overloads comparable
    allowed: Bools  # (customers, kinds)
    max_changes: int
    has_durations: bool  # whether any limit on time applies
    has_windows: bool


Routes = list[list[int]]
"""Each shift's customers, in driving order."""


def patterns_of(week: Week, customer: int) -> I64:
    record = week.customers[customer]
    return week.patterns[record["first_pattern"] : record["end_pattern"]]


def visit_count(week: Week) -> int:
    """With each customer on its first pattern."""
    return int(np.bitwise_count(week.patterns[week.customers["first_pattern"]]).sum())


def with_days(week: Week, days: I64) -> Week:
    """The week in which each customer keeps to its entry in `days`, or chooses freely if that is 0."""
    customers, fixed = week.customers.copy(), np.flatnonzero(days)
    customers["first_pattern"][fixed] = len(week.patterns) + fixed
    customers["end_pattern"][fixed] = len(week.patterns) + fixed + 1
    patterns = np.concatenate((week.patterns, days))
    return week._replace(customers=customers, patterns=patterns, max_changes=len(customers))


def days_in(week: Week, routes: Routes) -> I64:
    days = np.zeros(len(week.customers), np.int64)
    for day, route in zip(week.shifts["day"], routes, strict=True):
        days[route] |= 1 << day
    return days


def as_flags(masks: I64, days: int) -> I64:
    """(masks, days): 1 on each day of the mask."""
    return masks[:, None] >> np.arange(days) & 1
