"""Partial customization: after a few arcs change, re-weight only the slots that follow from them.

Ranks are settled from the bottom up. Each slot that has changed offers every triangle it is a side of to the
triangle's third side. A cheaper path is taken at once. If the path that gave a weight got dearer, the slot is
*doubted*, and worked out afresh when its rank's turn comes.

Most of the time goes on waiting for memory. So slots are listed before their weights are read, and what a
touched slot will need is asked for ahead.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64, U8, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.prefetch import prefetch
from graphstore.heap import pop, push
from graphstore.jit import inlined, kernel, signed, undispatched, unsigned

_TOUCHED, _DOUBTED = 1, 2
_NOWHERE = 2**32 - 1
_NOTE = np.dtype([("slot", "u4"), ("earlier", "u4"), ("old", "f8")])


class Workspace(NamedTuple):
    """Notes are dense, so only as much of their room becomes resident as one repair needs."""

    state: U8  # per slot: 0, _TOUCHED or _DOUBTED
    last_note: U32  # per rank: a list of notes on its touched slots, ended by 0
    notes: NDArray[Any]  # _NOTE; the first holds only the number of the last in use, as its `earlier`
    keys: F64  # a heap of the ranks with notes
    ranks: U32
    old: F64  # the weights that the rank in hand had, up and down for each link in turn
    index_of: U32  # per rank: where it was last seen in `down_lower`
    listed: U32  # the triangles in hand


def new_workspace(hierarchy: Hierarchy) -> Workspace:
    slots, count = len(hierarchy.first_arc), len(hierarchy.rank)
    return Workspace(
        state=np.full(slots, 0, np.uint8),
        last_note=np.full(count, 0, np.uint32),
        notes=np.zeros(slots + 1, _NOTE),
        keys=np.empty(count),
        ranks=np.empty(count, np.uint32),
        old=np.empty(2 * count),
        index_of=np.full(count, _NOWHERE, np.uint32),
        listed=np.empty(count, np.uint32),
    )


@undispatched
@kernel(_nrt=False)
def repair(hierarchy: Hierarchy, arc_cost: F64, weight: F64, work: Workspace, arcs: I64, costs: F64) -> None:
    """Give `arcs` their `costs`, and bring `weight` up to date."""
    links, size = len(hierarchy.upper), signed(0)
    work.notes[0].earlier = 0
    for index in range(len(arcs)):
        arc, slot = arcs[index], signed(hierarchy.arc_slot[arcs[index]])
        if slot >= 0:
            low = signed(hierarchy.down_lower[hierarchy.down_index[slot % links]])
            size = _offer(hierarchy, weight, work, size, low, slot, arc_cost[arc], costs[index])
        arc_cost[arc] = costs[index]
    while size:
        low = signed(work.ranks[0])
        size = pop(work.keys, work.ranks, size)
        _settle(hierarchy, arc_cost, weight, work, low)
        while work.last_note[low]:
            note = work.notes[work.last_note[low]]
            work.last_note[low] = note.earlier
            if weight[note.slot] != note.old:
                size = _pass_on(hierarchy, weight, work, size, low, signed(note.slot), note.old)


@inlined
def _offer(
    hierarchy: Hierarchy, weight: F64, work: Workspace, size: int, low: int, slot: int, old: float, new: float
) -> int:
    """One of the paths of a slot of rank `low` went from `old` to `new`. Returns the heap's new size."""
    at = unsigned(slot)
    if (new >= weight[at] and old != weight[at]) or new == old:
        return size
    if not work.state[at]:
        if not work.last_note[low]:
            size = push(work.keys, work.ranks, size, float(low), low)
            _prefetch_rank(hierarchy, weight, low)
        _prefetch_slot(hierarchy, slot)
        work.notes[0].earlier += 1
        note = work.notes[work.notes[0].earlier]
        note.slot, note.earlier, note.old = slot, work.last_note[low], weight[at]
        work.state[at], work.last_note[low] = _TOUCHED, work.notes[0].earlier
    if new < weight[at]:
        weight[at] = new
    else:
        work.state[at] = _DOUBTED
    return size


@inlined
def _prefetch_rank(hierarchy: Hierarchy, weight: F64, rank: int) -> None:
    first, last_down = signed(hierarchy.first_up[rank]), signed(hierarchy.first_down[rank + 1]) - 1
    prefetch(hierarchy.down_lower, hierarchy.first_down[rank])
    prefetch(hierarchy.down_lower, last_down)
    prefetch(hierarchy.down_link, last_down)
    prefetch(hierarchy.upper, first)
    prefetch(weight, first)
    prefetch(weight, first + len(hierarchy.upper))


@inlined
def _prefetch_slot(hierarchy: Hierarchy, slot: int) -> None:
    link = unsigned(slot if slot < len(hierarchy.upper) else slot - len(hierarchy.upper))
    index = signed(hierarchy.down_index[link])
    prefetch(hierarchy.down_lower, index)
    prefetch(hierarchy.down_lower, index - 16)  # the cache line before
    prefetch(hierarchy.down_link, index)
    prefetch(hierarchy.first_arc, slot)
    prefetch(hierarchy.first_down, hierarchy.upper[link])
    prefetch(hierarchy.first_up, hierarchy.upper[link])


