"""Limits as the search sees them.

They are tighter by the margin that the problem asks for and by what the tables may be off, and looser where
an order may be late.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from schemas.problems.vrp_plan import seconds
from schemas.problems.vrp_resolved import Itinerary, Pause, Scenario, Shift, Shipment, Task
from workers.vrp.timing import TimedRoute
from workers.vrp.violation import Violation

_SAFETY_S = 45.0  # on roads, kept from the start: most errors of the tables are smaller
_SAFETY_M = 100.0
_COVERED = 0.85  # the share of a first plan's stops whose margin for `on_time_chance` all orders get


class Margins:
    """`wanted` margins are the problem's; the others make up for the tables."""

    def __init__(self, scenario: Scenario, approximate: bool) -> None:
        self._scenario, orders, vehicles = scenario, len(scenario.orders), len(scenario.vehicles)
        self._safety_s = _SAFETY_S if approximate and scenario.space == "roads" else 0.0
        first_s = 0.0 if scenario.margin_s == 0 else self._safety_s
        self._order_s, self._vehicle_s = [first_s] * orders, [first_s] * vehicles
        self._ride_s, self._vehicle_m = [first_s] * orders, [0.0] * vehicles
        self._wanted_order_s = [scenario.margin_s or 0.0] * orders
        self._wanted_end_s = [scenario.margin_s or 0.0] * vehicles
        self._waived: set[int] = set()  # orders
        self._waived_ends: set[int] = set()  # vehicles

    def estimate(self, routes: Sequence[TimedRoute]) -> None:
        """The margin for a chance grows along a route, so it is taken from a first plan."""
        calls = [
            wanted_s
            for timed in routes
            for visit, wanted_s in zip(timed.route.visits, timed.wanted_s, strict=True)
            if visit.kind == "delivery"
        ]
        if calls:
            ends = [max(timed.wanted_s) for timed in routes]
            self._wanted_order_s = [float(np.quantile(calls, _COVERED))] * len(self._wanted_order_s)
            self._wanted_end_s = [float(np.quantile(ends, _COVERED))] * len(self._wanted_end_s)

    def waive(self, orders: Collection[int]) -> bool:
        """Give up the margins of these orders and of all vehicles. Returns whether there were any."""
        kept = any(self._order_s[order] or self._ride_s[order] for order in orders) or any(self._wanted_end_s)
        if not orders or not kept:
            return False
        for order in orders:
            self._order_s[order] = self._ride_s[order] = 0.0
        self._vehicle_s = [0.0] * len(self._vehicle_s)
        self._waived_ends = set(range(len(self._vehicle_s)))
        self.forgo(orders)
        return True

    def forgo(self, orders: Iterable[int]) -> bool:
        """Give up the wanted margins of these orders. Returns whether there were any."""
        wanted = {order for order in orders if self._wanted_order_s[order]} - self._waived
        self._waived |= wanted
        return bool(wanted)

    def restore(self, but_for: Sequence[Itinerary]) -> None:
        """Want the problem's margins again, except on the routes that needed them waived."""
        self._waived &= {order for itinerary in but_for for order in itinerary.orders}
        self._waived_ends = {itinerary.vehicle for itinerary in but_for}

    def shortfalls(self, timed: TimedRoute) -> list[Violation]:
        """The visits that are short of a margin which is still wanted."""
        return [
            Violation("margin", "", n, timed.wanted_s[n] - timed.spare_s[n])
            for n, visit in enumerate(timed.route.visits)
            if visit.tight
            and not (
                timed.itinerary.vehicle in self._waived_ends
                if visit.kind == "end"
                else self._scenario.order_index[str(visit.id)] in self._waived
            )
        ]

    def learn(self, real: TimedRoute, expected: TimedRoute, faults: Sequence[Violation]) -> None:
        """Widen the margin of each broken limit by what the tables missed."""
        route, vehicle = real.route, real.itinerary.vehicle
        for fault in faults:
            at = -1 if fault.visit is None else fault.visit
            position, kind = real.positions[at], route.visits[at].kind
            error_s = seconds(real.visit_at(position).arrive_at) - seconds(
                expected.visit_at(position).arrive_at
            )
            order = self._scenario.order_index.get(str(route.visits[at].id), -1)
            if fault.rule == "margin" and kind == "end":
                self._widen(self._wanted_end_s, vehicle, real.wanted_s[at])
            if fault.rule in ("time_window", "margin") and kind != "end":
                missed_s = fault.excess
                if fault.rule == "margin":
                    missed_s -= max(real.wanted_s[at] - self._wanted_order_s[order], 0.0)
                    self._wanted_order_s[order] = max(self._wanted_order_s[order], real.wanted_s[at])
                self._order_s[order] = max(self._order_s[order] + missed_s, error_s, 0.0) + self._safety_s
            elif fault.rule == "max_on_board":
                self._ride_s[order] += fault.excess + self._safety_s
            elif fault.rule == "max_distance":
                error_m = route.distance_m - expected.route.distance_m
                self._widen(self._vehicle_m, vehicle, max(error_m, fault.excess) + _SAFETY_M)
            else:
                error_s = max(error_s, route.driving_s - expected.route.driving_s)
                error_s = max(error_s, 0.0 if fault.rule == "margin" else fault.excess)
                self._widen(self._vehicle_s, vehicle, error_s + self._safety_s)

    def _widen(self, margins: list[float], vehicle: int, wanted: float) -> None:
        """Equal vehicles share their margin, or the search would hand the same route to a twin."""
        fleet = self._scenario.vehicles
        for index, other in enumerate(fleet):
            if replace(other, id=0) == replace(fleet[vehicle], id=0):
                margins[index] = max(margins[index], wanted)

    def noted(self, scenario: Scenario) -> Scenario:
        """With each order's wanted margin, by which its route's pauses are placed."""
        if scenario.on_time_chance is None:
            return scenario
        pairs = zip(scenario.orders, self._wanted_order_s, strict=True)
        return replace(scenario, orders=tuple(replace(order, margin_s=wanted_s) for order, wanted_s in pairs))

    def applied(self, scenario: Scenario) -> Scenario:
        """With every margin taken out of its limit, and so none left to ask for."""
        pairs = enumerate(zip(self._order_s, self._wanted_order_s, strict=True))
        order_s = [safety_s + wanted_s * (n not in self._waived) for n, (safety_s, wanted_s) in pairs]
        end_s = [wanted_s * (n not in self._waived_ends) for n, wanted_s in enumerate(self._wanted_end_s)]
        if not any(map(any, (order_s, end_s, self._ride_s, self._vehicle_s, self._vehicle_m))):
            return scenario
        orders = tuple(map(_tighter_order, scenario.orders, order_s, self._ride_s))
        vehicles = tuple(map(_tighter_shift, scenario.vehicles, end_s, self._vehicle_s, self._vehicle_m))
        return replace(scenario, orders=orders, vehicles=vehicles, margin_s=None, on_time_chance=None)


