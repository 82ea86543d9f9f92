"""Breaks, rests and reloads, as the search for days sees them: more to carry, and less time to do it in.

Each day is routed under the real rules afterwards. One that then overflows is given less, and the days are
chosen again.
"""

from collections.abc import Sequence
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32
from schemas.problems.vrp_resolved import Itinerary, Scenario, Shift, Step
from workers.days.week import AMPLE, Routes, Week
from workers.days.workday import Workday

_SPARE_CAPACITY = 1.25  # orders do not fill trips exactly, nor visits the days evenly
_SHRINK = 0.97


class Allowance(NamedTuple):
    """How many loads a shift carries, and how long it may take over its visits."""

    trips: int
    working_s: float


def allowance(workday: Workday, shift: Shift, driving_s: F32, loads_needed: float) -> Allowance:
    """`loads_needed` is the period's demand over what the fleet holds when each shift is loaded once."""
    span_s = min(shift.max_duration_s, shift.due - shift.ready)
    trips = (
        shift.max_trips
        if span_s == inf
        else min(shift.max_trips, max(1, ceil(_SPARE_CAPACITY * loads_needed)))
    )
    owed = (pause for pause in shift.breaks if pause.owed[0] < shift.due and shift.ready < pause.owed[1])
    paused_s = sum(pause.service_s for pause in owed)
    if shift.rest and span_s < inf:
        rest, stretch_s = shift.rest, min(shift.rest.after_driving_s, shift.rest.after_work_s)
        paused_s = max(paused_s, span_s // (stretch_s + rest.duration_s) * rest.duration_s)
    if trips > 1 and shift.depot:
        round_trips = driving_s[shift.depot.site, workday.sites] + driving_s[workday.sites, shift.depot.site]
        paused_s += (trips - 1) * (shift.depot.service_s + float(np.median(round_trips)))
    return Allowance(trips, max(span_s - paused_s, span_s / 4))


def is_approximate(shift: Shift) -> bool:
    """Whether the search for days only allows for some of its rules."""
    return bool(shift.breaks or shift.rest or shift.max_trips > 1 or shift.cost_per_service_s or shift.type)


def with_reloads(scenario: Scenario, itinerary: Itinerary) -> Itinerary:
    """A reload goes before each order that no longer fits, while the vehicle has trips left."""
    vehicle, steps, trips = scenario.vehicles[itinerary.vehicle], [], 1
    load = np.zeros(len(scenario.dimensions))
    for step in itinerary.steps:
        quantity = scenario.orders[step.item].quantity
        if (load + quantity > vehicle.capacity).any() and load.any() and trips < vehicle.max_trips:
            steps.append(Step("reload"))
            load, trips = 0 * load, trips + 1
        steps.append(step)
        load += quantity
    return Itinerary(itinerary.vehicle, tuple(steps))


def with_less(week: Week, routes: Routes, served_shares: Sequence[float]) -> Week:
    """The week in which each day that overflowed takes only about as much as was served on it."""
    shifts, day_capacity = week.shifts.copy(), week.day_capacity.copy()
    for day, share in enumerate(served_shares):
        if share < 1:
            own = slice(week.first_shift[day], week.first_shift[day + 1])
            load = week.demand[[customer for route in routes[own] for customer in route]].sum(axis=0)
            day_capacity[day] = np.minimum(day_capacity[day], np.where(load > 0, load * share, AMPLE))
            hours = shifts["max_duration_s"][own]
            hours *= np.where(hours < AMPLE, _SHRINK * share, 1.0)
    return week._replace(shifts=shifts, day_capacity=day_capacity)
