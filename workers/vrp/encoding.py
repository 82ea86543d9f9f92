"""Translates a scenario to the solvers' numbers, and their routes back."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from graphstore.arrays import F64, Bools
from schemas.problems.vrp_resolved import Itinerary, Scenario, Shift, Step, Task
from workers.vrp.search import solution as numeric
from workers.vrp.search.instance import OPEN, UNREACHABLE, Break, Instance, VehicleType
from workers.vrp.travel.tables import Tables

_PRIORITY_WEIGHT = 100  # one level of priority is worth this many orders


class Encoding:
    """The `instance` of some of a scenario's orders. A *stop* is one call of one order."""

    def __init__(self, scenario: Scenario, tables: Tables, orders: Iterable[int]) -> None:
        self._scenario, self._tables = scenario, tables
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
        service = np.array([task.service_s for task in self._tasks], np.float64) * tables.scale
        release = np.array([max(self._time(order.release), 0) for order in orders], np.float64)
        on_board = np.array([order.on_board for order in orders], np.bool_)
        pairs = np.flatnonzero(loads).astype(np.int32)
        earlier = [self.type_of.get(scenario.earlier_vehicle.get(step.item, -1), -1) for step in self.steps]
        priced = scenario.change_cost > 0
        return Instance(
            distance=tables.distance,
            duration=tables.duration,
            traffic=tables.traffic,
            vehicles=vehicles,
            location=np.array([task.site for task in self._tasks], np.int32),
            delivery=np.where(loads[:, None], 0.0, quantity),
            pickup=pickup if pickup.any() else None,
            service=service if service.any() else None,
            windows=self._windows(self._tasks),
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
            matrix=self._tables.layer(vehicle),
            fixed_cost=vehicle.fixed_cost * scale,
            distance_cost=vehicle.cost_per_m,
            driving_cost=vehicle.cost_per_driving_s,
            duration_cost=vehicle.cost_per_s,
            earliest_start=self._time(vehicle.ready),
            latest_start=self._time(vehicle.latest_start),
            latest_end=self._time(vehicle.due),
            max_duration=vehicle.max_duration_s * scale,
            max_driving=vehicle.max_driving_s * scale,
            max_distance=vehicle.max_distance_m * scale,
            max_stops=vehicle.max_stops,
            breaks=tuple(
                Break(self._time(rest.ready), self._time(rest.due), rest.service_s * scale)
                for rest in vehicle.breaks
            ),
            reload_at=(depot.site or 0,) if depot else (),
            reload_duration=depot.service_s * scale if depot else 0.0,
            max_reloads=vehicle.max_trips - 1 if vehicle.max_trips <= len(self.steps) else None,
            loads_at_start=not vehicle.under_way,
            initial_load=vehicle.collected if any(vehicle.collected) else (),
        )

    def _windows(self, tasks: Sequence[Task]) -> F64 | None:
        if all(task.ready <= self._tables.epoch and task.windows[0][1] == inf for task in tasks):
            return None
        most = max(len(task.windows) for task in tasks)
        padded = np.array([task.windows + task.windows[-1:] * (most - len(task.windows)) for task in tasks])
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
            for table in (self._tables.distance, self._tables.duration)
        )
        slow += max(
            max(self._time(task.ready), 0) + task.service_s * self._tables.scale for task in self._tasks
        )
        skips = max(order.skip_cost or 0 for order in self._orders) * self._tables.scale
        return 10 * max(
            1
            + skips
            + kind.fixed_cost
            + kind.distance_cost * far
            + (kind.driving_cost + kind.duration_cost) * slow
            for kind in vehicles
        )

    def solution(self, itineraries: Iterable[Itinerary]) -> numeric.Solution:
        """A warm start. Orders that the instance lacks are left out."""
        routes = []
        for itinerary in itineraries:
            depot = self._scenario.vehicles[itinerary.vehicle].depot
            steps = []
            for step in itinerary.steps:
                if step.kind == "reload" and depot:
                    steps.append(numeric.Step("reload", depot.site or 0))
                elif step.kind == "break":
                    steps.append(numeric.Step("break", step.item))
                elif step in self.stop_of:
                    steps.append(numeric.Step("stop", self.stop_of[step]))
            routes.append(numeric.Route(self.type_of[itinerary.vehicle], tuple(steps)))
        return numeric.Solution(tuple(route for route in routes if route.stops))

    def itineraries(self, solution: numeric.Solution) -> list[Itinerary]:
        free = [iter(fleet) for fleet in self.fleets]
        return [
            Itinerary(
                next(free[route.vehicle]),
                tuple(self._step(step) for step in route.steps),
                route.start_time / self._tables.scale + self._tables.epoch,
            )
            for route in solution.routes
        ]

    def _step(self, step: numeric.Step) -> Step:
        if step.kind == "stop":
            return self.steps[step.index]
        return Step("break", step.index) if step.kind == "break" else Step("reload")


def interchangeable(scenario: Scenario) -> list[list[int]]:
    """Group equal vehicles. One that an order is tied to, or pays to stay on, stands alone."""
    named = {order.vehicle for order in scenario.orders}
    if scenario.change_cost:
        named |= {tour.vehicle for tour in scenario.warm_start}
    groups: dict[Shift, list[int]] = {}
    for index, vehicle in enumerate(scenario.vehicles):
        groups.setdefault(replace(vehicle, id=index if index in named else -1), []).append(index)
    return list(groups.values())
