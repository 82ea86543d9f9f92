"""Translates a scenario to the solvers' numbers, and their routes back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from graphstore.arrays import F64, Bools
from schemas.problems.vrp_resolved import Itinerary, Pause, Scenario, Shift, Shipment, Step, Task, Window
from workers.vrp.search.instance import (
    OPEN,
    UNREACHABLE,
    Instance,
    RestLimits,
    TimedBreak,
    VehicleType,
    WorkBand,
)
from workers.vrp.search.solution import RouteNode, Solution, SolvedRoute
from workers.vrp.travel.layers import Layers
from workers.vrp.travel.tables import Tables

_PRIORITY_WEIGHT = 100  # one level of priority is worth this many orders

Bands = Callable[[Shift], WorkBand]  # in seconds and in the problem's own costs


class RoutingEncoding:
    """The `instance` of some of a scenario's orders. A *stop* is one call of one order."""

    def __init__(
        self, scenario: Scenario, tables: Tables, orders: Iterable[int], bands: Bands | None = None
    ) -> None:
        self._scenario, self._tables, self._bands = scenario, tables, bands
        self._layers = Layers(scenario, tables)
        self.steps: list[Step] = []
        for order in orders:
            self.steps += [Step("pickup", order)] * bool(scenario.orders[order].pickup) + [
                Step("delivery", order)
            ]
        self.stop_of = {step: stop for stop, step in enumerate(self.steps)}
        self._orders = [scenario.orders[step.item] for step in self.steps]
        self._tasks = [scenario.task(0, step) for step in self.steps]
        self.fleets = interchangeable(scenario)  # the vehicles of each type
        self.type_of = {vehicle: kind for kind, fleet in enumerate(self.fleets) for vehicle in fleet}
        named = {name for task in self._tasks for name, _, _ in task.by_type}
        kinds = (vehicle.type if vehicle.type in named else None for vehicle in scenario.vehicles)
        self._service_kinds = list(dict.fromkeys(kinds))
        self.instance = self._instance()

    def _time(self, time: float) -> float:
        return (time - self._tables.epoch) * self._tables.scale

    def _instance(self) -> Instance:
        scenario, tables, orders = self._scenario, self._tables, self._orders
        shape = len(orders), len(scenario.dimensions)
        quantity = np.array([order.quantity for order in orders], np.float64).reshape(shape)
        collect = np.array([order.collect for order in orders], np.float64).reshape(shape)
        loads = np.array([step.kind == "pickup" for step in self.steps], np.bool_)
        pickup = np.where(loads[:, None], quantity, collect)
        ample = quantity.sum(axis=0) + collect.sum(axis=0)
        vehicles = tuple(self._type(scenario.vehicles[fleet[0]], len(fleet), ample) for fleet in self.fleets)
        durations = [[task.durations(kind) for task in self._tasks] for kind in self._service_kinds]
        setup, service = (
            np.moveaxis(np.array(durations, np.float64).reshape(len(durations), -1, 2), 2, 0) * tables.scale
        )
        ride = np.array([inf if order.on_board else order.max_on_board_s for order in orders]) * tables.scale
        release = np.array([max(self._time(order.release), 0) for order in orders], np.float64)
        on_board = np.array([order.on_board for order in orders], np.bool_)
        pairs = np.flatnonzero(loads).astype(np.int32)
        earlier = [self.type_of.get(scenario.earlier_vehicle.get(step.item, -1), -1) for step in self.steps]
        priced = scenario.change_cost > 0
        return Instance(
            distance=self._layers.distance,
            duration=self._layers.duration,
            traffic=self._layers.traffic,
            length=self._layers.length,
            vehicles=vehicles,
            location=np.array([task.site for task in self._tasks], np.int32),
            delivery=np.where(loads[:, None], 0.0, quantity),
            pickup=pickup if pickup.any() else None,
            service=service if service.any() else None,
            setup=setup if setup.any() else None,
            windows=self._windows(list(map(self._usable_windows, orders, self._tasks))),
            max_ride=np.where(loads, inf, ride) if (ride < inf).any() else None,
            release=release if release.any() else None,
            shipments=np.column_stack([pairs, pairs + 1]) if len(pairs) else None,
            allowed=self._allowed(),
            prize=self._prizes(vehicles),
            on_board=on_board if on_board.any() else None,
            previous_vehicle=np.array(earlier, np.int32) if priced else None,
            move_cost=np.where(loads, 0.0, scenario.change_cost * tables.scale) if priced else None,
        )

    def _type(self, vehicle: Shift, count: int, ample: F64) -> VehicleType:
        scale = self._tables.scale
        depot = vehicle.depot if vehicle.max_trips > 1 else None
        return VehicleType(
            count=count,
            capacity=tuple(
                np.where(np.isinf(vehicle.capacity), ample + vehicle.collected + 1, vehicle.capacity).tolist()
            ),
            start=OPEN if vehicle.start is None else vehicle.start,
            end=OPEN if vehicle.end is None else vehicle.end,
            matrix=self._layers.of(vehicle),
            fixed_cost=vehicle.fixed_cost * scale,
            distance_cost=vehicle.cost_per_m if self._layers.length is None else 1.0,
            driving_cost=vehicle.cost_per_driving_s,
            duration_cost=vehicle.cost_per_s,
            service_cost=vehicle.cost_per_service_s,
            service_kind=self._service_kinds.index(
                vehicle.type if vehicle.type in self._service_kinds else None
            ),
            earliest_start=self._time(vehicle.ready),
            latest_start=self._time(vehicle.latest_start),
            latest_end=self._time(vehicle.due),
            max_duration=vehicle.max_duration_s * scale,
            max_driving=vehicle.max_driving_s * scale,
            max_distance=vehicle.max_distance_m * scale,
            max_stops=vehicle.max_stops,
            breaks=tuple(self._break(pause) for pause in vehicle.breaks if pause.owed[1] > vehicle.ready),
            rest=self._rest(vehicle),
            band=self._band(vehicle),
            reload_at=(depot.site or 0,) if depot else (),
            reload_duration=depot.service_s * scale if depot else 0.0,
            max_reloads=vehicle.max_trips - 1 if vehicle.max_trips <= len(self.steps) else None,
            loads_at_start=not vehicle.under_way,
            initial_load=vehicle.collected if any(vehicle.collected) else (),
        )

    def _break(self, pause: Pause) -> TimedBreak:
        windows = tuple((self._time(opens), self._time(closes)) for opens, closes in pause.windows)
        owed = self._time(pause.owed[0]), self._time(pause.owed[1])
        return TimedBreak(windows, pause.service_s * self._tables.scale, owed, pause.max_load or ())

    def _rest(self, vehicle: Shift) -> RestLimits | None:
        if vehicle.rest is None:
            return None
        spans = (*vehicle.rest, vehicle.done.driving_since_rest_s, vehicle.done.work_since_rest_s)
        return RestLimits(*(seconds * self._tables.scale for seconds in spans))

    def _band(self, vehicle: Shift) -> WorkBand | None:
        if self._bands is None:
            return None
        band, scale = self._bands(vehicle), self._tables.scale
        return replace(band, cost=band.cost * scale, per_time=band.per_time / scale)

    def _usable_windows(self, order: Shipment, task: Task) -> tuple[Window, ...]:
        """For goods that are on board already, the longest time on board is a deadline."""
        if not order.on_board or order.vehicle is None:
            return task.windows
        last = (order.loaded_at or self._scenario.vehicles[order.vehicle].ready) + order.max_on_board_s
        never = (self._tables.epoch - 1,) * 2
        return tuple((opens, min(closes, last)) for opens, closes in task.windows if opens <= last) or (
            never,
        )

    def _windows(self, given: Sequence[tuple[Window, ...]]) -> F64 | None:
        if all(own[0][0] <= self._tables.epoch and own[0][1] == inf for own in given):
            return None
        most = max(map(len, given))
        padded = np.array([own + own[-1:] * (most - len(own)) for own in given])
        windows: F64 = (padded - self._tables.epoch) * self._tables.scale
        windows[..., 0] = np.minimum(windows[..., 0].clip(min=0), windows[..., 1])
        return windows

    def _allowed(self) -> Bools | None:
        leaders = [(fleet[0], self._scenario.vehicles[fleet[0]].skills) for fleet in self.fleets]
        rows = {
            (needs, tied): [needs <= skills and tied in (None, leader) for leader, skills in leaders]
            for needs, tied in {(order.skills, order.vehicle) for order in self._orders}
        }
        allowed = np.array([rows[order.skills, order.vehicle] for order in self._orders], np.bool_)
        return None if allowed.all() else allowed

    def _prizes(self, vehicles: Sequence[VehicleType]) -> F64 | None:
        """Optional orders have their own price. Priorities become prices that dwarf any detour."""
        orders, tables = self._orders, self._tables
        priorities = {order.priority for order in orders if order.skip_cost is None}
        if len(priorities) <= 1 and all(order.skip_cost is None for order in orders):
            return None
        unit = self._dearest_detour(vehicles) if len(priorities) > 1 else inf
        prizes = [
            unit * (1 + _PRIORITY_WEIGHT * order.priority)
            if order.skip_cost is None
            else order.skip_cost * tables.scale
            for order in orders
        ]
        return np.array(prizes, np.float64) / [2 if order.pickup else 1 for order in orders]

    def _dearest_detour(self, vehicles: Sequence[VehicleType]) -> float:
        far, slow = (
            4.0 * float(table.max(where=table < UNREACHABLE, initial=0))
            for table in (self._layers.distance, self._layers.duration)
        )
        slow += max(
            max(self._time(task.ready), 0) + (task.setup_s + task.service_s) * self._tables.scale
            for task in self._tasks
        )
        skips = max(order.skip_cost or 0 for order in self._orders) * self._tables.scale
        return 10 * max(
            1
            + skips
            + kind.fixed_cost
            + kind.distance_cost * far
            + (kind.driving_cost + kind.duration_cost + kind.service_cost) * slow
            for kind in vehicles
        )

    def solution(self, itineraries: Iterable[Itinerary]) -> Solution:
        """A warm start. Orders that the instance lacks are left out."""
        routes = []
        for itinerary in itineraries:
            depot, nodes = self._scenario.vehicles[itinerary.vehicle].depot, []
            for step in itinerary.steps:
                if step.kind == "reload" and depot:
                    nodes.append(RouteNode("reload", depot.site or 0))
                elif step in self.stop_of:
                    nodes.append(RouteNode("stop", self.stop_of[step]))
            routes.append(SolvedRoute(self.type_of[itinerary.vehicle], tuple(nodes)))
        return Solution(tuple(route for route in routes if route.stops))

    def itineraries(self, solution: Solution) -> list[Itinerary]:
        free = [iter(fleet) for fleet in self.fleets]
        return [
            Itinerary(
                next(free[route.vehicle]),
                tuple(
                    self.steps[node.index] if node.kind == "stop" else Step("reload") for node in route.nodes
                ),
                route.start_time / self._tables.scale + self._tables.epoch,
            )
            for route in solution.routes
        ]


def interchangeable(scenario: Scenario) -> list[list[int]]:
    """Group equal vehicles. One that an order is tied to, or pays to stay on, stands alone."""
    named = {order.vehicle for order in scenario.orders}
    if scenario.change_cost:
        named |= {tour.vehicle for tour in scenario.warm_start}
    groups: dict[Shift, list[int]] = {}
    for index, vehicle in enumerate(scenario.vehicles):
        groups.setdefault(replace(vehicle, id=index if index in named else -1), []).append(index)
    return list(groups.values())
