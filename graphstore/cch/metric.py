"""Weights for a hierarchy: customization in full, and in part after a change.

A slot weighs the least of its own arcs and its *lower triangles*, the two-step paths through a lower rank.
Weights are float64: whole numbers add up exactly to 2**53, and infinity, a closed arc, survives addition.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U8, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.indices import lower_bound, pop, push, signed, unsigned
from graphstore.jit import kernel

_PARTIAL_SHARE = 1 / 500  # when more of the arcs change, starting afresh is quicker
_TOUCHED, _DOUBTED = 1, 2


class _Repair(NamedTuple):
    """The workspace of a partial customization."""

    state: U8  # per slot: 0, _TOUCHED, or _DOUBTED if the path that gave its weight got dearer
    before: F64  # per touched slot: its old weight
    queued: U8  # per rank
    keys: F64  # a heap of the ranks with touched links
    ranks: U32
    changed: U32  # the links of the rank in hand whose weight has changed


class Metric:
    """`arc_cost` (0 or more, or infinite) and the slots' `weight` that follows from it."""

    def __init__(self, hierarchy: Hierarchy, arc_cost: F64) -> None:
        self.hierarchy = hierarchy
        self.arc_cost = np.array(arc_cost, np.float64)
        slots, count = len(hierarchy.first_arc), len(hierarchy.rank)
        self.weight = np.empty(slots)
        self._repair = _Repair(
            state=np.zeros(slots, np.uint8),
            before=np.empty(slots),
            queued=np.zeros(count, np.uint8),
            keys=np.empty(count),
            ranks=np.empty(count, np.uint32),
            changed=np.empty(count, np.uint32),
        )
        self.customize()

    def customize(self) -> None:
        """Work out every weight from `arc_cost`."""
        self.weight.fill(np.inf)
        _customize(self.hierarchy, self.arc_cost, self.weight, np.empty(2 * len(self.hierarchy.rank)))

    def update(self, arcs: I64, costs: F64) -> None:
        """Give some arcs new costs, and re-weight only what that touches."""
        if len(arcs) > 64:
            changed = self.arc_cost[arcs] != costs
            arcs, costs = arcs[changed], costs[changed]
        if len(arcs) > max(64, _PARTIAL_SHARE * len(self.arc_cost)):
            self.arc_cost[arcs] = costs
            self.customize()
        else:
            _update(self.hierarchy, self.arc_cost, self.weight, self._repair, arcs, costs)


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


@kernel(_nrt=False, forceinline=True)
def best_triangle(hierarchy: Hierarchy, weight: F64, slot: int) -> tuple[float, int, int]:
    """A slot's lightest lower triangle: its weight and its two slots in driving order."""
    links, down_lower = len(hierarchy.upper), hierarchy.down_lower
    link = slot if slot < links else slot - links
    start, end = hierarchy.lower[link], hierarchy.upper[link]
    if slot >= links:
        start, end = end, start
    left, left_end = signed(hierarchy.first_down[start]), signed(hierarchy.first_down[start + 1])
    right, right_end = signed(hierarchy.first_down[end]), signed(hierarchy.first_down[end + 1])
    best, first, second = np.inf, 0, 0
    if left < left_end and right < right_end:
        left = lower_bound(down_lower, left, left_end, signed(down_lower[right]))
    if left < left_end:
        right = lower_bound(down_lower, right, right_end, signed(down_lower[left]))
    while left < left_end and right < right_end:
        a, b = down_lower[unsigned(left)], down_lower[unsigned(right)]
        if a == b:
            descent = links + hierarchy.down_link[unsigned(left)]
            ascent = signed(hierarchy.down_link[unsigned(right)])
            through = weight[unsigned(descent)] + weight[unsigned(ascent)]
            if through < best:
                best, first, second = through, descent, ascent
        left += a <= b
        right += b <= a
    return best, first, second


