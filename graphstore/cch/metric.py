"""Weights for a hierarchy, and their full customization.

A slot weighs the least of its own arcs and its *lower triangles*, the two-step paths through a lower rank.
Weights are float64: whole numbers add up exactly to 2**53, and infinity, a closed arc, survives addition.
"""

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.repair import new_workspace, repair
from graphstore.jit import kernel, unsigned

_FEW_ARCS = 64  # not worth sifting for those that have changed
_PARTIAL_SHARE = 1 / 500  # when more of the arcs change, starting afresh is quicker


class Metric:
    """`arc_cost` (0 or more, or infinite) and the slots' `weight` that follows from it."""

    def __init__(self, hierarchy: Hierarchy, arc_cost: F64) -> None:
        self.hierarchy = hierarchy
        self.arc_cost = np.array(arc_cost, np.float64)
        self.weight = np.empty(len(hierarchy.first_arc))
        self._workspace = new_workspace(hierarchy)
        self.customize()

    def customize(self) -> None:
        """Work out every weight from `arc_cost`."""
        self.weight.fill(np.inf)
        _customize(self.hierarchy, self.arc_cost, self.weight, np.empty(2 * len(self.hierarchy.rank)))

    def update(self, arcs: I64, costs: F64) -> None:
        """Give some arcs new costs, and re-weight only what that touches."""
        if len(arcs) > _FEW_ARCS:
            changed = self.arc_cost[arcs] != costs
            arcs, costs = arcs[changed], costs[changed]
            if len(arcs) > max(_FEW_ARCS, _PARTIAL_SHARE * len(self.arc_cost)):
                self.arc_cost[arcs] = costs
                self.customize()
                return
        arcs, costs = np.ascontiguousarray(arcs, np.int64), np.ascontiguousarray(costs, np.float64)
        repair(self.hierarchy, self.arc_cost, self.weight, self._workspace, arcs, costs)


@kernel(_nrt=False)
def _customize(hierarchy: Hierarchy, arc_cost: F64, weight: F64, row: F64) -> None:
    """`row` holds the up and down weights of the links of the rank in hand, by their upper end."""
    first_up, upper = hierarchy.first_up, hierarchy.upper
    up, down = weight[: len(upper)], weight[len(upper) :]
    for arc in range(len(arc_cost)):
        slot = hierarchy.arc_slot[arc]
        if slot >= 0:
            weight[slot] = min(weight[slot], arc_cost[arc])
    one, two = unsigned(1), unsigned(2)
    for middle in range(len(hierarchy.rank)):
        if hierarchy.first_down[middle] == hierarchy.first_down[middle + 1]:
            continue
        links = range(unsigned(first_up[middle]), unsigned(first_up[middle + 1]))
        for link in links:
            at = two * upper[link]
            row[at], row[at + one] = up[link], down[link]
        for index in range(
            unsigned(hierarchy.first_down[middle]), unsigned(hierarchy.first_down[middle + 1])
        ):
            side = hierarchy.down_link[index]
            descent, ascent = down[side], up[side]
            for link in range(side + one, unsigned(first_up[hierarchy.down_lower[index] + one])):
                at = two * upper[link]
                there, back = min(row[at], descent + up[link]), min(row[at + one], ascent + down[link])
                row[at], row[at + one] = there, back
        for link in links:
            at = two * upper[link]
            up[link], down[link] = row[at], row[at + one]
