"""When a route can be where.

Because leaving later never arrives earlier, a forward pass gives each visit's earliest departure and a
backward pass its latest, exactly, under traffic and several windows. A break may be taken anywhere between
two services, and the drive then takes as long as it would unbroken. Both passes keep a *lane* for each number
of breaks taken, which places the breaks optimally; at most visits only one lane is of use. A step of the
forward pass also serves to try out an insertion.
"""

from math import inf
from typing import NamedTuple

from graphstore.jit import inlined, inner, signed, unsigned
from workers.vrp.search.model.layout import SEVERAL, TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.travel import (
    between,
    driving_from,
    driving_until,
    earliest_begin,
    latest_begin,
    service_at,
)


class Probe(NamedTuple):
    """A vehicle that is leaving a visit, on a route as it is or as it might be. Fields are as in `MARK`."""

    row: int  # of `state.times`, which holds its lanes if there are several
    location: int
    taken: int
    may_rest: int
    distance: float
    service: float
    driving: float
    departure: float
    start_by: float  # the latest start of the route that the stops tried out so far allow


@inlined
def leave(state: State, node: int) -> Probe:
    mark, location = state.marks[unsigned(node)], signed(state.visits[unsigned(node)].location)
    return Probe(
        node,
        location,
        mark.taken,
        mark.may_rest,
        mark.distance,
        mark.service,
        mark.driving,
        mark.departure,
        inf,
    )


@inlined
def begin_at(rules: Rules, state: State, node: int, ready: float, service: float) -> float:
    """When service can begin. Only stops have windows."""
    begin = max(ready, state.marks[unsigned(node)].release - service)
    return earliest_begin(rules.windows, node, begin) if node < len(rules.stops) else begin


@inlined
def advance(
    problem: Problem, rules: Rules, state: State, route: Record, probe: Probe, node: int, row: int
) -> Probe:
    """Drive on to `node` and serve it. If that gives several lanes, they go to `row`."""
    vehicle, location = (
        problem.vehicles[unsigned(route.vehicle)],
        signed(state.visits[unsigned(node)].location),
    )
    driving, start_by = (
        driving_from(rules, vehicle, probe.location, location, probe.departure),
        probe.start_by,
    )
    if node < len(problem.stops):
        service = service_at(rules, vehicle, node, location != probe.location)
        start_by = min(start_by, rules.stops[unsigned(node)].closes - probe.driving - driving - probe.service)
    else:
        service = vehicle.reload_duration * (node != route.end)
    arrival, taken = probe.departure + driving, probe.taken
    begin = begin_at(rules, state, node, arrival, service)
    departure = begin + service
    if taken != vehicle.break_count and not _can_wait(rules, route, taken, node, arrival, begin, departure):
        taken, departure = _advance_lanes(rules, state, route, vehicle, probe, node, service, row)
    distance = probe.distance + between(problem.distance, vehicle, probe.location, location)
    return Probe(
        row,
        location,
        taken,
        -1,
        distance,
        probe.service + service,
        probe.driving + driving,
        departure,
        start_by,
    )


@inlined
def _can_wait(
    rules: Rules, route: Record, taken: int, node: int, arrival: float, begin: float, departure: float
) -> bool:
    """Whether nothing is gained by taking the next break before this service."""
    if taken == SEVERAL:
        return False
    rest = rules.breaks[unsigned(route.vehicle), unsigned(taken)]
    if node == route.end:
        return bool(departure <= rest.ends_by)
    return bool(departure <= rest.unhurried and begin <= max(arrival, rest.earliest))


@inner
def _advance_lanes(
    rules: Rules,
    state: State,
    route: Record,
    vehicle: Record,
    probe: Probe,
    node: int,
    service: float,
    row: int,
) -> tuple[int, float]:
    """The `taken` and the `departure` of `advance` around a break."""
    count, times = vehicle.break_count, state.times
    for taken in range(count + 1):
        times[row, taken].ready = inf
    for first in range(count + 1):
        free = probe.departure if first == probe.taken else inf  # when the next break could begin
        if probe.taken == SEVERAL:
            free = times[probe.row, first].departure
        if free == inf:
            continue
        ready = free + driving_from(rules, vehicle, probe.location, state.visits[node].location, free)
        for taken in range(first, count + 1):
            times[row, taken].ready = min(times[row, taken].ready, ready)
            if taken == count or not probe.may_rest >> taken & 1:
                break
            rest = rules.breaks[route.vehicle, taken]
            free = earliest_begin(rules.windows, rest.row, free) + rest.duration
            ready = max(ready + rest.duration, free)
    for taken in range(count + 1):
        times[row, taken].departure = begin_at(rules, state, node, times[row, taken].ready, service) + service
    return _prune(rules, state, route, count, row, node == route.end)


@inlined
def _prune(rules: Rules, state: State, route: Record, count: int, row: int, ended: bool) -> tuple[int, float]:
    """Close the lanes that have missed a break, or gain nothing on an earlier one. Returns what remains."""
    lane, earliest, matched = count, inf, inf
    for taken in range(count + 1):
        time = state.times[row, taken]
        best = min(time.departure, matched)  # `matched` is what a break right here makes of the lanes before
        if time.departure >= matched - TOLERANCE:
            time.departure = inf
        matched = inf
        if taken < count:
            rest = rules.breaks[route.vehicle, taken]
            if time.departure > (rest.ends_by if ended else rest.closes) + TOLERANCE:
                time.departure = inf
            if best <= rest.unhurried and not ended:
                matched = max(best, rest.earliest) + rest.duration
        if time.departure < inf:
            lane, earliest = taken if earliest == inf else SEVERAL, min(earliest, time.departure)
    return lane, earliest


