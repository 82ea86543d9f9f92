"""The workspace of a time-dependent search. Each search has a number, so that nothing needs clearing."""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I32, I64, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.potentials import Potentials, new_potentials, potential
from graphstore.heap import push
from graphstore.jit import inlined, kernel, signed
from graphstore.routing.search.driving import Records

# `via` is the arc that led here, or -1 - i for the search's own end i. `state` is the search's number once
# the vertex is reached, and its negative once settled.
LABEL = np.dtype([("cost", "f8"), ("elapsed_s", "f8"), ("metres", "f8"), ("via", "i8"), ("state", "i8")])
# The best way found to the far end, `end` being the index of the goal (or, backwards, of the start).
FOUND = np.dtype([("cost", "f8"), ("elapsed_s", "f8"), ("metres", "f8"), ("via", "i8"), ("end", "i8")])


class Labels(NamedTuple):
    at: Records  # LABEL per vertex
    keys: F64  # the heap; a vertex may be in it once for each arc that leads to it
    vertices: U32
    first_goal: I32  # per edge: one more than the index of the first goal on it; 0 between searches
    flooded_in: I64  # per vertex
    potentials: Potentials


class Guide(NamedTuple):
    """What steers a search. With no weights in `toward`, it spreads evenly."""

    hierarchy: Hierarchy
    toward: F64
    number: int


def new_labels(hierarchy: Hierarchy, edge_count: int) -> Labels:
    count, room = len(hierarchy.rank), len(hierarchy.arc_slot) + len(hierarchy.rank)
    return Labels(
        at=np.zeros(count, LABEL),
        keys=np.empty(2 * room),
        vertices=np.empty(2 * room, np.uint32),
        first_goal=np.zeros(edge_count, np.int32),
        flooded_in=np.zeros(count, np.int64),
        potentials=new_potentials(hierarchy),
    )


def nothing_found(count: int, cost: float = np.inf) -> Records:
    return np.full(count, np.array((cost, np.inf, np.inf, 0, -1), FOUND))


@inlined
def remaining(labels: Labels, guide: Guide, vertex: int) -> float:
    """A lower bound on the cost between a vertex and the far end."""
    if not len(guide.toward):
        return 0.0
    return potential(guide.hierarchy, guide.toward, labels.potentials, guide.number, vertex)


@inlined
def reach(
    labels: Labels,
    guide: Guide,
    size: int,
    vertex: int,
    via: int,
    cost: float,
    elapsed_s: float,
    metres: float,
) -> int:
    """Offer a vertex a label. Returns the heap's new size."""
    label = labels.at[vertex]
    if label.state == -guide.number or (label.state == guide.number and label.cost <= cost):
        return size
    key = cost + remaining(labels, guide, vertex)
    if key == np.inf:
        return size
    label.cost, label.elapsed_s, label.metres = cost, elapsed_s, metres
    label.via, label.state = via, guide.number
    return push(labels.keys, labels.vertices, size, key, vertex)


@kernel(_nrt=False)
def trace_back(labels: Records, earlier: U32, edge: U32, via: int, path: U32) -> tuple[int, int]:
    """List the edges of the arcs from `via` to the search's own end. Returns their number, and that end.

    `earlier` gives each arc's vertex on that side.
    """
    length = 0
    while via >= 0:
        path[length] = edge[via]
        via, length = signed(labels[earlier[via]].via), length + 1
    return length, -1 - via