@inlined
def _settle(hierarchy: Hierarchy, arc_cost: F64, weight: F64, work: Workspace, low: int) -> None:
    """Make a rank's weights final, and put the former ones in `old`."""
    links, first, first_down = len(hierarchy.upper), signed(hierarchy.first_up[low]), hierarchy.first_down
    for link in range(first, signed(hierarchy.first_up[low + 1])):
        work.old[unsigned(2 * (link - first))] = weight[unsigned(link)]
        work.old[unsigned(2 * (link - first) + 1)] = weight[unsigned(link + links)]
    indexed, number = False, work.last_note[low]
    while number:
        note = work.notes[number]
        slot, number = signed(note.slot), note.earlier
        if work.state[slot] == _DOUBTED:
            if not indexed:
                for index in range(unsigned(first_down[low]), unsigned(first_down[low + 1])):
                    work.index_of[hierarchy.down_lower[index]] = index
                indexed = True
            best, arc = _lightest_triangle(hierarchy, weight, work, low, slot), hierarchy.first_arc[slot]
            while arc >= 0:
                best, arc = min(best, arc_cost[arc]), hierarchy.next_arc[arc]
            weight[slot] = best
        work.state[slot] = 0
        work.old[2 * (slot - first) if slot < links else 2 * (slot - links - first) + 1] = note.old


@inlined
def _lightest_triangle(hierarchy: Hierarchy, weight: F64, work: Workspace, low: int, slot: int) -> float:
    """For a slot of rank `low`, whose lower neighbours are in `index_of`."""
    links, down_lower, down_link = len(hierarchy.upper), hierarchy.down_lower, hierarchy.down_link
    first, end = signed(hierarchy.first_down[low]), signed(hierarchy.first_down[low + 1])
    if first == end:
        return np.inf
    link, to_low, to_high = (slot, links, 0) if slot < links else (slot - links, 0, links)
    start, lowest = signed(hierarchy.first_down[hierarchy.upper[link]]), down_lower[first]
    index, count = signed(hierarchy.down_index[link]) - 1, 0
    while index >= start and down_lower[unsigned(index)] >= lowest:
        work.listed[unsigned(count)] = index  # it stays if `low` has that neighbour too; a branch is slower
        count += unsigned(signed(work.index_of[down_lower[unsigned(index)]]) - first) < unsigned(end - first)
        index -= 1
    best = np.inf
    for position in range(count):
        at = work.listed[unsigned(position)]
        side = down_link[work.index_of[down_lower[at]]]
        best = min(best, weight[unsigned(side + to_low)] + weight[unsigned(down_link[at] + to_high)])
    return best


@inlined
def _pass_on(
    hierarchy: Hierarchy, weight: F64, work: Workspace, size: int, low: int, slot: int, old: float
) -> int:
    """Offer the paths through `low` that use a slot, which weighed `old`. Returns the heap's new size."""
    first_up, upper, links = hierarchy.first_up, hierarchy.upper, len(hierarchy.upper)
    first, end, rising, new = signed(first_up[low]), signed(first_up[low + 1]), slot < links, weight[slot]
    own, same, opposite = (slot, 0, links) if rising else (slot - links, links, 0)
    high = signed(upper[own])
    third = signed(first_up[high])
    prefetch(upper, third)
    prefetch(weight, third + opposite)
    _list_third_sides(hierarchy, weight[same:], work, low, own)
    for link in range(own + 1, end):  # these third sides lie together, among the links of `high`
        while upper[unsigned(third)] != upper[unsigned(link)]:
            third += 1
        was, now = work.old[unsigned(2 * (link - first) + rising)], weight[unsigned(link + opposite)]
        size = _offer(hierarchy, weight, work, size, high, third + opposite, old + was, new + now)
        third += 1
    for link in range(first, own):
        middle, third = signed(upper[unsigned(link)]), signed(work.listed[unsigned(link - first)])
        was, now = work.old[unsigned(2 * (link - first) + rising)], weight[unsigned(link + opposite)]
        size = _offer(hierarchy, weight, work, size, middle, third + same, old + was, new + now)
    return size


@inlined
def _list_third_sides(hierarchy: Hierarchy, weight: F64, work: Workspace, low: int, own: int) -> None:
    """For each link of `low` before `own`, list the link from its upper end to that of `own`."""
    first_up, upper = hierarchy.first_up, hierarchy.upper
    first, high = signed(first_up[low]), upper[own]
    # This never falls: a rank has all the links beyond `high` that its descendants have.
    from_end = signed(first_up[low + 1]) - own
    for link in range(first, own):
        end = signed(first_up[upper[unsigned(link)] + unsigned(1)])
        while upper[unsigned(end - from_end)] != high:
            from_end += 1
        work.listed[unsigned(link - first)] = end - from_end
        prefetch(weight, end - from_end)
