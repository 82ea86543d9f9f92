"""From travel tables to routes that keep their limits when driven exactly.

The search works on tables, which on roads are approximate. So after the main search each route is driven for
real. One that breaks a limit first leaves earlier. Failing that, the limit is tightened by the error that was
seen and a short search mends the plan. What is still wrong after a few such rounds loses the stop at fault.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf
from time import monotonic

from schemas.problems.vrp import SolverOptions
from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.context import JobContext, Progress
from workers.searching.budget import Budget
from workers.searching.stopping import StopRule
from workers.vrp.checker import Violation, check_route
from workers.vrp.encoding import Encoding
from workers.vrp.margins import Margins, with_grace
from workers.vrp.search.solver import solve
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.drives import Travel
from workers.vrp.travel.tables import Tables, layer_owners
from workers.vrp.trimming import culprit, without_faults

_MENDING_ROUNDS = 4
_GRACES_S = (120.0, 300.0, 600.0, 1_200.0, 2_400.0, 4_800.0, inf)  # how late an order may be, tried in turn
_GRACE_ITERATIONS = 3_000
_PLAN_COST_S = 1e-4  # to time, check and present one stop, apart from finding its route
_SAMPLE_DRIVES = 8


class Rounds:
    def __init__(
        self,
        scenario: Scenario,
        travel: Travel,
        tables: Tables,
        options: SolverOptions,
        context: JobContext,
        budget: Budget,
    ) -> None:
        self._scenario, self._travel, self._tables = scenario, travel, tables
        self._options, self._context, self._budget = options, context, budget
        self._target = replace(scenario, allow_late=False)  # with the grace given so far
        self._margins = Margins(scenario, approximate=not tables.exact)
        self._orders = self._on_map()
        self.iterations = 0

    def run(self) -> list[TimedRoute]:
        if not self._orders:
            return []
        baseline = self._options.method == "paper-ga"
        left_s = max(self._budget.left_s - self._finishing_s(), self._budget.left_s / 3)
        left_s *= 0.8 if self._scenario.allow_late else 1.0
        itineraries = self._evolve(left_s) if baseline else self._main_search(left_s)
        self._context.report(Progress("timing the routes"))
        if not baseline:
            itineraries = self._mend(self._serve_late(self._without_margins(itineraries)))
        kept = (without_faults(self._scenario, self._travel, itinerary) for itinerary in itineraries)
        return [timed for timed in kept if timed]

    def _on_map(self) -> list[int]:
        owners = layer_owners(self._scenario).values()
        return [
            index
            for index, order in enumerate(self._scenario.orders)
            if order.has_position
            and not all(self._travel.off_map(vehicle, order.call.site or 0) for vehicle in owners)
        ]

    def _finishing_s(self) -> float:
        """The time to keep back for what follows the main search."""
        orders, vehicle = self._scenario.orders, self._scenario.vehicles[0]
        if self._tables.exact:
            return len(orders) * _PLAN_COST_S
        sites = [orders[order].call.site or 0 for order in self._orders[: _SAMPLE_DRIVES + 1]]
        taken = [0.0]
        for origin in sites[1:]:
            durations = self._tables.duration[self._tables.layer(vehicle), origin]
            near = int(durations.argsort()[min(10 + len(durations) // 50, len(durations) - 1)])
            before = monotonic()
            self._travel.drive(vehicle, origin, near, vehicle.ready)
            taken.append(monotonic() - before)
        drive_s = sorted(taken)[len(taken) // 2]
        return 0.15 + len(orders) * (8 * _PLAN_COST_S + 4 * drive_s)

    def _encoding(self) -> Encoding:
        return Encoding(self._margins.applied(self._target), self._tables, self._orders)

    def _trimmed(self, itineraries: Iterable[Itinerary]) -> list[Itinerary]:
        """The search would dissolve a whole route for one fault. Breaks it places itself."""
        seen = self._margins.applied(self._target)
        trimmed = (
            without_faults(seen, self._tables, replace(each, depart_at=None), "break") for each in itineraries
        )
        return [timed.itinerary for timed in trimmed if timed]

    def _report(self, progress: Progress) -> None:
        cost = None if progress.best_cost is None else progress.best_cost / self._tables.scale
        self._context.report(replace(progress, best_cost=cost))

    def _evolve(self, seconds: float) -> list[Itinerary]:
        from workers.vrp.baseline.evolution import evolve

        encoding = self._encoding()
        context = replace(self._context, report=self._report)
        solution = evolve(encoding.instance, self._options, seconds, context)
        self.iterations = solution.iterations
        return encoding.itineraries(solution)

    def _main_search(self, seconds: float) -> list[Itinerary]:
        before = self._budget.spent_s
        encoding = self._encoding()
        seconds = max(seconds - (self._budget.spent_s - before), 0.0)
        warm_start = encoding.solution(self._trimmed(self._scenario.warm_start))
        solution = solve(
            encoding.instance,
            StopRule(None if seconds == inf else seconds, self._options.iterations),
            seed=self._context.seed,
            threads=self._context.threads,
            warm_start=warm_start if warm_start.routes else None,
            report=self._report,
            cancelled=self._context.cancelled,
        )
        self.iterations = solution.iterations
        return encoding.itineraries(solution)

    def _short_search(self, itineraries: Sequence[Itinerary], iterations: int = 0) -> list[Itinerary]:
        """With no iterations, it only moves the stops that no longer fit, and inserts what it can."""
        encoding, left_s = self._encoding(), self._budget.left_s
        stop = StopRule(None if left_s == inf else left_s / len(_GRACES_S), iterations)
        warm_start = encoding.solution(itineraries)
        solution = solve(
            encoding.instance,
            stop,
            seed=self._context.seed,
            warm_start=warm_start,
            cancelled=self._context.cancelled,
        )
        return encoding.itineraries(solution)

    def _missing(self, itineraries: Iterable[Itinerary]) -> set[int]:
        served = {step.item for each in itineraries for step in each.steps if step.kind == "delivery"}
        return {order for order in self._orders if self._scenario.orders[order].skip_cost is None} - served

    def _without_margins(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        """An order is not to be lost to a safety margin."""
        missing = self._missing(itineraries)
        return self._short_search(itineraries) if self._margins.waive(missing) else itineraries

    def _serve_late(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        for grace_s in _GRACES_S if self._scenario.allow_late else ():
            missing = self._missing(itineraries)
            if not missing:
                break
            self._target = with_grace(self._target, self._scenario, missing, grace_s)
            itineraries = self._short_search(itineraries, _GRACE_ITERATIONS)
        return itineraries

    def _mend(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        sound: dict[tuple[int, tuple[Step, ...]], Itinerary] = {}
        for attempt in range(0 if self._tables.exact else _MENDING_ROUNDS + 1):
            keys = [(itinerary.vehicle, itinerary.steps) for itinerary in itineraries]
            for key, itinerary in zip(keys, itineraries, strict=True):
                if key not in sound and (driven := self._drive(itinerary)):
                    sound[key] = driven
            round_s = len(self._orders) * 4 * _PLAN_COST_S
            out_of_time = attempt > 0 and (self._budget.left_s <= round_s or self._context.cancelled())
            if all(key in sound for key in keys) or attempt == _MENDING_ROUNDS or out_of_time:
                return [sound.get(key, itinerary) for key, itinerary in zip(keys, itineraries, strict=True)]
            kept = [sound[key] for key in keys if key in sound]
            kept += self._trimmed(
                each for key, each in zip(keys, itineraries, strict=True) if key not in sound
            )
            itineraries = self._serve_late(self._short_search(kept))
        return itineraries

    def _drive(self, itinerary: Itinerary) -> Itinerary | None:
        """The itinerary with a start that works; if none does, its errors are noted in the margins."""
        try:
            timed = time_route(self._target, self._travel, itinerary)
            faults = check_route(self._target, self._travel, timed.route)
            if not faults:
                return itinerary
            if earlier := self._leave_earlier(timed, faults):
                return earlier
            self._margins.learn(timed, time_route(self._target, self._tables, itinerary), faults)
        except NoWay as no_way:
            self._orders.remove(culprit(itinerary, no_way.position))
        return None

    def _leave_earlier(self, timed: TimedRoute, faults: Sequence[Violation]) -> Itinerary | None:
        itinerary = timed.itinerary
        if (itinerary.depart_at or 0) <= self._target.vehicles[itinerary.vehicle].ready:
            return None
        earlier = replace(
            itinerary, depart_at=(itinerary.depart_at or 0) - 1.5 * max(f.excess for f in faults) - 5
        )
        route = time_route(self._target, self._travel, earlier).route
        return None if check_route(self._target, self._travel, route) else earlier
