"""Reads a Solution out of an educator."""

from collections.abc import Iterator
from math import inf

from workers.vrp.search.genetic.education import Educator, Individual
from workers.vrp.search.instance import Instance
from workers.vrp.search.model.evaluation import THOROUGH
from workers.vrp.search.model.layout import Record, State
from workers.vrp.search.solution import Effort, RouteNode, Solution, SolvedRoute


def timetable(instance: Instance, educator: Educator, individual: Individual, effort: Effort) -> Solution:
    """Choose each route's start time with care."""
    educator.load(individual.tours, THOROUGH)
    state, unassigned, routes = educator.work.draft, educator.unassigned(), []
    for route in state.routes[state.routes["size"] > 0]:
        kind = int(route["vehicle"])
        start = route["start_time"] if educator.rules else instance.vehicles[kind].earliest_start
        routes.append(
            SolvedRoute(kind, tuple(_nodes(instance, state, route)), float(start), float(route["cost"]))
        )
    cost = sum(route.cost for route in routes)
    if instance.prize is not None:
        cost += sum(prize for prize in instance.prize[unassigned].tolist() if prize < inf)
    return Solution(tuple(routes), tuple(unassigned.tolist()), cost, effort)


def _nodes(instance: Instance, state: State, route: Record) -> Iterator[RouteNode]:
    node = int(state.visits["next"][route["start"]])
    while node != route["end"]:
        if node < instance.stop_count:
            yield RouteNode("stop", node)
        else:
            yield RouteNode("reload", int(state.visits["location"][node]))
        node = int(state.visits["next"][node])
