"""Adds a delivery to a tour, at the least cost for each unit.

A delivery unloads in one gap between visits and loads in another. If it loads earlier, the truck needs room
on the way between. If it loads later, it borrows goods that are on board and makes up for them afterwards.
A gap beside a visit to the same site costs nothing, so adding to an existing visit needs no case of its own.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U64
from graphstore.jit import inlined, inner
from workers.restock.instance import UNREACHABLE, Instance
from workers.restock.search.tour import Ledger, Tour, copy_visit
from workers.searching.rng import uniform

_BLINK = 0.02  # the chance of overlooking an option
_NONE = -1


class Sources(NamedTuple):
    """For the gap after each position: the best warehouse to add there, or none."""

    warehouse: I64
    detour: F64
    detour_s: F64


def new_sources(positions: int) -> Sources:
    return Sources(np.zeros(positions, np.int64), np.zeros(positions), np.zeros(positions))


@inlined
def _detour(matrix: F64, before: int, site: int, after: int) -> float:
    return float(matrix[before, site] + matrix[site, after] - matrix[before, after])


@inner
def _find_sources(
    instance: Instance, tour: Tour, ledger: Ledger, sources: Sources, good: int, wanted: int, stream: U64
) -> None:
    for gap in range(tour.size[0] - 1):
        before, after, best = tour.site[gap], tour.site[gap + 1], np.inf
        sources.warehouse[gap] = _NONE
        for warehouse in range(instance.warehouses):
            units = min(wanted, ledger.left[warehouse, good])
            detour = _detour(instance.cost, before, warehouse, after)
            if units and detour < best * units and uniform(stream) > _BLINK:
                best = detour / units
                sources.warehouse[gap], sources.detour[gap] = warehouse, detour
                sources.detour_s[gap] = _detour(instance.duration_s, before, warehouse, after)


@inlined
def _load_elsewhere(
    instance: Instance,
    tour: Tour,
    ledger: Ledger,
    sources: Sources,
    gap: int,
    store: int,
    good: int,
    wanted: int,
    step: int,
    price: float,
) -> tuple[float, int, int, int]:
    """Unload in `gap`, and look for goods before it (step -1) or after it (step 1) at less than `price`.

    Returns the price of a unit, the units (0 if there is nothing better), the warehouse and its gap.
    """
    before, after, truck = tour.site[gap], tour.site[gap + 1], ledger.truck[gap]
    detour = _detour(instance.cost, before, store, after)
    slack_s = instance.max_duration_s[truck] - ledger.worked_s[truck]
    slack_s -= _detour(instance.duration_s, before, store, after)
    best, other = (price, 0, _NONE, _NONE), gap
    while other >= 0 and ledger.truck[other] == truck and slack_s >= 0:
        wanted = min(wanted, ledger.room[other] if step < 0 else ledger.load[other, good])
        if not wanted or detour >= best[0] * wanted:
            break
        if tour.site[other] >= instance.first_end:  # these goods were riding along to the end
            return detour / wanted, wanted, _NONE, _NONE
        warehouse = sources.warehouse[other]
        if other != gap and warehouse != _NONE and sources.detour_s[other] <= slack_s:
            units = min(wanted, ledger.left[warehouse, good])
            if detour + sources.detour[other] < best[0] * units:
                best = (detour + sources.detour[other]) / units, units, warehouse, other
        other += step
    return best


@inlined
def _load_just_before(
    instance: Instance, tour: Tour, ledger: Ledger, gap: int, store: int, good: int, wanted: int, price: float
) -> tuple[float, int, int, int]:
    """As `_load_elsewhere`, with the warehouse in the same gap as the store."""
    before, after, truck = tour.site[gap], tour.site[gap + 1], ledger.truck[gap]
    cost, duration_s = instance.cost, instance.duration_s
    slack_s = instance.max_duration_s[truck] - ledger.worked_s[truck]
    slack_s -= duration_s[store, after] - duration_s[before, after]
    best = (price, 0, _NONE, _NONE)
    for warehouse in range(instance.warehouses):
        units = min(wanted, ledger.room[gap], ledger.left[warehouse, good])
        detour = cost[before, warehouse] + cost[warehouse, store] + cost[store, after] - cost[before, after]
        in_time = duration_s[before, warehouse] + duration_s[warehouse, store] <= slack_s
        if units and in_time and detour < best[0] * units:
            best = detour / units, units, warehouse, gap
    return best


@inner
def _add_visit(tour: Tour, gap: int, site: int, good: int, units: int) -> None:
    for at in range(tour.size[0] - 1, gap, -1):
        copy_visit(tour, at, tour, at + 1)
    tour.size[0] += 1
    tour.site[gap + 1] = site
    for other in range(tour.units.shape[1]):
        tour.units[gap + 1, other] = units if other == good else 0


@inner
def deliver(
    instance: Instance,
    tour: Tour,
    ledger: Ledger,
    sources: Sources,
    store: int,
    good: int,
    wanted: int,
    stream: U64,
) -> bool:
    """Bring the store up to `wanted` units, if there is a way. The ledger is out of date afterwards."""
    if tour.size[0] + 2 > len(tour.site):
        return False
    _find_sources(instance, tour, ledger, sources, good, wanted, stream)
    best, best_gap = (np.sqrt(UNREACHABLE), 0, _NONE, _NONE), _NONE
    for gap in range(tour.size[0] - 1):
        if tour.site[gap] >= instance.first_end:
            continue
        if _detour(instance.cost, tour.site[gap], store, tour.site[gap + 1]) >= best[0] * wanted:
            continue
        for step in range(-1, 2):
            if step:
                found = _load_elsewhere(
                    instance, tour, ledger, sources, gap, store, good, wanted, step, best[0]
                )
            else:
                found = _load_just_before(instance, tour, ledger, gap, store, good, wanted, best[0])
            if found[1] and uniform(stream) > _BLINK:
                best, best_gap = found, gap
    _, units, warehouse, warehouse_gap = best
    if units:
        _add_visit(tour, best_gap, store, good, units)
        if warehouse != _NONE:
            _add_visit(tour, warehouse_gap + (warehouse_gap > best_gap), warehouse, good, units)
    return units > 0
