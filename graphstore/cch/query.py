"""Shortest paths. A search from either end visits only that end's ancestors, in order, and needs no queue."""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, U32
from graphstore.cch.hierarchy import Hierarchy, lower_bound
from graphstore.cch.metric import Metric
from graphstore.jit import inlined, inner, kernel, signed, undispatched, unsigned

_MAX_HALVES_BITS = 22


class Scratch(NamedTuple):
    """One thread's workspace. Between queries every distance is infinite."""

    forward: F64  # per rank
    backward: F64
    visited: U32  # ranks, rising
    ends: U32  # the ranks that the visit starts from, rising
    stack: U32  # slots still to unpack
    path: U32  # arcs, with room for one more at either end
    halves: U32  # a hash table of (slot + 1, descent, ascent), which mostly outlive a change of weights


def new_scratch(hierarchy: Hierarchy) -> Scratch:
    count = len(hierarchy.rank)
    return Scratch(
        forward=np.full(count, np.inf),
        backward=np.full(count, np.inf),
        visited=np.empty(count, np.uint32),
        ends=np.empty(count + 1, np.uint32),
        stack=np.empty(3 * count, np.uint32),
        path=np.empty(len(hierarchy.arc_slot) + 64, np.uint32),
        halves=np.zeros((1 << min(count.bit_length() + 2, _MAX_HALVES_BITS), 3), np.uint32),
    )


def least_cost(metric: Metric, scratch: Scratch, source: int, target: int) -> float:
    """The cost from one vertex to another; infinite where no path leads."""
    return _least_cost(metric.hierarchy, metric.weight, scratch, source, target)


@undispatched
@kernel(_nrt=False)
def _least_cost(hierarchy: Hierarchy, weight: F64, scratch: Scratch, source: int, target: int) -> float:
    ends = seed(scratch.ends, signed(0), scratch.forward, signed(hierarchy.rank[source]), 0.0)
    ends = seed(scratch.ends, ends, scratch.backward, signed(hierarchy.rank[target]), 0.0)
    visits = list_ancestors(hierarchy.parent, scratch.ends, ends, scratch.visited)
    cost = meet(hierarchy, weight, scratch, visits)[0]
    clear(scratch, visits)
    return cost


@inlined
def add_end(ends: U32, count: int, rank: int) -> int:
    """Insert into the sorted set `ends[:count]`. Returns its new size."""
    at = lower_bound(ends, signed(0), count, rank)
    if at < count and ends[at] == rank:
        return count
    for index in range(count, at, -1):
        ends[index] = ends[index - 1]
    ends[at] = rank
    return count + 1


@inlined
def seed(ends: U32, count: int, distance: F64, rank: int, cost: float) -> int:
    """Let a search begin at a rank with a cost. Returns the new number of ends."""
    distance[rank] = min(distance[rank], cost)
    return add_end(ends, count, rank)


@inlined
def list_ancestors(parent: U32, ends: U32, count: int, visited: U32) -> int:
    """List the ends and their ancestors, rising. In postorder, those from the next end up are its own too."""
    visits = 0
    for index in range(count):
        rank, limit = ends[index], ends[index + 1] if index + 1 < count else len(parent) - 1
        while rank < limit:
            visited[unsigned(visits)] = rank
            visits += 1
            rank = parent[rank]
    return visits


@inlined
def relax(first_up: U32, upper: U32, weight: F64, distance: F64, rank: int) -> None:
    here = distance[unsigned(rank)]
    for link in range(unsigned(first_up[unsigned(rank)]), unsigned(first_up[unsigned(rank + 1)])):
        distance[upper[link]] = min(distance[upper[link]], here + weight[link])


