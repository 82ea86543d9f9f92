"""The orders that the search left out: a last try on each idle vehicle, then the reason for each."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast, get_args

from schemas.problems.vrp_plan import Limit, Unassigned
from schemas.problems.vrp_resolved import Itinerary, Scenario, Step
from workers.vrp.checker import check_route
from workers.vrp.encoding import interchangeable
from workers.vrp.shortages import Shortages
from workers.vrp.timing import NoWay, TimedRoute, time_route
from workers.vrp.travel.drives import Travel
from workers.vrp.travel.tables import Tables
from workers.vrp.trimming import if_sound
from workers.vrp.violation import Violation

# From the most basic to the most particular. The vehicle that gets furthest down the list gives the reason.
_LIMITS: tuple[Limit, ...] = (
    "vehicle",
    "skills",
    "capacity",
    "max_stops",
    "no_position",
    "off_map",
    "cut_off",
    "time_window",
)
_LIMITS += tuple(limit for limit in get_args(Limit) if limit not in _LIMITS)
_TABLE_ERROR_S = 300  # a lone trip that the tables miss by less is tried on the real roads


def use_idle_vehicles(
    scenario: Scenario, travel: Travel, tables: Tables, timed: Sequence[TimedRoute]
) -> list[TimedRoute]:
    """Give each required order that is left to an idle vehicle that can serve it, if there is one."""
    routes = list(timed)
    used = {each.itinerary.vehicle for each in timed}
    idle = [[vehicle for vehicle in fleet if vehicle not in used] for fleet in interchangeable(scenario)]
    for order in sorted(_left_out(scenario, timed), key=lambda order: -scenario.orders[order].priority):
        if scenario.orders[order].skip_cost is not None:
            continue
        for fleet in idle:
            hopeful = fleet and _worth_trying(_obstacle(scenario, travel, tables, fleet[0], order))
            if hopeful and (route := if_sound(scenario, travel, _lone_trip(scenario, fleet[0], order))):
                routes.append(route)
                fleet.pop(0)
                break
    return routes


def explain(
    scenario: Scenario, travel: Travel, tables: Tables, timed: Sequence[TimedRoute]
) -> list[Unassigned]:
    """Why no route serves each of the other orders."""
    leaders = [fleet[0] for fleet in interchangeable(scenario)]
    has_idle, shortages = len(timed) < len(scenario.vehicles), Shortages(scenario, tables, timed)
    entries = []
    for order in _left_out(scenario, timed):
        judge = travel if has_idle and scenario.orders[order].skip_cost is None else tables
        entries.append(_reason(scenario, travel, judge, leaders, shortages, order))
    return entries


def _reason(
    scenario: Scenario,
    travel: Travel,
    judge: Travel,
    leaders: Sequence[int],
    shortages: Shortages,
    order: int,
) -> Unassigned:
    wanted, obstacles = scenario.orders[order], []
    for vehicle in leaders:
        obstacle = _obstacle(scenario, travel, judge, vehicle, order)
        if obstacle is None and wanted.skip_cost is not None:
            detail = f"no place was found for it that costs less than its skip_cost of {wanted.skip_cost:g}"
            return Unassigned(order=wanted.id, reason="skipped", detail=detail)
        if obstacle is None:
            limit, detail = shortages.name(wanted)
            return Unassigned(order=wanted.id, reason="not_fitted", limit=limit, detail=detail)
        obstacles.append(obstacle)
    nearest = max(
        obstacles, key=lambda obstacle: (_LIMITS.index(cast(Limit, obstacle.rule)), -obstacle.excess)
    )
    detail = f"no vehicle can serve it, even alone: {nearest.detail}"
    return Unassigned(order=wanted.id, reason="impossible", limit=cast(Limit, nearest.rule), detail=detail)


def _left_out(scenario: Scenario, timed: Sequence[TimedRoute]) -> list[int]:
    served = {order for each in timed for order in each.itinerary.orders}
    return [order for order in range(len(scenario.orders)) if order not in served]


def _worth_trying(obstacle: Violation | None) -> bool:
    about_time = ("time_window", "shift", "max_duration", "max_driving", "max_distance", "max_on_board")
    return obstacle is None or (obstacle.rule in about_time and obstacle.excess < _TABLE_ERROR_S)


def _lone_trip(scenario: Scenario, vehicle: int, order: int) -> Itinerary:
    shift, wanted = scenario.vehicles[vehicle], scenario.orders[order]
    at_depot = any(wanted.quantity) and not (wanted.on_board or wanted.pickup)
    fetches = shift.max_trips > 1 and ((shift.under_way and at_depot) or wanted.release > shift.latest_start)
    steps = (
        [Step("reload")] * fetches + [Step("pickup", order)] * bool(wanted.pickup) + [Step("delivery", order)]
    )
    return Itinerary(vehicle, tuple(steps))


def _obstacle(
    scenario: Scenario, travel: Travel, judge: Travel, vehicle: int, order: int
) -> Violation | None:
    """The most basic limit that keeps the vehicle from serving just this order, by `judge`'s times."""
    shift, wanted = scenario.vehicles[vehicle], scenario.orders[order]
    if wanted.vehicle not in (None, vehicle):
        return Violation("vehicle", "it is tied to another vehicle", excess=1)
    if not wanted.has_position:
        where = f", and the address {wanted.address!r} was not found" if wanted.address else ""
        return Violation("no_position", f"it has no position{where}")
    for task in filter(None, (wanted.pickup, wanted.call)):
        if refusal := travel.off_map(shift, task.site or 0):
            return Violation("off_map", refusal)
    trip = _lone_trip(scenario, vehicle, order)
    fault = _first_fault(scenario, judge, trip)
    if fault is None or not (shift.breaks or shift.rest):
        return fault
    tireless = (
        *scenario.vehicles[:vehicle],
        replace(shift, breaks=(), rest=None),
        *scenario.vehicles[vehicle + 1 :],
    )
    if basic := _first_fault(scenario.with_vehicles(tireless), judge, trip):
        return basic
    rule = "rest" if fault.rule == "rest" or not shift.breaks else "break"
    return Violation(rule, f"there is no time for the driver's {rule}: {fault.detail}", excess=fault.excess)


def _first_fault(scenario: Scenario, judge: Travel, trip: Itinerary) -> Violation | None:
    try:
        route = time_route(scenario, judge, trip).route
    except NoWay:
        name = scenario.vehicles[trip.vehicle].id
        return Violation("cut_off", f"no open road takes vehicle {name} there and on to its end")
    faults = [fault for fault in check_route(scenario, judge, route) if fault.rule in _LIMITS]
    return min(faults, key=lambda fault: _LIMITS.index(cast(Limit, fault.rule)), default=None)
