"""Limits as the search sees them: tighter where its tables flatter, looser where an order may be late."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from schemas.problems.vrp_plan import seconds
from schemas.problems.vrp_resolved import Scenario, Shift, Shipment, Task
from workers.vrp.checker import Violation
from workers.vrp.timing import TimedRoute

_SAFETY_S = 45.0  # on roads, kept from the start: most errors of the tables are smaller
_SAFETY_M = 100.0


class Margins:
    def __init__(self, scenario: Scenario, approximate: bool) -> None:
        self._scenario = scenario
        self._safety_s = _SAFETY_S if approximate and scenario.space == "roads" else 0.0
        self._order_s = [self._safety_s] * len(scenario.orders)
        self._vehicle_s = [self._safety_s] * len(scenario.vehicles)
        self._vehicle_m = [0.0] * len(scenario.vehicles)

    def waive(self, orders: Collection[int]) -> bool:
        """Give up the safety margin of these orders and of all vehicles. Returns whether there was one."""
        if not orders or not self._safety_s:
            return False
        for order in orders:
            self._order_s[order] = 0.0
        self._vehicle_s = [0.0] * len(self._vehicle_s)
        return True

    def learn(self, real: TimedRoute, expected: TimedRoute, faults: Sequence[Violation]) -> None:
        """Widen the margin of each broken limit by what the tables missed."""
        route, vehicle = real.route, real.itinerary.vehicle
        for fault in faults:
            at = -1 if fault.visit is None else fault.visit
            error_s = seconds(route.visits[at].arrive_at) - seconds(expected.route.visits[at].arrive_at)
            if fault.rule == "time_window":
                order = self._scenario.order_index[str(route.visits[at].id)]
                self._order_s[order] = max(self._order_s[order] + fault.excess, error_s) + self._safety_s
            elif fault.rule == "max_distance":
                error_m = route.distance_m - expected.route.distance_m
                self._widen(self._vehicle_m, vehicle, max(error_m, fault.excess) + _SAFETY_M)
            else:
                error_s = max(error_s, route.driving_s - expected.route.driving_s, fault.excess)
                self._widen(self._vehicle_s, vehicle, error_s + self._safety_s)

    def _widen(self, margins: list[float], vehicle: int, wanted: float) -> None:
        """Equal vehicles share their margin, or the search would hand the same route to a twin."""
        fleet = self._scenario.vehicles
        for index, other in enumerate(fleet):
            if replace(other, id=0) == replace(fleet[vehicle], id=0):
                margins[index] = max(margins[index], wanted)

    def applied(self, scenario: Scenario) -> Scenario:
        if not any(self._order_s) and not any(self._vehicle_s) and not any(self._vehicle_m):
            return scenario
        orders = map(_tighter_order, scenario.orders, self._order_s)
        vehicles = map(_tighter_shift, scenario.vehicles, self._vehicle_s, self._vehicle_m)
        return replace(scenario, orders=tuple(orders), vehicles=tuple(vehicles))


def _closing_sooner(task: Task, margin_s: float) -> Task:
    windows = tuple((min(opens, closes - margin_s), closes - margin_s) for opens, closes in task.windows)
    return Task(task.id, task.site, windows, task.service_s)


def _tighter_order(order: Shipment, margin_s: float) -> Shipment:
    pickup = order.pickup and _closing_sooner(order.pickup, margin_s)
    return replace(order, call=_closing_sooner(order.call, margin_s), pickup=pickup)


def _tighter_shift(shift: Shift, margin_s: float, margin_m: float) -> Shift:
    return replace(
        shift,
        due=max(shift.due - margin_s, shift.ready),
        max_duration_s=max(shift.max_duration_s - margin_s, 0),
        max_driving_s=max(shift.max_driving_s - margin_s, 0),
        max_distance_m=max(shift.max_distance_m - margin_m, 0),
        breaks=tuple(
            replace(rest, windows=((rest.ready, max(rest.due - margin_s, rest.ready)),))
            for rest in shift.breaks
        ),
    )


def with_grace(current: Scenario, original: Scenario, orders: Collection[int], grace_s: float) -> Scenario:
    """Let these orders be up to `grace_s` later than they were due."""

    def later(task: Task) -> Task:
        return replace(task, windows=(*task.windows[:-1], (task.windows[-1][0], task.due + grace_s)))

    relaxed = list(current.orders)
    for index in orders:
        order = original.orders[index]
        relaxed[index] = replace(order, call=later(order.call), pickup=order.pickup and later(order.pickup))
    return replace(current, orders=tuple(relaxed))
