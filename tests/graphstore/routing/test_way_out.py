"""The way out of a closed district, against a plain search that tries each exit in turn."""

import heapq

import numpy as np
import pytest

from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.legs import Start
from graphstore.routing.router import router_for
from graphstore.routing.way_out import way_out
from graphstore.traffic.weights import Weights
from schemas.vehicles import CAR

NOW = 1_800_000_000.0


def fewest_closed_metres(router, closed, start, goal):
    graph, length_m, settled = router.network.search, router.network.edges.length_m, set()
    heap = [((1 - start.fraction) * length_m[start.edge], int(graph.vertex_after[start.edge]), (start.edge,))]
    while heap:
        metres, vertex, edges = heapq.heappop(heap)
        if vertex in settled:
            continue
        settled.add(vertex)
        if router.leg([Start(Place(edges[-1], 1.0), history=edges[:-1])], [goal], NOW):
            return metres
        for arc in range(graph.first_arc[vertex], graph.first_arc[vertex + 1]):
            if (edge := int(graph.edge[arc])) in closed and router.driving.access.arc_open[arc]:
                heapq.heappush(heap, (metres + length_m[edge], int(graph.head[arc]), (*edges, edge)))
    return None


@pytest.mark.parametrize("hours", [3, np.inf])
def test_it_drives_the_fewest_closed_metres_to_goals_outside_and_in_pockets(city, new_incident, hours):
    weights, chance = Weights(city), np.random.default_rng(4)
    edges = connected_edges(city, CAR).nonzero()[0]
    lat, lon = city.points.lat[city.edges.tail[edges]], city.points.lon[city.edges.tail[edges]]
    district = edges[np.argsort(np.hypot(lat - np.median(lat), lon - np.median(lon)))[:250]]
    closed = np.sort(chance.choice(district, 200, replace=False))
    weights.apply(new_incident("flood", closed, periods=[(NOW, NOW + 3_600 * hours)]), 1)
    router, shut, outcomes = router_for(weights), set(closed.tolist()), set()
    for goal_edge in (
        *chance.choice(edges, 8),
        *chance.choice(np.setdiff1d(district, closed), 12),
        closed[0],
    ):
        start, goal = Place(int(chance.choice(closed[1:])), 0.5), Place(int(goal_edge), 0.5)
        leg, least = way_out(router, [start], [goal], NOW), fewest_closed_metres(router, shut, start, goal)
        outcomes.add(leg is None)
        assert (leg is None) == (least is None)
        if leg:
            is_closed = np.isin(leg.edges, closed)
            assert not is_closed[is_closed.argmin() :].any() and leg.end == goal
            driven = city.edges.length_m[leg.edges[is_closed]].sum() - city.edges.length_m[start.edge] / 2
            assert driven == pytest.approx(least, abs=0.05)
    assert outcomes == {True, False}
