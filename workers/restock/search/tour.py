"""A plan as one sequence: each truck's start, its visits, and its end, truck after truck.

Only the sites and the units moved are stored. Any edit is allowed, because `settle` then lowers the units
until the plan is valid again, and `measure` derives the rest.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.jit import inlined, inner
from workers.restock.instance import Instance, Routes, Visit

REMOVED = -1


class Tour(NamedTuple):
    """The arrays have spare room beyond `size`."""

    size: I64  # (1,)
    site: I64  # (positions,)
    units: I64  # (positions, goods): loaded at a warehouse or a start, unloaded at a store


class Ledger(NamedTuple):
    """What follows from a tour. A position's load is the one with which the truck leaves it."""

    truck: I64  # (positions,)
    load: I64  # (positions, goods)
    room: I64  # (positions,)
    left: I64  # (warehouses and stores, goods): supply or demand
    spare: I64  # (goods,) in warehouses, or carried to the end
    worked_s: F64  # (trucks,)
    carried: I64  # (goods,) scratch


def tour_of(instance: Instance, routes: Routes, positions: int) -> Tour:
    visits = []
    for truck, route in enumerate(routes):
        start, end = instance.first_start + truck, instance.first_end + truck
        visits += [Visit(start, instance.units[start]), *route, Visit(end, instance.units[end])]
    site, units = np.zeros(positions, np.int64), np.zeros((positions, instance.units.shape[1]), np.int64)
    site[: len(visits)], units[: len(visits)] = zip(*visits, strict=True)
    return Tour(np.array([len(visits)]), site, units)


def routes_in(instance: Instance, tour: Tour) -> Routes:
    routes: Routes = []
    for site, units in zip(tour.site[: tour.size[0]].tolist(), tour.units, strict=False):
        if site < instance.first_start:
            routes[-1].append(Visit(site, units.copy()))
        elif site < instance.first_end:
            routes.append([])
    return routes


def new_ledger(instance: Instance, positions: int) -> Ledger:
    goods = instance.units.shape[1]
    return Ledger(
        truck=np.zeros(positions, np.int64),
        load=np.zeros((positions, goods), np.int64),
        room=np.zeros(positions, np.int64),
        left=np.zeros((instance.first_start, goods), np.int64),
        spare=np.zeros(goods, np.int64),
        worked_s=np.zeros(len(instance.capacity)),
        carried=np.zeros(goods, np.int64),
    )


@inlined
def copy_visit(source: Tour, at: int, target: Tour, to: int) -> None:
    target.site[to] = source.site[at]
    for good in range(source.units.shape[1]):
        target.units[to, good] = source.units[at, good]


@inner
def copy_tour(source: Tour, target: Tour) -> None:
    target.size[0] = source.size[0]
    for at in range(source.size[0]):
        copy_visit(source, at, target, at)


@inner
def compact(instance: Instance, tour: Tour, keep_idle: bool | np.bool_) -> None:
    """Drop removed visits, and those that move nothing; join consecutive visits to one site."""
    size = 0
    for at in range(tour.size[0]):
        site, needed = tour.site[at], keep_idle
        for good in range(tour.units.shape[1]):
            needed |= tour.units[at, good] > 0
        if site == REMOVED or not (needed or site >= instance.first_start):
            continue
        if size and tour.site[size - 1] == site:
            for good in range(tour.units.shape[1]):
                tour.units[size - 1, good] += tour.units[at, good]
        else:
            copy_visit(tour, at, tour, size)
            size += 1
    tour.size[0] = size


@inner
def settle(instance: Instance, tour: Tour, ledger: Ledger) -> None:
    """Load nothing that is not unloaded later or does not fit, and unload nothing that is not on board."""
    goods, carried, room = tour.units.shape[1], ledger.carried, 0
    for at in range(tour.size[0] - 1, -1, -1):
        site = tour.site[at]
        for good in range(goods):
            if site >= instance.first_start:
                carried[good] = 0
            elif site >= instance.warehouses:
                carried[good] += tour.units[at, good]
            else:
                tour.units[at, good] = min(tour.units[at, good], carried[good])
                carried[good] -= tour.units[at, good]
    for at in range(tour.size[0]):
        site = tour.site[at]
        if instance.first_start <= site < instance.first_end:
            room = instance.capacity[site - instance.first_start]
        for good in range(goods):
            if instance.warehouses <= site < instance.first_start:
                change = -min(tour.units[at, good], carried[good])
            else:
                change = min(tour.units[at, good], room)
            tour.units[at, good] = abs(change)
            carried[good] = 0 if site >= instance.first_end else carried[good] + change
            room -= change


@inner
def measure(instance: Instance, tour: Tour, ledger: Ledger) -> tuple[int, float]:
    """Fill in the ledger. Returns the units delivered and the cost."""
    goods, delivered, cost, truck = tour.units.shape[1], 0, 0.0, -1
    for good in range(goods):
        ledger.spare[good] = 0
        for site in range(instance.first_start):
            ledger.left[site, good] = instance.units[site, good]
            ledger.spare[good] += instance.units[site, good] if site < instance.warehouses else 0
    for at in range(tour.size[0]):
        site = tour.site[at]
        starts = instance.first_start <= site < instance.first_end
        if starts:
            truck += 1
            ledger.worked_s[truck] = 0
        else:
            cost += instance.cost[tour.site[at - 1], site]
            ledger.worked_s[truck] += instance.duration_s[tour.site[at - 1], site]
        room = instance.capacity[truck]
        for good in range(goods):
            change = tour.units[at, good]
            if starts:
                ledger.spare[good] += change
            elif site < instance.first_start:
                ledger.left[site, good] -= change
                if site >= instance.warehouses:
                    delivered += change
                    ledger.spare[good] -= change
                    change = -change
            ledger.load[at, good] = change if starts else ledger.load[at - 1, good] + change
            room -= ledger.load[at, good]
        ledger.truck[at], ledger.room[at] = truck, room
    return delivered, cost