@inlined
def in_time(state: State, vehicle: Record, probe: Probe, node: int) -> bool:
    """Whether a probe that has just served `node` can finish its route."""
    if not probe.departure <= state.marks[unsigned(node)].leave_by + TOLERANCE or probe.departure == inf:
        return False
    fine = vehicle.break_count == 0
    for taken in range(0 if fine else vehicle.break_count + 1):
        departure = probe.departure if taken == probe.taken else inf
        if probe.taken == SEVERAL:
            departure = state.times[probe.row, taken].departure
        fine |= departure < inf and departure <= state.times[node, taken].latest + TOLERANCE
    return bool(fine)


@inlined
def forward(problem: Problem, rules: Rules, state: State, route: Record) -> None:
    """Mark each visit's earliest departure, and the totals on the way to it."""
    vehicle, node = problem.vehicles[route.vehicle], route.start
    mark = state.marks[node]
    start = max(vehicle.earliest_start, mark.release)
    mark.taken, mark.departure = 0, start if start <= vehicle.latest_start + TOLERANCE else inf
    if vehicle.break_count > 0:
        state.times[node, 0].departure = mark.departure
        for taken in range(vehicle.break_count):
            excused = max(start, rules.breaks[route.vehicle, taken].starts_from)
            state.times[node, taken + 1].departure = excused if excused <= vehicle.latest_start else inf
        mark.taken, mark.departure = _prune(rules, state, route, vehicle.break_count, node, False)
    while node != route.end:
        probe, node = leave(state, node), state.visits[unsigned(node)].next
        probe, mark = advance(problem, rules, state, route, probe, node, node), state.marks[unsigned(node)]
        mark.taken, mark.departure = probe.taken, probe.departure
        mark.distance, mark.service, mark.driving = probe.distance, probe.service, probe.driving


@inner
def backward(problem: Problem, rules: Rules, state: State, route: Record, end: float, scratch: int) -> float:
    """The latest start that finishes by `end`. Each visit's times are kept, unless `scratch` names a row."""
    vehicle, node, marks = problem.vehicles[route.vehicle], route.end, state.marks
    count, leave_by = vehicle.break_count, min(end, vehicle.latest_end)
    for taken in range(count + 1 if count else 0):
        ends_by = rules.breaks[route.vehicle, taken].ends_by if taken < count else inf
        state.times[scratch or node, taken].latest = min(leave_by, ends_by)
    while node != route.start:
        later, node = node, state.visits[unsigned(node)].previous
        if not scratch:
            marks[unsigned(later)].leave_by = leave_by
        service = marks[unsigned(later)].service - marks[unsigned(node)].service
        if count == 0:
            arrival = _ready_by(rules, later, leave_by - service)
            origin, target = state.visits[unsigned(node)].location, state.visits[unsigned(later)].location
            leave_by = arrival - driving_until(rules, vehicle, origin, target, arrival)
        else:
            arrival, leave_by = _retreat_lanes(rules, state, route, vehicle, node, service, scratch)
        if not scratch:
            marks[unsigned(later)].latest = arrival
    start = min(leave_by, vehicle.latest_start) if count == 0 else -inf
    for taken in range(count + 1 if count else 0):
        latest = min(state.times[scratch or node, taken].latest, vehicle.latest_start)
        if taken == 0 or latest >= rules.breaks[route.vehicle, taken - 1].starts_from - TOLERANCE:
            start = max(start, latest)
    if not scratch:
        marks[node].leave_by = start
    return start


@inlined
def _ready_by(rules: Rules, node: int, begin: float) -> float:
    return latest_begin(rules.windows, node, begin) if node < len(rules.stops) else begin


@inlined
def _retreat_lanes(
    rules: Rules, state: State, route: Record, vehicle: Record, node: int, service: float, scratch: int
) -> tuple[float, float]:
    """The latest arrival at the visit after `node`, and the latest departure from `node`, in any lane."""
    visit, mark, times = state.visits[unsigned(node)], state.marks[unsigned(node)], state.times
    row, earliest = unsigned(scratch or node), mark.departure - TOLERANCE
    arrival = leave_by = -inf
    for last in range(vehicle.break_count + 1):  # rising, so that one scratch row will do
        ready = times[unsigned(scratch or visit.next), last].latest - service
        times[row, last].latest = -inf
        if ready < earliest:
            continue
        ready = free = _ready_by(rules, visit.next, ready)
        arrival = max(arrival, ready)
        for taken in range(last, -1, -1):
            if free < earliest:
                break
            target = state.visits[unsigned(visit.next)].location
            departure = min(free, ready - driving_until(rules, vehicle, visit.location, target, ready))
            rest = rules.breaks[unsigned(route.vehicle), unsigned(max(taken - 1, 0))]
            if taken > 0 and departure < min(rest.earliest + rest.duration, rest.starts_from) - TOLERANCE:
                departure = -inf
            times[row, taken].latest = max(times[row, taken].latest, departure)
            leave_by = max(leave_by, departure)
            if taken == 0 or not mark.may_rest >> (taken - 1) & 1:
                break
            ready, free = ready - rest.duration, latest_begin(rules.windows, rest.row, free - rest.duration)
    return arrival, leave_by


@inlined
def pauses(rules: Rules, route: Record, count: int, busy: float, end: float, start_by: float) -> float:
    """About how long the breaks last that a route owes, if it starts as late as ending at `end` allows."""
    total = 0.0
    for taken in range(count - 1, -1, -1):
        rest = rules.breaks[unsigned(route.vehicle), unsigned(taken)]
        if (
            end > rest.ends_by + TOLERANCE
            and min(start_by, end - busy - total) < rest.starts_from - TOLERANCE
        ):
            total += rest.duration
    return total