@kernel(_nrt=False)
def _update(hierarchy: Hierarchy, arc_cost: F64, weight: F64, repair: _Repair, arcs: I64, costs: F64) -> None:
    """Settle the touched ranks from the bottom up; each passes its changes on to the triangles above it."""
    links, size = len(hierarchy.upper), signed(0)
    for index in range(len(arcs)):
        arc, slot = arcs[index], signed(hierarchy.arc_slot[arcs[index]])
        if slot >= 0 and _offer(weight, repair, slot, arc_cost[arc], costs[index]):
            size = _enqueue(repair, size, signed(hierarchy.lower[slot % links]))
        arc_cost[arc] = costs[index]
    while size:
        low = repair.ranks[0]
        size = pop(repair.keys, repair.ranks, size)
        repair.queued[low] = 0
        first, end = signed(hierarchy.first_up[low]), signed(hierarchy.first_up[low + 1])
        _settle(hierarchy, arc_cost, weight, repair, first, end)
        size = _pass_on(hierarchy, weight, repair, first, end, size)


@kernel(_nrt=False, forceinline=True)
def _offer(weight: F64, repair: _Repair, slot: int, old: float, new: float) -> bool:
    """One of a slot's paths went from `old` to `new`. Returns whether that can matter."""
    at = unsigned(slot)
    if new >= weight[at] and (old != weight[at] or new == old):
        return False
    if not repair.state[at]:
        repair.state[at], repair.before[at] = _TOUCHED, weight[at]
    if new < weight[at]:
        weight[at] = new
    else:
        repair.state[at] = _DOUBTED
    return True


@kernel(_nrt=False, forceinline=True)
def _enqueue(repair: _Repair, size: int, rank: int) -> int:
    if repair.queued[rank]:
        return size
    repair.queued[rank] = 1
    return push(repair.keys, repair.ranks, size, float(rank), rank)


@kernel(_nrt=False, forceinline=True)
def _settle(hierarchy: Hierarchy, arc_cost: F64, weight: F64, repair: _Repair, first: int, end: int) -> None:
    """Make the weights of one rank's links final, and note the old weight of each in `before`."""
    for offset in (0, len(hierarchy.upper)):
        for slot in range(first + offset, end + offset):
            if repair.state[slot] == _DOUBTED:
                best, arc = best_triangle(hierarchy, weight, slot)[0], hierarchy.first_arc[slot]
                while arc >= 0:
                    best, arc = min(best, arc_cost[arc]), hierarchy.next_arc[arc]
                weight[slot] = best
            elif not repair.state[slot]:
                repair.before[slot] = weight[slot]
            repair.state[slot] = 0


@kernel(_nrt=False, forceinline=True)
def _pass_on(hierarchy: Hierarchy, weight: F64, repair: _Repair, first: int, end: int, size: int) -> int:
    """Offer each triangle over two of a rank's links, of which one has changed, to its third side."""
    upper, links = hierarchy.upper, len(hierarchy.upper)
    up, down, old_up, old_down = weight, weight[links:], repair.before, repair.before[links:]
    changed, at = repair.changed, len(repair.changed)
    for link in range(end - 1, first - 1, -1):
        if up[link] != old_up[link] or down[link] != old_down[link]:
            at -= 1
            changed[at] = link
    for near in range(first, end):
        if at == len(changed):
            break
        every = changed[at] == near
        at += every
        middle, touched = signed(upper[near]), False
        third, third_end = signed(hierarchy.first_up[middle]), signed(hierarchy.first_up[middle + 1])
        for index in range(end - near - 1 if every else len(changed) - at):
            far = unsigned(near + 1 + index if every else changed[at + index])
            if upper[unsigned(third)] != upper[far]:
                third = lower_bound(upper, third, third_end, signed(upper[far]))
            touched |= _offer(weight, repair, third, old_down[near] + old_up[far], down[near] + up[far])
            touched |= _offer(
                weight, repair, third + links, old_up[near] + old_down[far], up[near] + down[far]
            )
            third += 1
        if touched:
            size = _enqueue(repair, size, middle)
    return size
