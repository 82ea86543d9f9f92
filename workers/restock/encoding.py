"""Translates a restocking problem to an `Instance`, and a solver's routes to segments and totals."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from graphstore.arrays import F64, I64
from schemas.errors import InputError
from schemas.problems.restock import RestockPlan, RestockProblem, Segment, Shortfall, by_good
from workers.restock.instance import UNREACHABLE, Instance, Routes, Visit
from workers.restock.roads import Roads


class Encoding:
    """`names` holds each site's node, or None for the end of a truck that may stop anywhere."""

    def __init__(self, problem: RestockProblem, roads: Roads) -> None:
        self._problem, self._roads, self._goods = problem, roads, problem.goods
        self._way = cache(roads.way)
        warehouses, stores = (
            [node for node in problem.nodes if node.kind == kind] for kind in ("warehouse", "store")
        )
        trucks, visited = problem.trucks, [*warehouses, *stores]
        self.names = [
            *(node.id for node in visited),
            *map(problem.start_of, trucks),
            *(t.end for t in trucks),
        ]
        held = [node.supply for node in warehouses] + [node.demand for node in stores]
        held += [truck.load for truck in trucks] + [0] * len(trucks)
        duration_s = self._between_sites(roads.duration_s)
        duration_s[:, : len(visited)] += [node.service_s for node in visited]
        np.fill_diagonal(duration_s, 0)
        self.instance = Instance(
            warehouses=len(warehouses),
            first_start=len(visited),
            first_end=len(visited) + len(trucks),
            cost=self._between_sites(roads.cost),
            duration_s=duration_s,
            units=np.array([[named.get(good, 0) for good in self._goods] for named in map(by_good, held)]),
            capacity=np.array([truck.capacity for truck in trucks]),
            max_duration_s=np.array([truck.max_duration_s or UNREACHABLE / 2 for truck in trucks]),
        )
        for number, truck in enumerate(trucks):
            leg = self.instance.first_start + number, self.instance.first_end + number
            if (
                self.instance.cost[leg] >= UNREACHABLE
                or duration_s[leg] > self.instance.max_duration_s[number]
            ):
                raise InputError(
                    f"truck {truck.id!r} cannot get to its end, {truck.end!r}, even with no stop"
                )

    def _between_sites(self, matrix: F64) -> F64:
        rows = [0 if name is None else self._roads.index[name] for name in self.names]
        between: F64 = np.minimum(matrix[np.ix_(rows, rows)], UNREACHABLE, dtype=np.float64, order="C")
        between[:, [name is None for name in self.names]] = 0
        np.fill_diagonal(between, 0)
        return between

    def named(self, units: I64) -> dict[str, int]:
        return by_good(dict(zip(self._goods, units.tolist(), strict=True)))

    def plan(self, routes: Routes) -> RestockPlan:
        instance, left = self.instance, self.instance.units.copy()
        for truck, route in enumerate(routes):
            for site, units in route:
                left[site] -= units
                left[instance.first_start + truck] += units if site < instance.warehouses else -units
        supply, demand, on_trucks = np.split(left, [instance.warehouses, instance.first_start])
        segments = [segment for truck, route in enumerate(routes) for segment in self._segments(truck, route)]
        return RestockPlan(
            cost=round(sum(segment.cost for segment in segments), 6),
            delivered=int(instance.units[instance.warehouses : instance.first_start].sum() - demand.sum()),
            remaining_demand=int(demand.sum()),
            remaining_supply=int(supply.sum()),
            left_on_trucks=int(on_trucks.sum()),
            segments=segments,
            shortfalls=list(self._shortfalls(demand, supply.sum(axis=0) + on_trucks.sum(axis=0))),
            method=self._problem.solver.method,
            weights_version=self._roads.weights_version,
        )

    def _segments(self, truck: int, route: list[Visit]) -> Iterator[Segment]:
        instance = self.instance
        start, end = instance.first_start + truck, instance.first_end + truck
        here, load = str(self.names[start]), int(instance.units[start].sum())
        for site, units in [*route, Visit(end, instance.units[end])]:
            name, loads = self.names[site], site < instance.warehouses
            if name is None or (site == end and name == here):
                return
            load += int(units.sum()) if loads else -int(units.sum())
            yield Segment(
                truck=self._problem.trucks[truck].id,
                action="finish" if site == end else "load" if loads else "unload",
                from_node=here,
                to_node=name,
                goods=self.named(units),
                load=load,
                **self._way(here, name)._asdict(),
            )
            here = name

    def _shortfalls(self, demand: I64, spare: I64) -> Iterator[Shortfall]:
        instance = self.instance
        starts, ends = (
            instance.cost[instance.first_start : instance.first_end],
            instance.cost[:, instance.first_end :],
        )
        reachable = (starts + ends.T).min(axis=0) < UNREACHABLE
        for store, good in np.argwhere(demand).tolist():
            site = instance.warehouses + store
            yield Shortfall(
                store=str(self.names[site]),
                good=self._goods[good],
                units=int(demand[store, good]),
                reason="unreachable" if not reachable[site] else "no_truck" if spare[good] else "no_supply",
            )
