"""Split (Prins): the cheapest way to cut a giant tour into routes, as a shortest path over its stops."""

from math import inf

import numpy as np

from graphstore.arrays import F64, I64
from workers.vrp.search.genetic.education import NodeTour
from workers.vrp.search.model.layout import Problem, State, entry


def split(problem: Problem, empty: State, giant_tour: list[int]) -> list[NodeTour]:
    """For plain problems. Each route gets its cheapest type of vehicle, as if there were enough of each."""
    cost = np.full(len(giant_tour) + 1, inf)
    cut, vehicle = np.zeros((2, len(cost)), np.int64)
    _shortest_path(problem, empty, np.array(giant_tour, np.int64), cost, cut, vehicle)
    tours, end = [], len(giant_tour)
    while end > 0 and cost[-1] < inf:
        tours.append(NodeTour(int(vehicle[end]), giant_tour[cut[end] : end]))
        end = int(cut[end])
    return tours


@entry
def _shortest_path(problem: Problem, empty: State, tour: I64, cost: F64, cut: I64, kind: I64) -> None:
    """The best routes for the first k stops cost `cost[k]`; their last starts at `cut[k]` with `kind[k]`."""
    cost[0] = 0.0
    for first in range(len(tour)):
        for index in range(len(problem.vehicles)):
            vehicle = problem.vehicles[index]
            if vehicle.first_route == vehicle.end_route:
                continue
            route = empty.routes[vehicle.first_route]
            here, home = empty.visits[route.start].location, empty.visits[route.end].location
            load, distance = 0.0, 0.0
            for last in range(first, len(tour)):
                load += problem.stops[tour[last]].demand
                if load > vehicle.capacity:
                    break
                distance += problem.distance[0, here, empty.visits[tour[last]].location]
                here = empty.visits[tour[last]].location
                length = distance + problem.distance[0, here, home]
                total = cost[first] + vehicle.fixed_cost + vehicle.distance_cost * length
                if total < cost[last + 1]:
                    cost[last + 1], cut[last + 1], kind[last + 1] = total, first, index
