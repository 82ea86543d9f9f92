"""From travel tables to routes that keep their limits when driven exactly.

The search works on tables, which on roads are approximate. So after the main search each route is driven for
real. One that breaks a limit first leaves earlier. Failing that, the limit is tightened by the error that was
seen and a short search mends the plan. What is still wrong after a few such rounds loses the stop at fault.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf
from time import monotonic

from schemas.problems.vrp import SolverOptions
from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.context import JobContext, Progress
from workers.searching.budget import Budget
from workers.vrp.balancing import balance
from workers.vrp.checker import check_route
from workers.vrp.gathering import gather
from workers.vrp.margins import with_grace
from workers.vrp.searches import Searches
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.drives import Travel
from workers.vrp.travel.tables import Tables, layer_owners
from workers.vrp.trimming import culprit, without_faults
from workers.vrp.violation import Violation

_MENDING_ROUNDS = 4
_GRACES_S = (120.0, 300.0, 600.0, 1_200.0, 2_400.0, 4_800.0, inf)  # how late an order may be, tried in turn
_GRACE_ITERATIONS = 3_000
_PLAN_COST_S = 1e-4  # to time, check and present one stop, apart from finding its route
_SAMPLE_DRIVES = 8
_SCOUTING_SHARE = 0.1  # of the search, to see what margins a chance takes
_BALANCING_SHARE = 0.4


class Rounds:
    """One plan in the making."""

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
        self.searches = Searches(scenario, tables, self._on_map(), context, budget)
        self.balance_price = 0.0
        self._sound: dict[tuple[int, tuple[Step, ...]], TimedRoute] = {}

    def run(self) -> list[TimedRoute]:
        searches = self.searches
        if not searches.orders:
            return []
        left_s = max(self._budget.left_s - self._finishing_s(), self._budget.left_s / 3)
        left_s *= 0.8 if self._scenario.allow_late else 1.0
        if self._options.method == "paper-ga":
            itineraries = searches.baseline(left_s, self._options)
        else:
            itineraries = self._search(left_s)
            self._context.report(Progress("timing the routes"))
            itineraries = self._serve_late(self._without_margins(itineraries))
            itineraries = self._mend(
                gather(searches.margins.applied(searches.target), self._tables, itineraries)
            )
        return [timed for timed in map(self._final, itineraries) if timed]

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
        sites = [orders[order].call.site or 0 for order in self.searches.orders[: _SAMPLE_DRIVES + 1]]
        taken = [0.0]
        for origin in sites[1:]:
            durations = self._tables.duration[self._tables.layer(vehicle), origin]
            near = int(durations.argsort()[min(10 + len(durations) // 50, len(durations) - 1)])
            before = monotonic()
            self._travel.drive(vehicle, origin, near, vehicle.ready)
            taken.append(monotonic() - before)
        drive_s = sorted(taken)[len(taken) // 2]
        return 0.15 + len(orders) * (8 * _PLAN_COST_S + 4 * drive_s)

    def _search(self, seconds: float) -> list[Itinerary]:
        """The main search. A chance of being on time needs another before it, and balance more after it."""
        searches, scenario, counted = self.searches, self._scenario, self._options.iterations
        until_s, left = self._budget.spent_s + seconds, 1.0

        def search(start: Sequence[Itinerary], share: float) -> list[Itinerary]:
            nonlocal left
            own_s = max(until_s - self._budget.spent_s, 0.0) * min(share / left, 1.0)
            left = max(left - share, 1e-9)
            return searches.long(start, own_s, None if counted is None else ceil(counted * share))

        if scenario.on_time_chance is not None:
            scouted = search(searches.trimmed(scenario.warm_start), _SCOUTING_SHARE)
            searches.margins.estimate(searches.timed(scouted))
        found = search(
            searches.trimmed(scenario.warm_start), left - _BALANCING_SHARE * bool(scenario.balance)
        )
        if scenario.balance:
            found, self.balance_price = balance(
                searches, found, lambda start, share: search(start, share * _BALANCING_SHARE)
            )
        return found

    def _without_margins(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        """No order is lost to a margin: first its own and the vehicles' give way, then the others'."""
        searches = self.searches
        if not searches.margins.waive(searches.missing(itineraries)):
            return itineraries
        known, fuller = {each.steps for each in itineraries}, searches.short(itineraries)
        if searches.missing(fuller) and searches.margins.forgo(searches.orders):
            fuller = searches.short(fuller)
        searches.margins.restore(but_for=[each for each in fuller if each.steps not in known])
        return fuller

    def _serve_late(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        searches = self.searches
        for grace_s in _GRACES_S if self._scenario.allow_late else ():
            missing = searches.missing(itineraries)
            if not missing:
                break
            searches.target = with_grace(searches.target, self._scenario, missing, grace_s)
            itineraries = searches.short(itineraries, _GRACE_ITERATIONS)
        return itineraries

    def _mend(self, itineraries: list[Itinerary]) -> list[Itinerary]:
        searches = self.searches
        for attempt in range(_MENDING_ROUNDS + 1):
            target = searches.margins.noted(searches.target)
            sound: list[Itinerary] = []
            faulty: list[Itinerary] = []
            for itinerary in itineraries:
                timed = self._sound.get((itinerary.vehicle, itinerary.steps)) or self._drive(
                    target, itinerary
                )
                if timed:
                    self._sound[itinerary.vehicle, itinerary.steps] = timed
                (sound if timed else faulty).append(timed.itinerary if timed else itinerary)
            round_s = len(searches.orders) * 4 * _PLAN_COST_S
            out_of_time = attempt > 0 and (self._budget.left_s <= round_s or self._context.cancelled())
            if not faulty or attempt == _MENDING_ROUNDS or out_of_time:
                return sound + faulty
            mended = searches.short(sound + searches.trimmed(faulty))
            if lost := searches.missing(mended) - searches.missing(itineraries):
                mended = searches.short(mended, _GRACE_ITERATIONS)
                if searches.margins.forgo(searches.missing(mended) & lost):
                    mended = searches.short(mended)
            itineraries = self._serve_late(mended)
        return itineraries

    def _faults(self, target: Scenario, timed: TimedRoute) -> list[Violation]:
        return check_route(target, self._travel, timed.route) + self.searches.margins.shortfalls(timed)

    def _drive(self, target: Scenario, itinerary: Itinerary) -> TimedRoute | None:
        """The route from a start that works; if none does, its errors are noted in the margins."""
        try:
            timed = time_route(target, self._travel, itinerary)
            if not (faults := self._faults(target, timed)):
                return timed
            if (itinerary.depart_at or 0) > target.vehicles[itinerary.vehicle].ready:
                depart_at = (itinerary.depart_at or 0) - 1.5 * max(fault.excess for fault in faults) - 5
                earlier = time_route(target, self._travel, replace(itinerary, depart_at=depart_at))
                if not self._faults(target, earlier):
                    return earlier
            self.searches.margins.learn(timed, time_route(target, self._tables, itinerary), faults)
        except NoWay as no_way:
            self.searches.orders.remove(culprit(itinerary, no_way.position))
        return None

    def _final(self, itinerary: Itinerary) -> TimedRoute | None:
        """Against the problem's own limits, so that lateness shows."""
        timed = self._sound.get((itinerary.vehicle, itinerary.steps))
        if timed and self.searches.target.orders is self._scenario.orders:
            return timed
        return without_faults(self.searches.margins.noted(self._scenario), self._travel, itinerary)
