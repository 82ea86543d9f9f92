"""When a route is where.

Because leaving later never arrives earlier, a forward pass gives each visit's earliest times and a backward
pass its latest, exactly, under traffic and several windows. Both keep one time for each number of breaks
taken, which places the breaks optimally. The steps of the forward pass also serve to try out an insertion.
"""

from math import inf
from typing import NamedTuple

from graphstore.jit import inlined, inner
from workers.vrp.search.model.layout import TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.travel import (
    between,
    driving_from,
    driving_until,
    earliest_service,
    end_of_break,
    latest_break,
    latest_service,
)

_ZOOMS = 3
_ROUGH_SAMPLES = 2


class Probe(NamedTuple):
    """A vehicle that is leaving a visit, on a route as it is or as it might be."""

    row: int  # of `state.times`, which holds its times
    location: int
    distance: float
    service: float
    not_before: float  # a floor on the departure, for goods that are released later than the trip's
    start_by: float  # the latest start of the route that the stops tried out so far allow


@inlined
def leave(state: State, node: int) -> Probe:
    mark = state.marks[node]
    return Probe(node, state.visits[node].location, mark.distance, mark.service, -inf, inf)


@inlined
def advance(
    problem: Problem, rules: Rules, state: State, route: Record, probe: Probe, node: int, row: int
) -> Probe:
    """Drive on to `node` and serve it. Its times go to `row`."""
    vehicle, location = problem.vehicles[route.vehicle], state.visits[node].location
    is_stop = node < len(problem.stops)
    service = rules.stops[node].service if is_stop else vehicle.reload_duration * (node != route.end)
    for taken in range(vehicle.break_count + 1):
        source, time = state.times[probe.row, taken], state.times[row, taken]
        departure = max(source.departure, probe.not_before)
        driving = driving_from(rules, vehicle, probe.location, location, departure)
        time.arrival, time.driving = departure + driving, source.driving + driving
        if is_stop:
            time.served = earliest_service(rules.windows, node, time.arrival) + service
        else:
            time.served = max(time.arrival + service, state.marks[node].release)
        time.departure = time.served
        if taken > 0 and node != route.end:
            tired = state.times[row, taken - 1]
            rested = end_of_break(rules.breaks[route.vehicle, taken - 1], tired.departure)
            if rested < time.served:
                time.departure, time.driving = rested, tired.driving
    start_by = probe.start_by
    if is_stop:
        start_by = min(start_by, rules.stops[node].closes - state.times[row, 0].driving - probe.service)
    distance = probe.distance + between(problem.distance, vehicle, probe.location, location)
    return Probe(row, location, distance, probe.service + service, -inf, start_by)


@inlined
def _off_duty_from(rules: Rules, route: Record, taken: int) -> float:
    """The earliest start that has `taken` breaks behind it."""
    time = -inf
    for index in range(taken):
        time = end_of_break(rules.breaks[route.vehicle, index], time)
    return time


@inlined
def _end_by(rules: Rules, route: Record, vehicle: Record, taken: int) -> float:
    """The latest end that leaves time for all but `taken` breaks."""
    time = inf
    for index in range(vehicle.break_count - 1, taken - 1, -1):
        time = latest_break(rules.breaks[route.vehicle, index], time)
    return min(time, vehicle.latest_end)


@inner
def forward(
    problem: Problem, rules: Rules, state: State, route: Record, start: float, start_by: float, scratch: int
) -> Record:
    """Drive the route from `start` and return the times at its end, with an infinite arrival if late.

    It may start as late as `start_by` to have a break behind it. The times of each visit are kept, unless
    `scratch` names a row to work in.
    """
    vehicle, node = problem.vehicles[route.vehicle], route.start
    probe = Probe(scratch or node, state.visits[node].location, 0.0, 0.0, -inf, inf)
    for taken in range(vehicle.break_count + 1):
        time = state.times[probe.row, taken]
        time.departure, time.driving = max(start, _off_duty_from(rules, route, taken)), 0.0
        if time.departure > min(start_by, vehicle.latest_start) + TOLERANCE:
            time.departure = inf
    while node != route.end:
        node = state.visits[node].next
        probe = advance(problem, rules, state, route, probe, node, scratch or node)
        state.marks[node].distance, state.marks[node].service = probe.distance, probe.service
    best = state.times[probe.row, 0]
    for taken in range(vehicle.break_count + 1):
        time = state.times[probe.row, taken]
        if time.arrival > _end_by(rules, route, vehicle, taken) + TOLERANCE:
            time.arrival = inf
        if time.arrival < best.arrival:
            best = time
    return best