@inner
def meet(hierarchy: Hierarchy, weight: F64, scratch: Scratch, visits: int) -> tuple[float, int]:
    """Run both seeded searches. Returns the least cost, and the position in `visited` where they meet."""
    forward, backward, down = scratch.forward, scratch.backward, weight[len(hierarchy.upper) :]
    best, top = np.inf, 0
    for position in range(visits):
        rank = signed(scratch.visited[position])
        if forward[rank] + backward[rank] < best:
            best, top = forward[rank] + backward[rank], position
        if forward[rank] < best:
            relax(hierarchy.first_up, hierarchy.upper, weight, forward, rank)
        if backward[rank] < best:
            relax(hierarchy.first_up, hierarchy.upper, down, backward, rank)
    return best, top


@inlined
def clear(scratch: Scratch, visits: int) -> None:
    for position in range(visits):
        scratch.forward[scratch.visited[position]] = scratch.backward[scratch.visited[position]] = np.inf


@inner
def unpack(
    hierarchy: Hierarchy, arc_cost: F64, weight: F64, scratch: Scratch, top: int
) -> tuple[int, int, int]:
    """After `meet`, write the path's arcs. Returns their number and the ranks of its two ends.

    The number is -1 if cycles that cost nothing have made the path too long to hold.
    """
    stack, halves = scratch.stack, scratch.halves
    size, last = _descend(hierarchy, weight, scratch, scratch.backward, len(hierarchy.upper), top, signed(0))
    for index in range(size // 2):
        stack[index], stack[size - 1 - index] = stack[size - 1 - index], stack[index]
    size, first = _descend(hierarchy, weight, scratch, scratch.forward, signed(0), top, size)
    length = 0
    while size:
        size -= 1
        slot = stack[size]
        arc = hierarchy.first_arc[slot]
        while arc >= 0 and arc_cost[arc] != weight[slot]:
            arc = hierarchy.next_arc[arc]
        if arc < 0:
            at = slot & (len(halves) - 1)
            descent, ascent = signed(halves[at, 1]), signed(halves[at, 2])
            if halves[at, 0] != slot + 1 or weight[descent] + weight[ascent] != weight[slot]:
                descent, ascent = _halve(hierarchy, weight, signed(slot))
                halves[at, 0], halves[at, 1], halves[at, 2] = slot + 1, descent, ascent
            stack[size], stack[size + 1] = ascent, descent
            size += 2
        elif length + 2 == len(scratch.path):
            return -1, first, last
        else:
            scratch.path[length] = arc
            length += 1
    return length, first, last


@inner
def _descend(
    hierarchy: Hierarchy, weight: F64, scratch: Scratch, distance: F64, offset: int, top: int, size: int
) -> tuple[int, int]:
    """Stack the slots by which one search reached `visited[top]`. Finding them again beats recording them."""
    high = signed(scratch.visited[top])
    for position in range(top - 1, -1, -1):
        low = signed(scratch.visited[position])
        if distance[low] <= distance[high]:
            end = signed(hierarchy.first_up[low + 1])
            link = lower_bound(hierarchy.upper, signed(hierarchy.first_up[low]), end, high)
            if (
                link < end
                and hierarchy.upper[link] == high
                and distance[low] + weight[link + offset] == distance[high]
            ):
                scratch.stack[size] = link + offset
                size, high = size + 1, low
    return size, high


@inlined
def _halve(hierarchy: Hierarchy, weight: F64, slot: int) -> tuple[int, int]:
    """The two slots, in driving order, of the lower triangle that gives a slot its weight."""
    links, down_lower, down_link = len(hierarchy.upper), hierarchy.down_lower, hierarchy.down_link
    right = signed(hierarchy.down_index[slot if slot < links else slot - links])
    left, right = signed(hierarchy.first_down[down_lower[right] + 1]) - 1, right - 1
    while True:
        a, b = down_lower[unsigned(left)], down_lower[unsigned(right)]
        if a == b:
            to_low, to_high = signed(down_link[unsigned(left)]), signed(down_link[unsigned(right)])
            descent, ascent = (links + to_low, to_high) if slot < links else (links + to_high, to_low)
            if weight[unsigned(descent)] + weight[unsigned(ascent)] == weight[slot]:
                return descent, ascent
        left -= a >= b
        right -= b >= a
