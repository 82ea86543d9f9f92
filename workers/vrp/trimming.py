"""Makes a route that breaks a limit sound by taking off the orders at fault."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.vrp.checker import check_route
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.drives import Travel


def culprit(itinerary: Itinerary, position: int) -> int:
    """The order at a position among the steps, or else the nearest before it, or else the first."""
    calls = [(n, step.item) for n, step in enumerate(itinerary.steps) if step.kind in ("pickup", "delivery")]
    return next((order for n, order in reversed(calls) if n <= position), calls[0][1])


def without_faults(
    scenario: Scenario, travel: Travel, itinerary: Itinerary, overlook: str = ""
) -> TimedRoute | None:
    """Time a route, taking orders off it until it breaks no rule but `overlook`. None if no order remains."""
    has_start = scenario.vehicles[itinerary.vehicle].start is not None
    while any(step.kind == "delivery" for step in itinerary.steps):
        try:
            timed = time_route(scenario, travel, itinerary)
            faults = [fault for fault in check_route(scenario, travel, timed.route) if fault.rule != overlook]
            if not faults:
                return timed
            position = len(itinerary.steps) if faults[0].visit is None else faults[0].visit - has_start
        except NoWay as no_way:
            position = no_way.position
        itinerary = replace(itinerary, steps=_without(itinerary.steps, culprit(itinerary, position)))
    return None


def _without(steps: Sequence[Step], order: int) -> tuple[Step, ...]:
    """Also drops a reload that no order follows."""
    kept: list[Step] = []
    for step in reversed(steps):
        following = next((later.kind for later in reversed(kept) if later.kind != "break"), "reload")
        if step.kind == "break" or (following != "reload" if step.kind == "reload" else step.item != order):
            kept.append(step)
    return tuple(reversed(kept))
