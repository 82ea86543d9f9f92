"""Brings the orders of one address together wherever that costs nothing.

The search does so whenever it saves something. But an address that lies on the way can be called at twice for
the same price, and no driver would do that.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, islice, permutations
from math import inf
from typing import NamedTuple

from schemas.problems.vrp_plan import seconds
from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.vrp.travel.drives import Travel
from workers.vrp.trimming import if_sound, without

_MOST_TRIALS = 300  # in one plan
_TRIALS_PER_ADDRESS = 12
_ROUNDING = 1e-7


class _Call(NamedTuple):
    """Deliveries in a row at one site."""

    vehicle: int
    steps: tuple[Step, ...]


def gather(scenario: Scenario, travel: Travel, itineraries: list[Itinerary]) -> list[Itinerary]:
    """No limit is broken, and the cost does not rise."""
    routes, trials = {itinerary.vehicle: itinerary for itinerary in itineraries}, 0
    calls = _calls(scenario, itineraries)
    for site in [site for site, own in calls.items() if len(own) > 1]:
        merged = True
        while merged and trials < _MOST_TRIALS:
            merged, concerned = False, dict.fromkeys(call.vehicle for call in calls[site])
            own = _calls(scenario, [routes[vehicle] for vehicle in concerned])[site]
            for stray, host in islice(_pairs(scenario, own), _TRIALS_PER_ADDRESS):
                trials += 1
                if merged := _merge(scenario, travel, routes, stray, host):
                    break
    return [itinerary for itinerary in routes.values() if itinerary.orders]


def _calls(scenario: Scenario, itineraries: Sequence[Itinerary]) -> dict[int | None, list[_Call]]:
    def site_of(step: Step) -> int | None:
        return scenario.orders[step.item].call.site if step.kind == "delivery" else None

    calls: dict[int | None, list[_Call]] = {}
    for itinerary in itineraries:
        for site, steps in groupby(itinerary.steps, site_of):
            if site is not None:
                calls.setdefault(site, []).append(_Call(itinerary.vehicle, tuple(steps)))
    return calls


def _pairs(scenario: Scenario, calls: Sequence[_Call]) -> Iterator[tuple[_Call, _Call]]:
    """Within a route first, and the later call into the earlier. Balance keeps orders on their vehicles."""
    for apart in (False,) if scenario.balance else (False, True):
        for host, stray in permutations(calls, 2):
            orders = [scenario.orders[step.item] for step in (*host.steps, *stray.steps)]
            movable = not apart or not any(order.pickup for order in orders)
            at_once = max(order.call.ready for order in orders) <= min(order.call.due for order in orders)
            if (host.vehicle != stray.vehicle) == apart and movable and at_once:
                yield stray, host


def _merge(
    scenario: Scenario, travel: Travel, routes: dict[int, Itinerary], stray: _Call, host: _Call
) -> bool:
    """Move the stray call behind the other, if that is sound and no dearer."""
    changed = {vehicle: routes[vehicle].steps for vehicle in (stray.vehicle, host.vehicle)}
    before = sum(_cheapest(scenario, travel, routes[vehicle])[0] for vehicle in changed)
    changed[stray.vehicle] = without([step for step in changed[stray.vehicle] if step not in stray.steps])
    steps, place = changed[host.vehicle], changed[host.vehicle].index(host.steps[-1]) + 1
    changed[host.vehicle] = (*steps[:place], *stray.steps, *steps[place:])
    after = [
        _cheapest(scenario, travel, replace(routes[vehicle], steps=own)) for vehicle, own in changed.items()
    ]
    if not sum(cost for cost, _ in after) <= before * (1 + _ROUNDING) < inf:
        return False
    routes.update({itinerary.vehicle: itinerary for _, itinerary in after})
    return True


def _cheapest(scenario: Scenario, travel: Travel, itinerary: Itinerary) -> tuple[float, Itinerary]:
    """Its cost from the start that it has, or from the one that waits least; inf if neither works."""
    if not itinerary.orders:
        return 0.0, itinerary
    trials = (if_sound(scenario, travel, each) for each in (itinerary, replace(itinerary, depart_at=None)))
    route = min((timed.route for timed in trials if timed), key=lambda route: route.cost, default=None)
    return (route.cost, replace(itinerary, depart_at=seconds(route.depart_at))) if route else (inf, itinerary)
