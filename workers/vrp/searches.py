"""Runs the search on a scenario's tables, as often as a plan needs it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf

from schemas.problems.vrp import SolverOptions
from schemas.problems.vrp_resolved import Itinerary, Scenario
from workers.context import JobContext, Progress
from workers.searching.budget import Budget
from workers.searching.stopping import StopRule
from workers.vrp.encoding import Bands, RoutingEncoding
from workers.vrp.hopeless import hopeful
from workers.vrp.margins import Margins
from workers.vrp.search.solution import Effort
from workers.vrp.search.solver import solve
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.tables import Tables
from workers.vrp.trimming import without_faults

_SHORT_SHARE = 1 / 7  # of the time that is left


class Searches:
    """Each search plans `orders` within `target`, less the `margins`, and prices work outside the `bands`."""

    def __init__(
        self, scenario: Scenario, tables: Tables, orders: list[int], context: JobContext, budget: Budget
    ) -> None:
        self.tables, self.orders, self._context, self._budget = tables, orders, context, budget
        self.target = replace(scenario, allow_late=False)  # with the grace given so far
        self.margins = Margins(scenario, approximate=not tables.exact)
        self.bands: Bands | None = None
        self.effort = Effort()  # of the long searches

    def long(self, start: Sequence[Itinerary], seconds: float, iterations: int | None) -> list[Itinerary]:
        """On all threads, with progress reports."""
        before = self._budget.spent_s
        encoding = self._encoding()
        warm_start = encoding.solution(start)
        seconds = max(seconds - (self._budget.spent_s - before), 0.0)
        solution = solve(
            encoding.instance,
            StopRule(None if seconds == inf else seconds, iterations),
            seed=self._context.seed,
            threads=self._context.threads,
            warm_start=warm_start if warm_start.routes else None,
            report=self._report,
            cancelled=self._context.cancelled,
        )
        self.effort = replace(solution.effort, iterations=self.effort.iterations + solution.effort.iterations)
        return encoding.itineraries(solution)

    def short(self, start: Sequence[Itinerary], iterations: int = 0) -> list[Itinerary]:
        """With no iterations, it only moves the stops that no longer fit, and inserts what it can."""
        encoding, left_s = self._encoding(), self._budget.left_s
        solution = solve(
            encoding.instance,
            StopRule(None if left_s == inf else left_s * _SHORT_SHARE, iterations),
            seed=self._context.seed,
            warm_start=encoding.solution(start),
            cancelled=self._context.cancelled,
        )
        return encoding.itineraries(solution)

    def baseline(self, seconds: float, options: SolverOptions) -> list[Itinerary]:
        """The paper's genetic algorithm."""
        from workers.vrp.baseline.evolution import evolve

        encoding = self._encoding()
        solution = evolve(encoding.instance, options, seconds, replace(self._context, report=self._report))
        self.effort = solution.effort
        return encoding.itineraries(solution)

    def trimmed(self, itineraries: Iterable[Itinerary]) -> list[Itinerary]:
        """Less their stops at fault. The search would dissolve a whole route for one."""
        seen = self.margins.applied(self.target)
        trimmed = (without_faults(seen, self.tables, replace(each, depart_at=None)) for each in itineraries)
        return [timed.itinerary for timed in trimmed if timed]

    def timed(self, itineraries: Iterable[Itinerary]) -> list[TimedRoute]:
        """By the tables."""
        routes = []
        for itinerary in itineraries:
            with suppress(NoWay):
                routes.append(time_route(self.target, self.tables, itinerary))
        return routes

    def missing(self, itineraries: Iterable[Itinerary]) -> set[int]:
        """The required orders that they leave out."""
        served = {order for itinerary in itineraries for order in itinerary.orders}
        return {order for order in self.orders if self.target.orders[order].skip_cost is None} - served

    def _encoding(self) -> RoutingEncoding:
        seen = self.margins.applied(self.target)
        orders = hopeful(seen, self.tables, self.orders) or self.orders[:1]
        return RoutingEncoding(seen, self.tables, orders, self.bands)

    def _report(self, progress: Progress) -> None:
        cost = None if progress.best_cost is None else progress.best_cost / self.tables.scale
        self._context.report(
            replace(progress, stage="balancing" if self.bands else progress.stage, best_cost=cost)
        )
