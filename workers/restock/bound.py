"""A lower bound on the cost of restocking, from a linear program that counts drives between sites.

A drive is either empty or full of one good, and may be fractional; a real drive is a mix of those. Trucks and
goods are conserved at each site, and each store is entered often enough to take its share. Every truck counts
as the largest. There is a column for each pair of sites, so columns are added only when they would help.
"""

from collections.abc import Callable
from itertools import pairwise
from time import monotonic

import highspy
import numpy as np

from graphstore.arrays import F64, I64
from workers.restock.instance import UNREACHABLE, Instance, Routes

_TOLERANCE = 1e-7


class _Relaxation:
    """The rows are in blocks of one per site: trucks, entries, then each good. The last counts deliveries.

    Goods are measured in full loads. A drive's cargo is 0 for empty, or 1 + its good.
    """

    def __init__(self, instance: Instance, delivered: int) -> None:
        self._sites, self._goods = instance.units.shape
        self.cost = instance.cost.copy()
        self.cost[:, instance.first_start : instance.first_end] = UNREACHABLE
        self.cost[instance.first_end :] = UNREACHABLE
        np.fill_diagonal(self.cost, UNREACHABLE)
        self._known = np.zeros((self._goods + 1, self._sites, self._sites), np.bool_)
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self._add_rows_and_deliveries(instance, delivered)

    def _add_rows_and_deliveries(self, instance: Instance, delivered: int) -> None:
        """All rows read `... ≤ limit`."""
        stores = np.arange(instance.warehouses, instance.first_start)
        capacity = int(instance.capacity.max())
        loads = instance.units / capacity
        demand = instance.units[stores].sum(axis=1)
        everything = delivered == demand.sum()
        limits = np.zeros((self._goods + 2, self._sites))
        limits[0, instance.first_start : instance.first_end] = 1
        limits[0, instance.first_end :] = -1
        limits[1, stores] = -np.ceil(demand / capacity) * everything
        limits[2:] = loads.T
        limits[2:, stores] = 0
        upper = np.append(limits, -delivered / capacity)
        self.highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, 0, [], [], [])
        for store, good in np.argwhere(loads[stores] > 0).tolist():
            site = stores[store]
            entries = 0 if everything else capacity / min(capacity, demand[store])
            rows = [self._sites + site, (2 + good) * self._sites + site, len(upper) - 1]
            self.highs.addCol(0, 0, loads[site, good], 3, rows, [entries, 1, -1])

    def add_drives(self, cargo: int, tails: I64, heads: I64) -> int:
        """Add those that are new and possible, and count them."""
        pairs = np.unique(np.column_stack((tails, heads)), axis=0).T
        tails, heads = pairs[:, ~self._known[cargo, *pairs] & (self.cost[*pairs] < UNREACHABLE)]
        self._known[cargo, tails, heads] = True
        rows = [tails, heads, self._sites + heads]
        if cargo:
            rows += [(1 + cargo) * self._sites + tails, (1 + cargo) * self._sites + heads]
        count, height = len(tails), len(rows)
        values = np.tile([1.0, -1.0, -1.0, 1.0, -1.0][:height], count)
        starts, index = np.arange(count) * height, np.column_stack(rows).ravel()
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self.highs.addCols(count, self.cost[tails, heads], lower, upper, len(index), starts, index, values)
        return count

    def worth(self, duals: F64, cargo: int) -> F64:
        """What the duals would pay for each drive: (sites, sites)."""
        blocks = duals[:-1].reshape(-1, self._sites)
        potential = blocks[0] + blocks[1 + cargo] if cargo else blocks[0]
        worth: F64 = np.subtract.outer(potential, potential + blocks[1])
        return worth


def lower_bound(
    instance: Instance, routes: Routes, seconds: float, cancelled: Callable[[], bool]
) -> float | None:
    """No plan that delivers at least as much as `routes` costs less. None if time ran out first."""
    deadline = monotonic() + seconds
    unloaded = (visit for route in routes for visit in route if visit.site >= instance.warehouses)
    model = _Relaxation(instance, sum(int(visit.units.sum()) for visit in unloaded))
    cargoes, sites = range(instance.units.shape[1] + 1), np.arange(len(instance.cost))
    driven = [
        leg
        for truck, route in enumerate(routes)
        for leg in pairwise(
            [instance.first_start + truck, *(v.site for v in route), instance.first_end + truck]
        )
    ]
    for cargo in cargoes:
        model.add_drives(cargo, *np.array(driven).T)
    best = None
    while (left_s := deadline - monotonic()) > 0 and not cancelled():
        model.highs.setOptionValue("time_limit", model.highs.getRunTime() + left_s)
        model.highs.run()
        if model.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        value, duals = model.highs.getObjectiveValue(), np.array(model.highs.getSolution().row_dual)
        added, excess = 0, 1.0
        for cargo in cargoes:
            worth = model.worth(duals, cargo)
            gain = worth - model.cost
            excess = max(excess, float(((worth - _TOLERANCE) / model.cost.clip(_TOLERANCE)).max()))
            tails = np.concatenate((sites, gain.argmax(axis=0)))
            heads = np.concatenate((gain.argmax(axis=1), sites))
            gaining = gain[tails, heads] > _TOLERANCE
            added += model.add_drives(cargo, tails[gaining], heads[gaining])
        # Scaled down until they overpay no drive, the duals hold for the whole program (Farley's bound).
        best = max(best or 0.0, value / excess)
        if not added:
            break
    return best
