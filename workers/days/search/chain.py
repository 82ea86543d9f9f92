"""Simulated annealing over patterns and routes. Each limit has a price, which rises while it is broken."""

import math
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U32
from graphstore.jit import inlined, kernel, signed
from workers.days.search.moves import Draft, insert, new_draft, order_waiting, ruin, undo
from workers.days.search.schedule import (
    CHANGES,
    COST,
    OVERLOAD,
    Schedule,
    add_visit,
    empty_schedule,
)
from workers.days.search.timing import retime
from workers.days.week import Routes, Week
from workers.searching.rng import new_stream, uniform

_LONGEST_STRING = 10
_TIME_WITHIN_LIMIT = 0.3  # the share of iterations in which a price aims to keep its limit
_PRICE_STEP = 1e-3
_URGENCY = 50  # prices rise so much faster until a first schedule keeps every limit
_TOLERANCE = 1e-5


class Found(NamedTuple):
    """Of two, the lesser is the better. `excess` is 0 if every limit is kept."""

    excess: float
    cost: float
    routes: Routes


class _Best(NamedTuple):
    score: F64  # excess and cost
    size: I64  # (shifts,)
    stops: U32


@inlined
def _excess(week: Week, schedule: Schedule, limit: int) -> float:
    excess = schedule.totals[limit] - (week.max_changes if limit == CHANGES else 0)
    return float(excess) if excess > _TOLERANCE else 0.0


@inlined
def _score(week: Week, schedule: Schedule, change_cost: float, prices: F64) -> tuple[float, float]:
    """The broken limits at those prices, and the cost."""
    excess = 0.0
    for limit in range(OVERLOAD, CHANGES + 1):
        excess += prices[limit] * _excess(week, schedule, limit)
    return excess, schedule.totals[COST] + change_cost * schedule.totals[CHANGES]


@inlined
def _keep_if_best(week: Week, schedule: Schedule, draft: Draft, usual_prices: F64, best: _Best) -> None:
    excess, cost = _score(week, schedule, draft.change_cost, usual_prices)
    if excess < best.score[0] or (excess == best.score[0] and cost < best.score[1] - _TOLERANCE):
        best.score[0], best.score[1] = excess, cost
        for route in range(len(best.size)):
            best.size[route] = schedule.routes[route]["size"]
            for at in range(best.size[route]):
                best.stops[route, at] = schedule.stops[route, at + 1]


@kernel(_nrt=False)
def _fill(week: Week, schedule: Schedule, draft: Draft, usual_prices: F64, best: _Best) -> None:
    """Fill an empty schedule with the routes in `best`, and insert the visits that they lack."""
    for route in range(len(best.size)):
        for at in range(best.size[route]):
            add_visit(week, schedule, route, at + 1, signed(best.stops[route, at]))
        retime(week, schedule, route)
    draft.counts[1] = len(week.customers)
    for customer in range(len(week.customers)):
        draft.waiting[customer] = customer
    order_waiting(week, draft)
    for turn in range(draft.counts[1]):
        insert(week, schedule, draft, draft.waiting[turn])
    _keep_if_best(week, schedule, draft, usual_prices, best)


@kernel(_nrt=False)
def _iterate(
    week: Week, schedule: Schedule, draft: Draft, usual_prices: F64, best: _Best, iterations: int, heat: float
) -> None:
    visits, used = 0, 0
    for route in range(len(best.size)):
        visits += schedule.routes[route]["size"]
        used += schedule.routes[route]["size"] > 0
    for _ in range(iterations):
        excess, cost = _score(week, schedule, draft.change_cost, draft.prices)
        bar = excess + cost - heat * math.log(1 - uniform(draft.stream))
        ruin(week, schedule, draft, min(_LONGEST_STRING, visits / used))
        order_waiting(week, draft)
        for turn in range(draft.counts[1]):
            insert(week, schedule, draft, draft.waiting[turn])
            excess, cost = _score(week, schedule, draft.change_cost, draft.prices)
            if excess + cost > bar:  # further insertions would only add to it
                undo(week, schedule, draft)
                break
        _keep_if_best(week, schedule, draft, usual_prices, best)
        for limit in range(OVERLOAD, CHANGES + 1):
            step = _TIME_WITHIN_LIMIT - (_excess(week, schedule, limit) == 0)
            step *= _URGENCY if step > 0 and best.score[0] else 1
            price = draft.prices[limit] * (1 + _PRICE_STEP * step)
            draft.prices[limit] = min(max(price, usual_prices[limit] * 1e-2), usual_prices[limit] * 1e4)


class Chain:
    """One annealing run, which can be paused."""

    def __init__(self, week: Week, routes: Routes | None, seed: int) -> None:
        self._week, self._schedule = week, empty_schedule(week)
        self._step, step_s = _typical_step(week)
        self._usual_prices = self._step * np.array([0, 10, 10 / step_s, 10])
        self._draft = new_draft(week, self._usual_prices.copy(), 0.01 * self._step, new_stream(seed))
        size, stops = np.zeros(len(week.shifts), np.int64), np.zeros(self._schedule.stops.shape, np.uint32)
        by_kind = sorted(zip(week.shifts["kind"], routes or [], strict=False), key=lambda x: (x[0], not x[1]))
        for shift, (_, route) in enumerate(by_kind):
            size[shift], stops[shift, : len(route)] = len(route), route
        self._best = _Best(np.full(2, np.finfo(np.float64).max), size, stops)
        _fill(week, self._schedule, self._draft, self._usual_prices, self._best)

    def run(self, iterations: int, heat: float) -> None:
        """`heat` is the temperature, in typical steps."""
        heat *= self._step
        _iterate(self._week, self._schedule, self._draft, self._usual_prices, self._best, iterations, heat)

    def score(self) -> tuple[float, float]:
        """The excess and the cost of the best schedule so far."""
        return self._best.score.item(0), self._best.score.item(1)

    def found(self) -> Found:
        _, size, stops = self._best
        return Found(*self.score(), [row[:count].tolist() for row, count in zip(stops, size, strict=True)])


def _typical_step(week: Week) -> tuple[float, float]:
    """The cost and the time of going from a customer to one nearby, which set the scale of all prices."""
    near = week.neighbours[:, 1:9]
    customers = np.arange(len(near))[:, None]
    steps = [matrix[0, customers, near] for matrix in (week.cost, week.driving_s)]
    cost, driving_s = (float(step.mean()) if step.any() else 1.0 for step in steps)
    return cost, driving_s + float(week.customers["service_s"].mean())
