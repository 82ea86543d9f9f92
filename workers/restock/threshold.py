"""The threshold algorithm of "Goods Transportation Problem Solving via Routing Algorithm".

A truck that holds less than T times its capacity goes to the nearest warehouse with stock, and otherwise to
the nearest store with demand. Where the paper's choice is impossible the truck takes the other one, so the
last load is delivered and T = 0 still loads. Every step moves at least one unit, so the algorithm ends.

Beyond the paper: the truck that has worked least moves next, and with several goods a truck loads only what
is still wanted, since anything else would take up its room for ever.
"""

from typing import Literal, NamedTuple

import numpy as np

from graphstore.arrays import I64, Bools
from schemas.errors import InputError
from schemas.problems.restock import MAX_SEGMENTS
from workers.restock.instance import UNREACHABLE, Instance, Routes, Visit

Reason = Literal["below", "above", "last_load", "nothing_to_unload"]


class Decision(NamedTuple):
    """Why a truck made a visit."""

    truck: int
    load: int  # before it
    reason: Reason
    visit: Visit
    cost: float


class _Truck:
    """One truck, drawing on the supply and demand that are `left` for all."""

    def __init__(self, instance: Instance, number: int, left: I64) -> None:
        self._instance, self._left, self.number = instance, left, number
        self._site = instance.first_start + number
        self._load = instance.units[self._site].copy()
        self._capacity = int(instance.capacity[number])
        self._is_store = np.arange(instance.first_start) >= instance.warehouses
        self.worked_s = 0.0

    def step(self, threshold: float) -> Decision | None:
        """Make the next visit, if there is one to make."""
        load, within_reach = int(self._load.sum()), self._within_reach()
        stores = within_reach & self._is_store
        wanted = self._left[stores].sum(axis=0) - self._load
        if len(wanted) == 1 and self._left[stores].any():
            wanted[0] = self._capacity  # the paper's truck fills up, whatever is still wanted
        warehouse = None
        if load < self._capacity:
            warehouse = self._nearest(within_reach & ~self._is_store, wanted > 0)
        store = self._nearest(stores, self._load > 0)
        below = load < threshold * self._capacity
        if warehouse is not None and (below or store is None):
            units = self._fill(np.minimum(self._left[warehouse], wanted.clip(0)))
            self._load += units
            return self._go(Visit(warehouse, units), load, "below" if below else "nothing_to_unload")
        if store is not None:
            units = np.minimum(self._left[store], self._load)
            self._load -= units
            return self._go(Visit(store, units), load, "last_load" if below else "above")
        return None

    def _within_reach(self) -> Bools:
        """The warehouses and stores from which the truck still gets to its end in time."""
        instance = self._instance
        sites, end = slice(instance.first_start), instance.first_end + self.number
        duration_s = instance.duration_s[self._site, sites] + instance.duration_s[sites, end]
        connected = instance.cost[self._site, sites] + instance.cost[sites, end] < UNREACHABLE
        in_time: Bools = self.worked_s + duration_s <= instance.max_duration_s[self.number]
        return connected & in_time

    def _nearest(self, sites: Bools, goods: Bools) -> int | None:
        candidates = np.flatnonzero(sites & self._left[:, goods].any(axis=1))
        if not len(candidates):
            return None
        return int(candidates[self._instance.cost[self._site, candidates].argmin()])

    def _fill(self, offered: I64) -> I64:
        """Take goods in their order until the truck is full."""
        taken: I64 = np.minimum(offered.cumsum(), self._capacity - self._load.sum())
        return np.diff(taken, prepend=0)

    def _go(self, visit: Visit, load: int, reason: Reason) -> Decision:
        cost = float(self._instance.cost[self._site, visit.site])
        self.worked_s += self._instance.duration_s[self._site, visit.site]
        self._left[visit.site] -= visit.units
        self._site = visit.site
        return Decision(self.number, load, reason, visit, cost)


def decide(instance: Instance, threshold: float) -> list[Decision]:
    """Raises InputError if the plan would be longer than any real one."""
    left = instance.units[: instance.first_start].copy()
    trucks = [_Truck(instance, number, left) for number in range(len(instance.capacity))]
    decisions: list[Decision] = []
    while trucks:
        truck = min(trucks, key=lambda truck: truck.worked_s)
        if decision := truck.step(threshold):
            decisions.append(decision)
        else:
            trucks.remove(truck)
        if len(decisions) > MAX_SEGMENTS:
            raise InputError(f"trucks: the goods need over {MAX_SEGMENTS} stops; check the capacities")
    return decisions


def routes_of(decisions: list[Decision], trucks: int) -> Routes:
    routes: Routes = [[] for _ in range(trucks)]
    for decision in decisions:
        routes[decision.truck].append(decision.visit)
    return routes
