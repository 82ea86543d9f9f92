"""Makes a route that breaks a limit sound by taking off the orders at fault."""

from collections.abc import Sequence
from dataclasses import replace

from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.vrp.checker import check_route
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.drives import Travel


def culprit(itinerary: Itinerary, position: int) -> int:
    """The order at a position among the steps, or else the nearest before it, or else the first."""
    calls = [(n, step.item) for n, step in enumerate(itinerary.steps) if step.kind != "reload"]
    return next((order for n, order in reversed(calls) if n <= position), calls[0][1])


def if_sound(scenario: Scenario, travel: Travel, itinerary: Itinerary) -> TimedRoute | None:
    """The timed route, unless it breaks a rule."""
    try:
        timed = time_route(scenario, travel, itinerary)
    except NoWay:
        return None
    return None if check_route(scenario, travel, timed.route) else timed


def without_faults(scenario: Scenario, travel: Travel, itinerary: Itinerary) -> TimedRoute | None:
    """Time a route, taking orders off it until it breaks no rule. None if no order remains."""
    while itinerary.orders:
        try:
            timed = time_route(scenario, travel, itinerary)
            faults = check_route(scenario, travel, timed.route)
            if not faults:
                return timed
            position = len(itinerary.steps) if faults[0].visit is None else timed.positions[faults[0].visit]
        except NoWay as no_way:
            position = no_way.position
        itinerary = replace(itinerary, steps=without(itinerary.steps, culprit(itinerary, position)))
    return None


def without(steps: Sequence[Step], *orders: int) -> tuple[Step, ...]:
    """Also drops a reload that no order follows."""
    kept: list[Step] = []
    for step in reversed(steps):
        if kept and kept[-1].kind != "reload" if step.kind == "reload" else step.item not in orders:
            kept.append(step)
    return tuple(reversed(kept))
