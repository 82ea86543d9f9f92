"""The steps of a `days` job: search for days, route them exactly, and put the plan together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from time import monotonic

from graphstore.arrays import I64
from schemas.problems.days import CustomerDays, DayPlan, DaysPlan, DaysProblem
from schemas.problems.vrp import SolverOptions
from schemas.problems.weekdays import day_name
from workers.context import JobContext, Progress
from workers.days.allowances import is_approximate, with_less, with_reloads
from workers.days.checker import broken_limits
from workers.days.encoding import WeekEncoding, pattern_of
from workers.days.search.solver import compile_kernels, search
from workers.days.week import Routes, Week, days_in, visit_count, with_days
from workers.days.workday import Workday
from workers.searching.budget import Budget, time_budget
from workers.vrp.job import plan_scenario
from workers.vrp.words import some_of

_FINISHING_S_PER_VISIT = 2e-4
_DRIVING_S_PER_VISIT = 3e-3  # to find the exact road to it, more than once
_LEAST_S = 0.1  # even if the time is up: a week that was not searched at all seldom keeps its limits
_ROUTING_SHARE = 0.35  # of the time, where the search only approximates the day's travel
_POLISHING_SHARE = 0.02  # where it is exact
_ROUTING_ITERATIONS_PER_PAIR = 200  # of a day's visits: enough, however much time is left
_ATTEMPT_SHARES = (0.6, 0.15, 0.15, 0.1)  # of the time, where days may have to be chosen again


class Planner:
    def __init__(
        self, problem: DaysProblem, workdays: Sequence[Workday], context: JobContext, budget: Budget
    ) -> None:
        self._problem, self._workdays, self._context, self._budget = problem, workdays, context, budget
        self.encoding = WeekEncoding(problem, workdays)
        self.week = self.encoding.week
        compile_kernels(self.week)

    def plan(
        self, share: float, fixed: I64 | None = None, start: Routes | None = None
    ) -> tuple[DaysPlan, Routes]:
        """Use a share of the time that is left. Customers with a mask in `fixed` keep to it."""
        week = self.week if fixed is None else with_days(self.week, fixed)
        fleet = (shift for workday in self._workdays for shift in workday.scenario.vehicles)
        approximate, seconds = any(map(is_approximate, fleet)), self._budget.left_s * share
        attempts = []
        for part in _ATTEMPT_SHARES if approximate and fixed is None else (1.0,):
            plan, start = self._attempt(week, start, seconds * part, approximate)
            attempts.append((plan, start))
            served = [1 - len(day.unassigned) / max(len(day.customers), 1) for day in plan.days]
            if min(served) == 1 or self._context.cancelled():
                break
            week = with_less(week, start, served)
        return min(
            attempts, key=lambda each: (sum(len(day.unassigned) for day in each[0].days), len(each[0].faults))
        )

    def _attempt(
        self, week: Week, start: Routes | None, seconds: float, approximate: bool
    ) -> tuple[DaysPlan, Routes]:
        seconds = max(seconds - _FINISHING_S_PER_VISIT * visit_count(week), _LEAST_S)
        exact = not approximate and all(day.tables.exact and not day.tables.traffic for day in self._workdays)
        with time_budget(monotonic(), None if seconds == inf else seconds) as budget:
            searching_s = seconds * (1 - (_POLISHING_SHARE if exact else _ROUTING_SHARE))
            if not exact:
                searching_s = max(
                    min(searching_s, seconds - _DRIVING_S_PER_VISIT * visit_count(week)), _LEAST_S
                )
            routes = search(week, start, searching_s, self._problem.solver.iterations, self._context)
            routed = {day.day: day for day in self._route_days(routes, budget)}
        return self._assemble(routes, routed), routes

    def _shifts(self, day: int) -> range:
        return range(self.week.first_shift[day - 1], self.week.first_shift[day])

    def _route_days(self, routes: Routes, budget: Budget) -> Iterator[DayPlan]:
        """Hand each day to the routing solver, with time in proportion to its visits."""
        visits_left, ids = sum(map(len, routes)), [customer.id for customer in self._problem.customers]
        for workday in self._workdays:
            tours = {
                self.encoding.vehicles[n]: [ids[c] for c in routes[n]] for n in self._shifts(workday.day)
            }
            names = {str(name) for stops in tours.values() for name in stops}
            if not names:
                continue
            self._context.report(Progress("routing each day", workday.day / self._problem.days))
            orders = tuple(order for order in workday.scenario.orders if str(order.id) in names)
            scenario = replace(workday.scenario, orders=orders)
            warm_start = tuple(
                with_reloads(scenario, scenario.itinerary(vehicle, stops))
                for vehicle, stops in tours.items()
                if stops
            )
            iterations = _ROUTING_ITERATIONS_PER_PAIR * len(names) ** 2
            if (asked := self._problem.solver.iterations) is not None:
                iterations = min(iterations, asked // (4 * len(self._workdays)))
            seconds = budget.left_s * len(names) / visits_left
            visits_left -= len(names)
            with time_budget(monotonic(), None if seconds == inf else seconds) as own:
                plan = plan_scenario(
                    replace(scenario, warm_start=warm_start),
                    workday.travel,
                    workday.tables,
                    SolverOptions(iterations=iterations),
                    replace(self._context, report=lambda progress: None),
                    own,
                )
            yield DayPlan(day=workday.day, **dict(plan))

    def _assemble(self, routes: Routes, routed: dict[int, DayPlan]) -> DaysPlan:
        problem = self._problem
        days = [
            routed.get(day) or DayPlan(day=day, cost=0, routes=[], unassigned=[])
            for day in range(1, problem.days + 1)
        ]
        customers = [
            CustomerDays(
                id=customer.id,
                days=list(pattern_of(mask)),
                current_days=list(problem.current_of(customer)) or None,
            )
            for customer, mask in zip(problem.customers, days_in(self.week, routes).tolist(), strict=True)
        ]
        plan = DaysPlan(
            cost=round(sum(day.cost for day in days), 6),
            days=days,
            customers=customers,
            distance_m=round(sum(day.distance_m for day in days), 6),
            duration_s=round(sum(day.duration_s for day in days), 6),
            weights_version=next(iter(routed.values())).weights_version,
            method=problem.solver.method,
            seed=self._context.seed,
        )
        plan.faults = [fault for day in days for fault in self._no_room(day)]
        plan.faults += broken_limits(problem, self._workdays, plan)
        return plan

    def _no_room(self, day: DayPlan) -> Iterator[str]:
        """A line for each limit that left visits out, in the routing plan's words for the first of them."""
        for limit in dict.fromkeys(visit.limit for visit in day.unassigned):
            visits = [visit for visit in day.unassigned if visit.limit == limit]
            names = some_of([visit.order for visit in visits])
            first = f"for {visits[0].order}, " * (len(visits) > 1)
            name = day_name(day.day, self._problem.days)
            yield f"{name}: no room was found for {names}: {first}{visits[0].detail}"