def _closing_sooner(task: Task, margin_s: float) -> Task:
    """Where a window is narrower than the margin, the wait for it to open counts as service."""
    windows = tuple((min(opens, closes - margin_s), closes - margin_s) for opens, closes in task.windows)
    wait_s = max(0.0, *(opens - closes + margin_s for opens, closes in task.windows))
    by_type = tuple((name, setup_s, service_s + wait_s) for name, setup_s, service_s in task.by_type)
    return Task(task.id, task.site, windows, task.service_s + wait_s, task.setup_s, by_type)


def _tighter_order(order: Shipment, margin_s: float, ride_s: float) -> Shipment:
    return replace(
        order,
        call=_closing_sooner(order.call, margin_s),
        pickup=order.pickup and _closing_sooner(order.pickup, margin_s),
        max_on_board_s=max(order.max_on_board_s - ride_s, 0.0),
        margin_s=0.0,
    )


def _tighter_pause(pause: Pause, margin_s: float) -> Pause:
    windows = tuple((opens, max(closes - margin_s, opens)) for opens, closes in pause.windows)
    return replace(pause, windows=windows, owed=(pause.owed[0] - margin_s, pause.owed[1]))


def _tighter_shift(shift: Shift, end_s: float, margin_s: float, margin_m: float) -> Shift:
    rest = shift.rest and shift.rest._replace(
        after_driving_s=max(shift.rest.after_driving_s - margin_s, shift.rest.after_driving_s / 2),
        after_work_s=max(shift.rest.after_work_s - margin_s, shift.rest.after_work_s / 2),
    )
    return replace(
        shift,
        due=max(shift.due - end_s - margin_s, shift.ready),
        max_duration_s=max(shift.max_duration_s - margin_s, 0),
        max_driving_s=max(shift.max_driving_s - margin_s, 0),
        max_distance_m=max(shift.max_distance_m - margin_m, 0),
        breaks=tuple(_tighter_pause(pause, margin_s) for pause in shift.breaks),
        rest=rest,
    )


def with_grace(current: Scenario, original: Scenario, orders: Collection[int], grace_s: float) -> Scenario:
    """Let these orders be up to `grace_s` later than they were due."""

    def later(task: Task) -> Task:
        return replace(task, windows=(*task.windows[:-1], (task.windows[-1][0], task.due + grace_s)))

    relaxed = list(current.orders)
    for index in orders:
        order = original.orders[index]
        relaxed[index] = replace(
            order,
            call=later(order.call),
            pickup=order.pickup and later(order.pickup),
            max_on_board_s=order.max_on_board_s + (grace_s if order.on_board else 0.0),
        )
    return replace(current, orders=tuple(relaxed))
