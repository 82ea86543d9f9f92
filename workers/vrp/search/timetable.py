"""Reads the timed routes of a Solution out of an educator."""

from collections.abc import Iterator
from math import inf

from workers.vrp.search.genetic.education import Educator, Individual
from workers.vrp.search.instance import Instance
from workers.vrp.search.model.evaluation import THOROUGH
from workers.vrp.search.model.layout import Record, State
from workers.vrp.search.solution import Route, Solution, Step


def timetable(instance: Instance, educator: Educator, individual: Individual, iterations: int) -> Solution:
    """Choose each route's start time with care, and place its breaks."""
    educator.load(individual.tours, THOROUGH)
    state, unassigned = educator.work.draft, educator.unassigned()
    read = _plain_route if educator.rules is None else _timed_route
    routes = tuple(read(instance, state, route) for route in state.routes if route["size"])
    cost = sum(route.cost for route in routes)
    if instance.prize is not None:
        cost += sum(prize for prize in instance.prize[unassigned].tolist() if prize < inf)
    return Solution(routes, tuple(unassigned.tolist()), cost, iterations)


def _nodes(state: State, route: Record) -> Iterator[int]:
    node = state.visits["next"][route["start"]]
    while node != route["end"]:
        yield int(node)
        node = state.visits["next"][node]


def _route(route: Record, steps: list[Step], start: float, end: float) -> Route:
    figures = (start, end, route["distance"], route["cost"])
    return Route(int(route["vehicle"]), tuple(steps), *map(float, figures))


def _plain_route(instance: Instance, state: State, route: Record) -> Route:
    vehicle = instance.vehicles[route["vehicle"]]
    steps, time, here = [], vehicle.earliest_start, vehicle.start
    for stop in _nodes(state, route):
        arrival = time + float(instance.duration[0, here, instance.location[stop]])
        time = arrival + (0.0 if instance.service is None else float(instance.service[stop]))
        steps.append(Step("stop", stop, arrival, arrival, time))
        here = instance.location[stop]
    return _route(route, steps, vehicle.earliest_start, time + float(instance.duration[0, here, vehicle.end]))


def _timed_route(instance: Instance, state: State, route: Record) -> Route:
    """Trace the forward pass back from the end, counting the breaks down."""
    vehicle, steps = instance.vehicles[route["vehicle"]], []
    arrivals = state.times["arrival"][route["end"], : len(vehicle.breaks) + 1]
    taken = int(arrivals.argmin())
    for node in reversed(list(_nodes(state, route))):
        times = state.times[node]
        while (departure := float(times[taken]["departure"])) < times[taken]["served"]:
            taken -= 1
            begin = departure - vehicle.breaks[taken].duration
            steps.append(Step("break", taken, float(times[taken]["departure"]), begin, departure))
        arrival = float(times[taken]["arrival"])
        if node < instance.stop_count:
            begin = departure - (0.0 if instance.service is None else float(instance.service[node]))
            steps.append(Step("stop", node, arrival, max(arrival, begin), departure))
        else:
            steps.append(Step("reload", int(state.visits["location"][node]), arrival, arrival, departure))
    return _route(route, steps[::-1], state.times["departure"][route["start"], taken], arrivals.min())
