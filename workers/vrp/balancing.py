"""Evens out the work of the vehicles in use, starting from the cheapest plan found.

Each round puts a band around the mean and searches with a price on work outside it. The price rises while
the plan stays uneven.
"""

from collections.abc import Callable, Sequence
from statistics import fmean

from schemas.problems.vrp_plan import BalanceReport, Route
from schemas.problems.vrp_resolved import Itinerary, Scenario, Shift
from workers.vrp.encoding import Bands
from workers.vrp.search.instance import WorkBand
from workers.vrp.searches import Searches

Search = Callable[[Sequence[Itinerary], float], list[Itinerary]]  # from these routes, for a share of the time

_ROUNDS = 3
_AIM = 0.75  # of the allowed spread, which leaves room for the mean to move
_KEPT = 0.95  # of it, by the tables' times
_PRESSURE, _GROWTH = 2.0, 3.0  # the first price, in what work costs anyway, and its rise in each round


def balance(searches: Searches, cheapest: list[Itinerary], search: Search) -> tuple[list[Itinerary], float]:
    """The cheapest even plan, or else the most even, and what it costs more than any other that was seen."""
    scenario, plans, pressure = searches.target, [_Plan(searches, cheapest)], _PRESSURE
    if not cheapest:
        return cheapest, 0.0
    for _ in range(_ROUNDS):
        searches.bands = _bands(scenario, plans[-1], pressure)
        plans.append(_Plan(searches, search(plans[-1].itineraries, 1 / _ROUNDS) or cheapest))
        pressure *= _GROWTH if plans[-1].unevenness else 1.0
    best = min(plans, key=lambda plan: (plan.loss, plan.unevenness, plan.cost))
    searches.bands = _bands(scenario, best, pressure)
    return best.itineraries, best.cost - min(plan.cost for plan in plans if plan.loss == best.loss)


def report(scenario: Scenario, routes: Sequence[Route], price: float) -> BalanceReport | None:
    """What a plan says of its balance."""
    if scenario.balance is None or not routes:
        return None
    shares = _shares(scenario, routes)
    mean = fmean(shares)
    return BalanceReport(
        by=scenario.balance.by,
        mean=round(mean, 4),
        least=round(min(shares), 4),
        most=round(max(shares), 4),
        met=all(abs(share - mean) <= scenario.balance.within * mean + 1e-9 for share in shares),
        price=round(price, 6),
    )


def _shares(scenario: Scenario, routes: Sequence[Route]) -> list[float]:
    """Each route's hours or stops, with those that are done already."""
    assert scenario.balance
    shares = []
    for route in routes:
        done = scenario.vehicles[scenario.vehicle_index[str(route.vehicle)]].done
        stops = done.stops + sum(str(stop) in scenario.order_index for stop in route.stops)
        shares.append(stops if scenario.balance.by == "stops" else (done.work_s + route.duration_s) / 3600)
    return shares


class _Plan:
    """Routes, judged by the tables."""

    def __init__(self, searches: Searches, itineraries: list[Itinerary]) -> None:
        scenario, routes = searches.target, [timed.route for timed in searches.timed(itineraries)]
        assert scenario.balance
        served = {order for itinerary in itineraries for order in itinerary.orders}
        missing = [scenario.orders[order].priority for order in searches.missing(itineraries)]
        skipped = (order.skip_cost or 0 for n, order in enumerate(scenario.orders) if n not in served)
        self.itineraries, self.shares = itineraries, _shares(scenario, routes) or [0.0]
        self.loss = sum(missing), len(missing)
        self.cost = sum(route.cost for route in routes) + sum(skipped)
        self.mean = fmean(self.shares)
        allowed = scenario.balance.within * self.mean * (1 if searches.tables.exact else _KEPT) + 1e-9
        self.unevenness = sum(max(abs(share - self.mean) - allowed, 0.0) for share in self.shares)


def _bands(scenario: Scenario, plan: _Plan, pressure: float) -> Bands:
    assert scenario.balance
    by_stops, width = scenario.balance.by == "stops", _AIM * scenario.balance.within * plan.mean
    cost = pressure * max(plan.cost, 1e-6) / max(sum(plan.shares), 1e-9)

    def band(vehicle: Shift) -> WorkBand:
        done = vehicle.done.stops if by_stops else vehicle.done.work_s / 3600
        least, most = plan.mean - width - done, plan.mean + width - done
        return WorkBand(least, most, cost, float(by_stops), 0.0 if by_stops else 1 / 3600)

    return band
