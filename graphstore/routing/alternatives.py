"""Other sensible ways for a leg, by via roads (Abraham and others, "Alternative Routes in Road Networks").

An alternative is not much dearer than the best leg, shares little with it or with another alternative, and is
itself the best way across its via road, so that it holds no detour.
"""

import math

import numpy as np

from graphstore.arrays import U32
from graphstore.network.geometry import position
from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router, Starts

MAX_STRETCH = 1.25  # of the best leg's cost
MAX_SHARED = 0.75  # of an alternative's length

_BEST_ACROSS = 0.25  # the share of a route, around its via road, that must be a best way
_CELLS_ALONG = (0.25, 0.42, 0.58, 0.75)  # in straight distances from the start
_CELLS_ACROSS = (-0.6, -0.35, -0.18, -0.06, 0.06, 0.18, 0.35, 0.6)


def alternatives(router: Router, starts: Starts, goals: list[Place], best: Leg, count: int) -> list[Leg]:
    """Up to `count` of them, the cheapest first. They leave when `best` does."""
    tried = (_via(router, starts, goals, best, edge) for edge in _via_edges(router, best))
    chosen = [best]
    for leg in sorted(filter(None, tried), key=lambda leg: leg.cost):
        length_m = router.network.edges.length_m[leg.edges]
        if all(
            length_m[np.isin(leg.edges, one.edges)].sum() <= MAX_SHARED * length_m.sum() for one in chosen
        ):
            chosen.append(leg)
    return chosen[1 : count + 1]


def _via_edges(router: Router, best: Leg) -> list[int]:
    """The fastest road that leads towards the goal, in each cell of a grid between the leg's ends."""
    network, edges = router.network, router.network.edges
    ends = (Place(best.edges.item(0), best.first_fraction), Place(best.edges.item(-1), best.last_fraction))
    (lat, lon), (goal_lat, goal_lon) = (position(network, place) for place in ends)
    east = math.cos(math.radians(lat))
    axis = complex((goal_lon - lon) * east, goal_lat - lat)
    if not axis:
        return []
    nodes = slice(network.node_count)
    at = ((network.points.lon[nodes] - lon) * east + 1j * (network.points.lat[nodes] - lat)) / axis
    inside = (np.abs(at.real - 0.5) <= 0.5) & (np.abs(at.imag) < 1)
    near = np.flatnonzero(
        (inside[edges.tail] | inside[edges.head]) & connected_edges(network, router.vehicle)
    )
    near = near[(at[edges.head[near]].real >= at[edges.tail[near]].real) & ~np.isin(near, best.edges)]
    middle = (at[edges.tail[near]] + at[edges.head[near]]) / 2
    cell = np.digitize(middle.real, _CELLS_ALONG) * 16 + np.digitize(middle.imag, _CELLS_ACROSS)
    by_pace = np.argsort(edges.duration_s[near] / (edges.length_m[near] + 1e-3), kind="stable")
    return [int(edge) for edge in near[by_pace[np.unique(cell[by_pace], return_index=True)[1]]]]


def _via(router: Router, starts: Starts, goals: list[Place], best: Leg, edge: int) -> Leg | None:
    there = router.leg(starts, [Place(edge, 0.5)], best.depart_at)
    on = there and router.leg(
        [Start(Place(edge, 0.5), history=there.edges[:-1].tolist())], goals, there.arrive_at
    )
    if not there or not on or there.cost + on.cost > 2 * MAX_STRETCH * best.cost:
        return None
    path = _straightened(router, np.append(there.edges, on.edges[1:]), len(there.edges) - 1, best.depart_at)
    leg = router.retime(path, there.first_fraction, on.last_fraction, best.depart_at)
    loops = len(np.unique(router.network.edges.head[path])) < len(path)
    is_sound = leg.blocked is None and leg.zones <= best.zones and not loops
    return leg if is_sound and leg.cost <= MAX_STRETCH * best.cost else None


def _straightened(router: Router, path: U32, via: int, time: float) -> U32:
    """The path with the best way in place of its part around the index `via`."""
    ends_m = router.network.edges.length_m[path].cumsum()
    reach_m = _BEST_ACROSS * ends_m[-1] / 2
    first = min(int(ends_m.searchsorted(ends_m[via] - reach_m)), max(via - 1, 0))
    last = min(int(ends_m.searchsorted(ends_m[via] + reach_m)), len(path) - 1)
    start = Start(Place(path.item(first), 0.5), history=path[:first].tolist())
    across = router.leg([start], [Place(path.item(last), 0.5)], time)
    return np.concatenate((path[:first], across.edges, path[last + 1 :])) if across else path
