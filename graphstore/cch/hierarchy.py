"""The part of the hierarchy that no weight affects.

Contracting a vertex joins its higher neighbours to one another. The result is chordal: all of a vertex's
higher neighbours are its ancestors in the *elimination tree*, whose parent is the lowest of them. Vertices
are numbered by *rank*, in postorder of that tree, so that a subtree is a range of ranks.

A *link* joins a lower and a higher rank. It has two *slots* for weights: slot `link` for driving up, and slot
`link + link_count` for driving down. *Arcs* are those of the input graph.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import I32, I64, U32
from graphstore.jit import inlined, kernel, signed, unsigned
from graphstore.network.ranges import firsts, group
from schemas.errors import InputError

_MAX_LINKS = 2**30 - 1


class Hierarchy(NamedTuple):
    """Read-only, whether built or mapped from a folder, so that kernels compile once for both."""

    rank: U32  # per vertex
    parent: U32  # per rank; a root has the number of vertices
    first_up: U32  # per rank: its links to higher ranks, in order of `upper`
    upper: U32  # per link
    down_index: U32  # per link: its place in `down_link` and `down_lower`
    first_down: U32  # per rank, into the next two: its links from lower ranks, in order of those
    down_link: U32
    down_lower: U32
    arc_slot: I32  # per arc; -1 for a loop
    first_arc: I32  # per slot: a list of its parallel arcs, ended by -1
    next_arc: I32  # per arc


def contract(order: U32, tail: U32, head: U32) -> Hierarchy:
    """Build the hierarchy of a directed graph. `order` lists its vertices, least important first."""
    count = len(order)
    rank = np.empty(count, np.uint32)
    rank[order] = np.arange(count)
    first, neighbour = _lower_neighbours(rank[tail], rank[head], count)
    parent, renamed, scratch = (np.full(count + 1, count, np.uint32) for _ in range(3))
    _find_parents(first, neighbour, parent, scratch)
    _number_in_postorder(parent, renamed, np.ones(count + 1, np.int64), np.zeros(count + 1, np.int64))
    parent[renamed] = renamed[parent]
    rank = renamed[rank]

    tail, head = rank[tail], rank[head]
    first_up, upper = _fill_in(*_lower_neighbours(tail, head, count), parent)
    down = _list_downwards(first_up, upper)
    arc_slot, next_arc = np.full((2, len(tail)), -1, np.int32)
    first_arc = np.full(2 * len(upper), -1, np.int32)
    _place_arcs(first_up, upper, tail, head, arc_slot, first_arc, next_arc)
    hierarchy = Hierarchy(rank, parent, first_up, upper, *down, arc_slot, first_arc, next_arc)
    for array in hierarchy:
        array.setflags(write=False)
    return hierarchy


def _list_downwards(first_up: U32, upper: U32) -> tuple[U32, U32, U32, U32]:
    count = len(first_up) - 1
    first_down, down_link = group(upper, count)
    down_index = np.empty_like(down_link)
    down_index[down_link] = np.arange(len(upper), dtype=np.uint32)
    lower = np.repeat(np.arange(count, dtype=np.uint32), np.diff(first_up))
    return down_index, first_down, down_link, lower[down_link]


def _lower_neighbours(tail: U32, head: U32, count: int) -> tuple[U32, U32]:
    first, arcs = group(np.maximum(tail, head), count)
    return first, np.minimum(tail, head)[arcs]


def _fill_in(first: U32, neighbour: U32, parent: U32) -> tuple[U32, U32]:
    count = len(first) - 1
    sizes = np.zeros(count, np.uint32)
    _climb(first, neighbour, parent, np.zeros(count, np.uint32), sizes, np.empty(0, np.uint32))
    if sizes.sum() > _MAX_LINKS:
        raise InputError("the network is too densely connected to route on: it has no small separators")
    first_up = firsts(sizes)
    upper = np.empty(first_up[-1], np.uint32)
    _climb(first, neighbour, parent, np.zeros(count, np.uint32), first_up.copy(), upper)
    return first_up, upper


@kernel(_nrt=False)
def _find_parents(first: U32, neighbour: U32, parent: U32, ancestor: U32) -> None:
    """Liu's algorithm, in which `ancestor` compresses the paths."""
    count = len(first) - 1
    for high in range(count):
        for index in range(first[high], first[high + 1]):
            low = neighbour[index]
            while low < high:
                above = ancestor[low]
                ancestor[low] = high
                if above == count:
                    parent[low] = high
                low = above


@kernel(_nrt=False)
def _number_in_postorder(parent: U32, renamed: U32, size: I64, end: I64) -> None:
    count = len(parent) - 1
    for low in range(count):
        size[parent[low]] += size[low]
    end[count] = count
    for low in range(count - 1, -1, -1):
        renamed[low] = end[low] = end[parent[low]] - 1
        end[parent[low]] -= size[low]


@kernel(_nrt=False)
def _climb(first: U32, neighbour: U32, parent: U32, reached: U32, cursor: U32, upper: U32) -> None:
    """Link each rank to all on the tree paths from its lower neighbours. An empty `upper` only counts."""
    for high in range(len(first) - 1):
        for index in range(first[high], first[high + 1]):
            low = neighbour[index]
            while low < high and reached[low] != high:
                reached[low] = high
                if len(upper):
                    upper[cursor[low]] = high
                cursor[low] += 1
                low = parent[low]


@kernel(_nrt=False)
def _place_arcs(
    first_up: U32, upper: U32, tail: U32, head: U32, arc_slot: I32, first_arc: I32, next_arc: I32
) -> None:
    for arc in range(len(tail) - 1, -1, -1):
        low, high = min(tail[arc], head[arc]), max(tail[arc], head[arc])
        if low != high:
            slot = lower_bound(upper, signed(first_up[low]), signed(first_up[low + 1]), signed(high))
            slot += len(upper) if tail[arc] == high else 0
            arc_slot[arc], next_arc[arc], first_arc[slot] = slot, first_arc[slot], arc


@inlined
def lower_bound(values: U32, low: int, high: int, wanted: int) -> int:
    """The first position in the sorted `values[low:high]` that holds `wanted` or more."""
    while low < high:
        middle = (low + high) >> 1
        below = values[unsigned(middle)] < wanted
        low = middle + 1 if below else low
        high = high if below else middle
    return low
