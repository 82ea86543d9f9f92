"""Translates the workdays to the numbers of a `Week`.

The search prices a drive at its weekday's mean traffic and times it at that day's worst, so that its routes
hold at any hour. Each day is routed again afterwards, on traffic as it changes.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from graphstore.arrays import F32, F64, U32
from schemas.errors import InputError
from schemas.problems.days import DaysProblem
from schemas.problems.vrp_resolved import Load, Shift
from schemas.problems.vrp_values import Key
from schemas.problems.weekdays import Pattern, numbered
from workers.days import limits
from workers.days.allowances import allowance
from workers.days.week import AMPLE, CUSTOMER, SHIFT, Records, Week
from workers.days.workday import Workday

_NEIGHBOURS = 200


@cache
def mask_of(pattern: Pattern) -> int:
    return sum(1 << (day - 1) for day in pattern)


def pattern_of(mask: int) -> Pattern:
    return tuple(day + 1 for day in range(mask.bit_length()) if mask >> day & 1)


class _Layers:
    """A stack of matrices in which equal ones are kept once."""

    def __init__(self) -> None:
        self.matrices: list[F32] = []
        self._known: dict[bytes, int] = {}

    def index(self, matrix: F32) -> int:
        index = self._known.setdefault(hashlib.sha1(matrix.data).digest(), len(self.matrices))
        if index == len(self.matrices):
            self.matrices.append(matrix)
        return index


class WeekEncoding:
    """`week`, with the id of each shift's vehicle. Raises InputError if the week is plainly impossible."""

    def __init__(self, problem: DaysProblem, workdays: Sequence[Workday]) -> None:
        self._problem, self._workdays = problem, workdays
        self._dimensions = list(dict.fromkeys(name for day in workdays for name in day.scenario.dimensions))
        self._ends: dict[str, int] = {"open": len(problem.customers)}  # the nodes after the customers
        for workday in workdays:
            for shift in workday.scenario.vehicles:
                for site in (shift.start, shift.end):
                    self._ends.setdefault(_name(workday, site), len(problem.customers) + len(self._ends))
        self._costs, self._times = _Layers(), _Layers()
        self._shifts: list[tuple[float, ...]] = []
        self._capacity: list[F64] = []
        self._allowed: list[np.ndarray] = []
        self._obstacles = np.full((len(problem.customers), problem.days), limits.NO_FLEET)
        self.vehicles: list[Key] = []
        self._most_trips: list[float] = []  # by shift, over those that it is planned with
        self._loads_needed = self._demand_over_capacity()
        for workday in workdays:
            self._add_fleet(workday)
        self.servable = (self._obstacles == limits.NO_OBSTACLE) @ (1 << np.arange(problem.days))  # masks
        self.week = self._week()
        at_most = self.week.capacity * np.array(self._most_trips)[:, None]
        limits.check_capacity(self.week._replace(capacity=at_most), self._dimensions)

    def _demand_over_capacity(self) -> float:
        """In the measure that is tightest, with each shift loaded once."""
        problem, first = self._problem, self._workdays[0]
        if all(vehicle.max_trips in (None, 1) for vehicle in problem.vehicles):
            return 1.0
        visits = [len(problem.patterns_of(customer)[0]) for customer in problem.customers]
        demand = visits @ np.array(
            [self._vector(first, order.quantity, 0) for order in first.scenario.orders]
        )
        fleet = [
            self._vector(day, shift.capacity, AMPLE)
            for day in self._workdays
            for shift in day.scenario.vehicles
        ]
        return float((demand / np.maximum(np.sum(fleet, axis=0), 1e-9)).max())

    def _vector(self, workday: Workday, load: Load, absent: float) -> F64:
        named = dict(zip(workday.scenario.dimensions, load, strict=True))
        return np.array([min(named.get(name, absent), AMPLE) for name in self._dimensions])

    def _between_nodes(self, workday: Workday, matrix: F32) -> F32:
        shifts = workday.scenario.vehicles
        known = {_name(workday, site): site or 0 for shift in shifts for site in (shift.start, shift.end)}
        sites = np.concatenate((workday.sites, [known.get(name, 0) for name in self._ends]))
        between: F32 = matrix[np.ix_(sites, sites)]
        between[:, self._ends["open"]] = 0
        return between

    def _add_fleet(self, workday: Workday) -> None:
        kinds: dict[Shift, list[Key]] = {}
        for shift in workday.scenario.vehicles:
            kinds.setdefault(replace(shift, id=0), []).append(shift.id)
        driving_s = cache(workday.driving_s)

        @cache
        def layers(layer: int, speed: float, per_m: float, per_s: float) -> tuple[int, int]:
            _, mean_s, worst_s = driving_s(layer, speed)
            cost = per_m * workday.distance_m(layer) + per_s * mean_s
            cost += 0 if workday.tables.toll is None else workday.tables.toll[layer]
            cost, worst_s = self._between_nodes(workday, cost), self._between_nodes(workday, worst_s)
            return self._costs.index(cost), self._times.index(worst_s)

        for shift, ids in kinds.items():
            layer = workday.tables.layer(shift)
            best_s, mean_s, _ = driving_s(layer, shift.speed_factor)
            trips, working_s = allowance(workday, shift, mean_s, self._loads_needed)
            record = (
                workday.day - 1,
                len(self._allowed),
                len(self._shifts) + len(ids),
                *layers(
                    layer, shift.speed_factor, shift.cost_per_m, shift.cost_per_s + shift.cost_per_driving_s
                ),
                *(self._ends[_name(workday, site)] for site in (shift.start, shift.end)),
                shift.fixed_cost,
                shift.cost_per_s,
                *(min(workday.clock(time), AMPLE) for time in (shift.ready, shift.latest_start, shift.due)),
                min(working_s, AMPLE),
            )
            self.vehicles += ids
            self._shifts += [record] * len(ids)
            self._capacity += [trips * self._vector(workday, shift.capacity, AMPLE)] * len(ids)
            self._most_trips += [shift.max_trips / trips] * len(ids)
            found = limits.obstacles(workday, shift, best_s)
            self._allowed.append(found == limits.NO_OBSTACLE)
            self._obstacles[:, workday.day - 1] = np.maximum(self._obstacles[:, workday.day - 1], found)

    def _customers(self) -> tuple[Records, list[int], int]:
        """Their records, the table of patterns, and how many of them cannot keep today's days."""
        problem, first = self._problem, self._workdays[0]
        records, forced = [], 0
        patterns: list[int] = []
        offsets: dict[tuple[Pattern, ...], int] = {}
        for customer, order, obstacles in zip(
            problem.customers, first.scenario.orders, self._obstacles, strict=True
        ):
            choice = limits.possible_patterns(problem, customer, obstacles)
            offset = offsets.setdefault(choice, len(patterns))
            if offset == len(patterns):
                patterns += map(mask_of, choice)
            current = problem.current_of(customer)
            forced += bool(current) and current not in choice
            window = first.clock(order.call.ready), min(first.clock(order.call.due), AMPLE)
            kept = mask_of(current) if current in choice else 0
            records.append(
                (order.call.setup_s + order.call.service_s, *window, offset, offset + len(choice), kept)
            )
        return np.array(records, CUSTOMER), patterns, forced

    def _day_capacity(self) -> F64:
        problem, names = self._problem, self._dimensions
        capacity = np.full((problem.days, len(names)), AMPLE)
        for n, limit in enumerate(problem.day_limits):
            amounts = limit.by_measure(names)
            if amounts.keys() - names:
                raise InputError(f"day_limits[{n}].capacity: give it in {', '.join(names)}")
            days = [day - 1 for day in numbered([limit.day], problem.days) if day <= problem.days]
            capacity[days] = np.minimum(capacity[days], [amounts.get(name, AMPLE) for name in names])
        return capacity

    def _week(self) -> Week:
        problem, first = self._problem, self._workdays[0]
        customers, patterns, forced = self._customers()
        cap = len(customers) if problem.max_changes is None else problem.max_changes
        if forced > cap:
            raise InputError(f"max_changes is {cap}, but {forced} customers cannot keep their current days")
        demand = np.array([self._vector(first, order.quantity, 0) for order in first.scenario.orders])
        cost, shifts = np.array(self._costs.matrices), np.array(self._shifts, SHIFT)
        cost_into = cost.transpose(0, 2, 1)
        has_windows = bool((customers["ready"] > 0).any() or (customers["due"] < AMPLE).any())
        return Week(
            cost=cost,
            cost_into=cost if np.array_equal(cost, cost_into) else cost_into.copy(),
            driving_s=np.array(self._times.matrices),
            customers=customers,
            demand=demand,
            patterns=np.array(patterns, np.int64),
            neighbours=_neighbours(cost[0, : len(customers), : len(customers)]),
            shifts=shifts,
            first_shift=np.searchsorted(shifts["day"], np.arange(problem.days + 1)),
            capacity=np.array(self._capacity),
            day_capacity=self._day_capacity(),
            unit=1 / np.where(demand.any(axis=0), demand.mean(axis=0), 1),
            allowed=np.column_stack(self._allowed),
            max_changes=cap - forced,
            has_durations=has_windows or bool((shifts["max_duration_s"] < AMPLE).any()),
            has_windows=has_windows,
        )


def _name(workday: Workday, site: int | None) -> str:
    """The same for a place on every day."""
    return "open" if site is None else repr(workday.scenario.sites[site])


def _neighbours(cost: F32) -> U32:
    both_ways = cost + cost.T
    np.fill_diagonal(both_ways, -1)
    return np.ascontiguousarray(np.argsort(both_ways, axis=1, kind="stable")[:, :_NEIGHBOURS], np.uint32)
