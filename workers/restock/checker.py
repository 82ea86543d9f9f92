"""Judges a restocking plan by driving it, segment by segment. It shares no code with the solvers."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from math import inf, isclose

from schemas.problems.restock import RestockPlan, RestockProblem, Segment, Truck, by_good
from workers.restock.roads import Roads


def check_plan(problem: RestockProblem, roads: Roads, plan: RestockPlan) -> list[str]:
    """Everything wrong with the plan; nothing if it is right."""
    replay = _Replay(problem, roads)
    unknown = {segment.truck for segment in plan.segments} - {truck.id for truck in problem.trucks}
    faults = [f"there is no truck {name}" for name in unknown]
    for truck in problem.trucks:
        faults += replay.drive(truck, [segment for segment in plan.segments if segment.truck == truck.id])
    for name, true in replay.totals().items():
        if not _same(getattr(plan, name), true):
            faults.append(f"{name} is {true}, not {getattr(plan, name)}")
    if Counter({(short.store, short.good): short.units for short in plan.shortfalls}) != replay.demand:
        faults.append("the shortfalls are not the demand that remains")
    if (
        plan.lower_bound is not None
        and plan.lower_bound > plan.cost
        and not _same(plan.lower_bound, plan.cost)
    ):
        faults.append(f"the lower bound {plan.lower_bound} is above the cost")
    return faults


def _same(stated: float, true: float) -> bool:
    return stated == true if isinstance(true, int) else isclose(stated, true, rel_tol=1e-5, abs_tol=1e-3)


class _Replay:
    def __init__(self, problem: RestockProblem, roads: Roads) -> None:
        self._problem, self._roads = problem, roads
        self._service_s = {node.id: node.service_s for node in problem.nodes}
        self._joined = {(road.from_node, road.to_node) for road in problem.roads or []}
        self._joined |= {(road.to_node, road.from_node) for road in problem.roads or [] if not road.one_way}
        self.supply, self.demand = (
            Counter(
                {
                    (node.id, good): n
                    for node in problem.nodes
                    for good, n in by_good(getattr(node, role)).items()
                }
            )
            for role in ("supply", "demand")
        )
        self._cost, self._delivered, self._on_trucks = 0.0, 0, 0

    def totals(self) -> dict[str, float]:
        return {
            "cost": self._cost,
            "delivered": self._delivered,
            "remaining_demand": self.demand.total(),
            "remaining_supply": self.supply.total(),
            "left_on_trucks": self._on_trucks,
        }

    def drive(self, truck: Truck, segments: list[Segment]) -> Iterator[str]:
        here, load, worked_s = self._problem.start_of(truck), Counter(by_good(truck.load)), 0.0
        for number, segment in enumerate(segments, 1):
            faults = [*self._travel(here, segment), *self._handle(load, segment)]
            if load.total() > truck.capacity:
                faults.append(f"{load.total()} units are over the capacity of {truck.capacity}")
            yield from (f"truck {truck.id}, segment {number}: {fault}" for fault in faults)
            if number == 1 or here != segment.to_node:  # two segments in one place are one visit
                worked_s += segment.duration_s + self._service_s.get(segment.to_node, 0) * bool(segment.goods)
            here = segment.to_node
        if truck.end not in (None, here):
            yield f"truck {truck.id} ends at {here}, not at {truck.end}"
        if worked_s > (truck.max_duration_s or inf) * (1 + 1e-5):
            yield f"truck {truck.id} works {worked_s:.0f} s, over its max_duration_s"
        self._on_trucks += load.total()

    def _travel(self, here: str, segment: Segment) -> Iterator[str]:
        index, path = self._roads.index, segment.path
        if segment.from_node != here or here not in index or segment.to_node not in index:
            yield f"it cannot go from {segment.from_node} to {segment.to_node}, being at {here}"
            return
        cost = float(self._roads.cost[index[here], index[segment.to_node]])
        self._cost += cost
        if not _same(segment.cost, cost):
            yield f"the drive costs {cost}, not {segment.cost}"
        if path and not (
            (path[0], path[-1]) == (here, segment.to_node) and set(pairwise(path)) <= self._joined
        ):
            yield "its path does not follow the roads"

    def _handle(self, load: Counter[str], segment: Segment) -> Iterator[str]:
        loads = segment.action == "load"
        left = self.supply if loads else self.demand
        for good, units in segment.goods.items():
            if not 0 < units <= left[segment.to_node, good]:
                yield f"{segment.to_node} does not {'hold' if loads else 'want'} {units} {good}"
            left[segment.to_node, good] -= units
            load[good] += units if loads else -units
            self._delivered += 0 if loads else units
            if load[good] < 0:
                yield f"{units} {good} are not on board"
        if segment.load != load.total():
            yield f"the load is {load.total()}, not {segment.load}"
