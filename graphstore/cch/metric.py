"""Weights for a hierarchy: customization in full, and in part after a change.

A slot weighs the least of its own arcs and its *lower triangles*, the two-step paths through a lower rank.
Weights are float64: whole numbers add up exactly to 2**53, and infinity, a closed arc, survives addition.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64, U8, U32
from graphstore.cch.hierarchy import Hierarchy, lower_bound
from graphstore.heap import pop, push
from graphstore.jit import inlined, kernel, signed, undispatched, unsigned

_PARTIAL_SHARE = 1 / 500  # when more of the arcs change, starting afresh is quicker
_TOUCHED, _DOUBTED = 1, 2
_NOTE = np.dtype([("slot", "u4"), ("earlier", "u4"), ("old", "f8")])


class _Repair(NamedTuple):
    """The workspace of a partial customization. Notes are dense, as first touches of memory are slow."""

    state: U8  # per slot: 0, _TOUCHED, or _DOUBTED if the path that gave its weight got dearer
    last_note: U32  # per rank: a list of notes on its touched slots, ended by 0
    notes: NDArray[Any]  # _NOTE; the first holds only the number of the last in use, as its `earlier`
    keys: F64  # a heap of the ranks with notes
    ranks: U32
    old: F64  # the weights that the rank in hand had, up and down for each link in turn
    changed: U32  # those of its links whose weight has changed


class Metric:
    """`arc_cost` (0 or more, or infinite) and the slots' `weight` that follows from it."""

    def __init__(self, hierarchy: Hierarchy, arc_cost: F64) -> None:
        self.hierarchy = hierarchy
        self.arc_cost = np.array(arc_cost, np.float64)
        slots, count = len(hierarchy.first_arc), len(hierarchy.rank)
        self.weight = np.empty(slots)
        self._repair = _Repair(
            state=np.full(slots, 0, np.uint8),
            last_note=np.full(count, 0, np.uint32),
            notes=np.zeros(slots + 1, _NOTE),
            keys=np.empty(count),
            ranks=np.empty(count, np.uint32),
            old=np.empty(2 * count),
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
            arcs, costs = np.ascontiguousarray(arcs, np.int64), np.ascontiguousarray(costs, np.float64)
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


@inlined
def best_triangle(hierarchy: Hierarchy, weight: F64, slot: int, enough: float) -> tuple[float, int, int]:
    """A slot's lightest lower triangle: its weight and its two slots in driving order.

    The first that weighs `enough` or less is taken for the lightest.
    """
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
                if best <= enough:
                    break
        left += a <= b
        right += b <= a
    return best, first, second


@undispatched
@kernel(_nrt=False)
def _update(hierarchy: Hierarchy, arc_cost: F64, weight: F64, repair: _Repair, arcs: I64, costs: F64) -> None:
    """Settle the touched ranks from the bottom up; each passes its changes on to the triangles above it."""
    links, size = len(hierarchy.upper), signed(0)
    repair.notes[0].earlier = 0
    for index in range(len(arcs)):
        arc, slot = arcs[index], signed(hierarchy.arc_slot[arcs[index]])
        if slot >= 0:
            low = signed(hierarchy.lower[slot % links])
            size = _offer(weight, repair, size, low, slot, arc_cost[arc], costs[index])
        arc_cost[arc] = costs[index]
    while size:
        low = signed(repair.ranks[0])
        size = pop(repair.keys, repair.ranks, size)
        if _settle(hierarchy, arc_cost, weight, repair, low):
            size = _pass_on(hierarchy, weight, repair, low, size)


@inlined
def _offer(weight: F64, repair: _Repair, size: int, low: int, slot: int, old: float, new: float) -> int:
    """One of the paths of a slot of rank `low` went from `old` to `new`. Returns the heap's new size."""
    at = unsigned(slot)
    if new == old or (new >= weight[at] and old != weight[at]):
        return size
    if not repair.state[at]:
        if not repair.last_note[low]:
            size = push(repair.keys, repair.ranks, size, float(low), low)
        repair.notes[0].earlier += 1
        note = repair.notes[repair.notes[0].earlier]
        note.slot, note.earlier, note.old = slot, repair.last_note[low], weight[at]
        repair.state[at], repair.last_note[low] = _TOUCHED, repair.notes[0].earlier
    if new < weight[at]:
        weight[at] = new
    else:
        repair.state[at] = _DOUBTED
    return size


@inlined
def _settle(hierarchy: Hierarchy, arc_cost: F64, weight: F64, repair: _Repair, low: int) -> bool:
    """Make a rank's weights final, and put the former ones in `old`. Returns whether any differs."""
    links, first = len(hierarchy.upper), signed(hierarchy.first_up[low])
    for link in range(first, signed(hierarchy.first_up[low + 1])):
        repair.old[2 * (link - first)], repair.old[2 * (link - first) + 1] = (
            weight[link],
            weight[link + links],
        )
    differs = False
    while repair.last_note[low]:
        note = repair.notes[repair.last_note[low]]
        slot, repair.last_note[low] = signed(note.slot), note.earlier
        if repair.state[slot] == _DOUBTED:
            least = weight[slot]  # no path is lighter: all that got cheaper have been offered
            best, arc = np.inf, hierarchy.first_arc[slot]
            while arc >= 0:
                best, arc = min(best, arc_cost[arc]), hierarchy.next_arc[arc]
            weight[slot] = (
                best if best <= least else min(best, best_triangle(hierarchy, weight, slot, least)[0])
            )
        repair.state[slot], differs = 0, differs or weight[slot] != note.old
        repair.old[2 * (slot - first) if slot < links else 2 * (slot - links - first) + 1] = note.old
    return differs


@inlined
def _pass_on(hierarchy: Hierarchy, weight: F64, repair: _Repair, low: int, size: int) -> int:
    """Offer each triangle over two of a rank's links, of which one has changed, to its third side."""
    links, first, end = (
        len(hierarchy.upper),
        signed(hierarchy.first_up[low]),
        signed(hierarchy.first_up[low + 1]),
    )
    above, up, down = hierarchy.upper[first:end], weight[first:end], weight[first + links : end + links]
    old_up, old_down, changed, count = repair.old[::2], repair.old[1::2], repair.changed, 0
    for link in range(len(above)):
        changed[count] = link
        count += (up[link] != old_up[link]) | (down[link] != old_down[link])
    at = 0
    for near in range(signed(changed[count - 1]) + 1):
        every = changed[at] == near
        at += every
        middle = signed(above[near])
        third, third_end = signed(hierarchy.first_up[middle]), signed(hierarchy.first_up[middle + 1])
        least, most = third - near - 1, third_end - len(above)  # `middle` has all the links after `near`
        for index in range(len(above) - near - 1 if every else count - at):
            far = unsigned(near + 1 + index if every else changed[unsigned(at + index)])
            third = max(third + (index > 0), least + signed(far))
            if least < most and hierarchy.upper[unsigned(third)] != above[far]:
                third = lower_bound(hierarchy.upper, third + 1, most + signed(far), signed(above[far]))
            size = _offer(
                weight, repair, size, middle, third, old_down[near] + old_up[far], down[near] + up[far]
            )
            size = _offer(
                weight,
                repair,
                size,
                middle,
                third + links,
                old_up[near] + old_down[far],
                up[near] + down[far],
            )
    return size
