"""Exact distances to a set of ends, worked out only where an A* search asks for them.

Strasser and Zeitz, "A Fast and Tight Heuristic for A* in Road Networks". A rank's distance follows from those
of its higher neighbours, which are all ancestors, so the known ranks always form the top of the tree.
"""

from typing import NamedTuple

import numpy as np

from graphstore.arrays import F64, I64, U32
from graphstore.cch.hierarchy import Hierarchy
from graphstore.cch.query import Scratch, list_ancestors, relax
from graphstore.jit import inlined, inner, kernel, signed, unsigned


class Potentials(NamedTuple):
    value: F64  # per rank
    known_in: I64  # per rank: the number of the search that `value` belongs to
    pending: U32


def new_potentials(hierarchy: Hierarchy) -> Potentials:
    count = len(hierarchy.rank)
    return Potentials(np.empty(count), np.zeros(count + 1, np.int64), np.empty(count, np.uint32))


@inner
def aim(
    hierarchy: Hierarchy,
    away: F64,
    toward: F64,
    scratch: Scratch,
    ends: int,
    potentials: Potentials,
    search: int,
) -> None:
    """Begin search number `search`, for the ends seeded in `scratch.backward`.

    For distances to the ends, `toward` holds the up weights and `away` the down weights; swap them for
    distances from the ends.
    """
    distance = scratch.backward
    visits = list_ancestors(hierarchy.parent, scratch.ends, ends, scratch.visited)
    for position in range(visits):
        relax(hierarchy.first_up, hierarchy.upper, away, distance, signed(scratch.visited[position]))
    potentials.known_in[len(distance)] = search
    for position in range(visits - 1, -1, -1):
        rank = signed(scratch.visited[position])
        potentials.value[rank] = min(
            distance[rank], _through_higher(hierarchy, toward, potentials.value, rank)
        )
        potentials.known_in[rank], distance[rank] = search, np.inf


@inlined
def potential(hierarchy: Hierarchy, toward: F64, potentials: Potentials, search: int, vertex: int) -> float:
    rank, count = hierarchy.rank[unsigned(vertex)], 0
    above = rank
    while potentials.known_in[above] != search:
        potentials.pending[unsigned(count)] = above
        above, count = hierarchy.parent[above], count + 1
    for index in range(count - 1, -1, -1):
        above = potentials.pending[unsigned(index)]
        potentials.value[above] = _through_higher(hierarchy, toward, potentials.value, signed(above))
        potentials.known_in[above] = search
    return float(potentials.value[rank])


@kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath={"nnan", "nsz", "reassoc"})
def _through_higher(hierarchy: Hierarchy, toward: F64, value: F64, rank: int) -> float:
    best = np.inf
    for link in range(unsigned(hierarchy.first_up[rank]), unsigned(hierarchy.first_up[rank + 1])):
        best = min(best, toward[link] + value[hierarchy.upper[link]])
    return best