@inner
def backward(problem: Problem, rules: Rules, state: State, route: Record, end: float, scratch: int) -> float:
    """The latest start that finishes by `end`. `scratch` is as for `forward`."""
    vehicle, node = problem.vehicles[route.vehicle], route.end
    for taken in range(vehicle.break_count + 1):
        state.times[scratch or node, taken].latest = min(end, _end_by(rules, route, vehicle, taken))
    start = -inf
    while node != route.start:
        following, node = node, state.visits[node].previous
        origin, target = state.visits[node].location, state.visits[following].location
        ready = -inf
        for taken in range(vehicle.break_count, -1, -1):
            arrival, time = (
                state.times[scratch or following, taken].latest,
                state.times[scratch or node, taken],
            )
            departure = arrival - driving_until(rules, vehicle, origin, target, arrival)
            if node == route.start:
                time.latest = min(departure, vehicle.latest_start)
                if time.latest >= _off_duty_from(rules, route, taken) - TOLERANCE:
                    start = max(start, time.latest)
                continue
            if taken < vehicle.break_count:
                ready = latest_break(rules.breaks[route.vehicle, taken], ready)
            ready = max(ready, departure)
            if node < len(problem.stops):
                time.latest = latest_service(rules.windows, node, ready - rules.stops[node].service)
            else:
                released = ready >= state.marks[node].release - TOLERANCE
                time.latest = ready - vehicle.reload_duration if released else -inf
    return start


@inner
def choose_start(problem: Problem, rules: Rules, state: State, route: Record, samples: int) -> float:
    """Set the start time and duration that cost least, and return that cost; inf if none is within limits.

    Starts before the latest one that still ends earliest only add waiting. From there to the latest useful
    start, `samples` + 1 evenly spaced ones are driven; given many samples, it then zooms in on the best.
    """
    vehicle, scratch = problem.vehicles[route.vehicle], len(state.times) - 1
    first = max(route.start_time, backward(problem, rules, state, route, route.earliest_end, scratch))
    last = route.latest_start
    if last == inf:  # once the last break and change of pace are past, all starts are alike
        last = _off_duty_from(rules, route, vehicle.break_count)
        if len(rules.changes) > 1:
            last = max(last, rules.changes[len(rules.changes) - 2])
    low, high, best = first, max(first, last), inf
    for _ in range(_ZOOMS if samples > _ROUGH_SAMPLES else 1):
        step = (high - low) / samples
        for sample in range(samples + 1 if step > TOLERANCE else 1):
            start = low + sample * step
            end = forward(problem, rules, state, route, start, start, scratch)
            waits = end.driving + state.marks[route.end].service + TOLERANCE < end.arrival - start < inf
            if waits and first < start < last:
                start = max(start, backward(problem, rules, state, route, end.arrival, scratch))
                end = forward(problem, rules, state, route, start, start, scratch)
            duration = end.arrival - start
            cost = vehicle.duration_cost * duration + vehicle.driving_cost * end.driving
            if cost < best - TOLERANCE and within_limits(vehicle, duration, end.driving):
                best, route.start_time, route.duration = cost, start, duration
        low, high = max(first, route.start_time - step), min(high, route.start_time + step)
    return best


@inlined
def within_limits(vehicle: Record, duration: float, driving: float) -> bool:
    return bool(duration <= vehicle.max_duration + TOLERANCE and driving <= vehicle.max_driving + TOLERANCE)
