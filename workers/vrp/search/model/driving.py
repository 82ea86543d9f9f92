"""Drives a route from a given start under all its rules, and chooses that start.

Rests and rides depend on the way by which a visit was reached, not only on its time. So each visit has a few
*labels*, none of which is as good as another in every respect. A rest is taken when it falls due, or where
the vehicle would wait anyway (compare Goel, "Vehicle Scheduling and Routing with Drivers' Working Hours").
"""

from math import inf

from graphstore.jit import inlined, inner
from workers.vrp.search.model.layout import TOLERANCE, Problem, Record, Rules, State
from workers.vrp.search.model.schedule import backward, begin_at
from workers.vrp.search.model.travel import driving_from, earliest_begin, latest_begin

MOST_RESTS = 100  # in one drive
_ZOOMS = 3
_ROUGH_SAMPLES = 2
_EARLIER_STARTS = 3  # by the length of a rest each, to make room for rests
_JUST_BEFORE = 1e-2


@inlined
def choose_start(problem: Problem, rules: Rules, state: State, route: Record, samples: int) -> float:
    """Set the start time and duration that cost least, and return the driving time; inf if no start works.

    Starts before the latest one that still ends earliest only add waiting. From there to the latest useful
    start, `samples` + 1 evenly spaced ones are driven; given many samples, it then zooms in on the best.
    """
    vehicle, scratch, earliest = problem.vehicles[route.vehicle], len(state.times) - 1, route.start_time
    first = max(earliest, backward(problem, rules, state, route, route.earliest_end, scratch))
    last = max(first, _last_useful_start(rules, state, route, vehicle, first))
    low, high, best, driving = first, last, inf, inf
    for zoom in range(_ZOOMS if samples > _ROUGH_SAMPLES else 1):
        step = (high - low) / samples
        earlier = _EARLIER_STARTS + 1 if vehicle.strict and zoom == 0 and first > earliest else 0
        for sample in range(-earlier, samples + 1 if step > TOLERANCE else 1):
            start = (
                low + sample * step if sample >= 0 else max(earliest, low + sample * vehicle.rest_duration)
            )
            start = earliest if sample < -_EARLIER_STARTS else start
            for _ in range(2):
                end = drive(problem, rules, state, route, start)
                duration = end.time - start
                cost = vehicle.duration_cost * duration + vehicle.driving_cost * end.driving
                shorter = cost < best + TOLERANCE and duration < route.duration - TOLERANCE and sample <= 0
                if (cost < best - TOLERANCE or shorter) and within_limits(vehicle, duration, end.driving):
                    best, driving, route.start_time, route.duration = cost, end.driving, start, duration
                if not (first < start < last and end.time < inf):
                    break
                later = min(last, backward(problem, rules, state, route, end.time, scratch))
                if later < start + _JUST_BEFORE:
                    break
                start = later
        low, high = max(first, route.start_time - step), min(high, max(first, route.start_time) + step)
    return driving


@inlined
def _last_useful_start(rules: Rules, state: State, route: Record, vehicle: Record, first: float) -> float:
    """A start is put off for the sake of traffic or windows, and never to get out of a break."""
    last: float = state.marks[route.start].leave_by
    if last == inf:  # once the last change of pace is past, all starts are alike
        last = rules.changes[len(rules.changes) - 2] if len(rules.changes) > 1 else first
    for taken in range(vehicle.break_count):
        rest = rules.breaks[route.vehicle, taken]
        if first < rest.starts_from - TOLERANCE:
            last = min(last, max(first, rest.earliest - rest.duration))
    return last


@inlined
def within_limits(vehicle: Record, duration: float, driving: float) -> bool:
    fine = duration <= vehicle.max_duration + TOLERANCE and driving <= vehicle.max_driving + TOLERANCE
    return bool(fine and duration < inf)


@inner
def drive(problem: Problem, rules: Rules, state: State, route: Record, start: float) -> Record:
    """The label that ends the route first; its time is infinite if none keeps the rules."""
    vehicle, labels, node = problem.vehicles[route.vehicle], state.labels, route.start
    label, side, count = labels[0, 0], 0, 1
    label.taken, label.time, label.driving, label.loaded = 0, start, 0.0, start
    label.driven, label.worked = vehicle.driven, vehicle.worked
    for taken in range(vehicle.break_count):
        label.taken += start >= rules.breaks[route.vehicle, taken].starts_from - TOLERANCE
    while node != route.end:
        made = 0
        for index in range(count):
            made = _extend(problem, rules, state, route, node, labels[side, index], 1 - side, made)
        node, side, count = state.visits[node].next, 1 - side, made
        if rules.has_rides:  # a shipment's ride is counted from the earliest label at its pickup
            state.times[node, 0].ready = inf
            for index in range(count):
                state.times[node, 0].ready = min(state.times[node, 0].ready, labels[side, index].time)
    label = labels[1 - side, 0]
    label.time = inf
    for index in range(count):
        if labels[side, index].time < label.time:
            label = labels[side, index]
    if label.time > vehicle.latest_end + TOLERANCE:
        label.time = inf
    return label


@inlined
def _extend(
    problem: Problem,
    rules: Rules,
    state: State,
    route: Record,
    origin: int,
    label: Record,
    side: int,
    made: int,
) -> int:
    """Add to `side` the ways on to the next visit, by the pauses taken. Returns its new count."""
    vehicle, visit, node = problem.vehicles[route.vehicle], state.visits[origin], state.visits[origin].next
    driving = driving_from(rules, vehicle, visit.location, state.visits[node].location, label.time)
    service, new = state.marks[node].service - state.marks[origin].service, state.labels[side, -1]
    deadline = _ride_ends(problem, rules, state, node, label) + TOLERANCE if rules.has_rides else inf
    for taken in range(label.taken, vehicle.break_count + 1):
        if taken > label.taken and not state.marks[origin].may_rest >> (taken - 1) & 1:
            break
        arrival, driven, worked = _cross(rules, route, vehicle, label, driving, taken)
        limit, unhurried = inf, -inf
        if taken < vehicle.break_count:
            rest = rules.breaks[route.vehicle, taken]
            limit = (rest.ends_by if node == route.end else rest.closes) + TOLERANCE
            unhurried = rest.ends_by if node == route.end else min(rest.earliest, rest.unhurried)
        for rests in range(2):
            begin = begin_at(rules, state, node, arrival + rests * vehicle.rest_duration, service)
            new.taken, new.time, new.driving = taken, begin + service, label.driving + driving
            new.driven, new.worked = (0.0, service) if rests else (driven, worked + service)
            new.loaded = new.time if node >= len(problem.stops) else label.loaded
            overworked = service > 0 and new.worked > vehicle.rest_after_work + TOLERANCE
            if new.time < inf and new.time <= limit and begin <= deadline and not overworked:
                made = _keep(rules, state, vehicle, side, made)
            if vehicle.rest_duration == 0 or not (overworked or arrival < begin < inf):
                break
        if new.time <= unhurried and not vehicle.strict:
            break
    return made


@inlined
def _ride_ends(problem: Problem, rules: Rules, state: State, node: int, label: Record) -> float:
    """The latest begin of the visit that its time on board allows."""
    if node >= len(problem.stops):
        return inf
    leader = problem.stops[node].leader
    loaded: float = label.loaded if leader == node else state.times[leader, 0].ready
    return loaded + rules.stops[node].max_ride  # type: ignore[no-any-return]


@inlined
def _cross(
    rules: Rules, route: Record, vehicle: Record, label: Record, left: float, breaks: int
) -> tuple[float, float, float]:
    """Drive for `left`, and have `breaks` behind at its end. Returns the time, `driven` and `worked` then."""
    time, driven, worked, taken = label.time, label.driven, label.worked, label.taken
    for _ in range(MOST_RESTS):
        reach = max(0.0, min(vehicle.rest_after_driving - driven, vehicle.rest_after_work - worked))
        reach = left if left <= reach + TOLERANCE else reach
        begin, duration = time + reach, vehicle.rest_duration
        if taken < breaks:
            rest = rules.breaks[route.vehicle, taken]
            opens = earliest_begin(rules.windows, rest.row, time)
            if reach == left or opens <= begin + duration * (rest.duration >= duration):
                taken, duration = taken + 1, rest.duration
                begin = max(opens, latest_begin(rules.windows, rest.row, begin)) if taken == breaks else opens
        elif reach == left:
            return time + left, driven + left, worked + left
        if begin == inf:
            break
        span = min(reach, begin - time)
        left, driven, worked = left - span, driven + span, worked + span
        time = begin + duration
        if duration >= vehicle.rest_duration:
            driven = worked = 0.0
    return inf, 0.0, 0.0


@inlined
def _keep(rules: Rules, state: State, vehicle: Record, side: int, made: int) -> int:
    """File the side's last label among its first `made`, unless one of them beats it. Returns their count."""
    labels, kept = state.labels, 0
    new = labels[side, -1]
    for index in range(made):
        if _beats(rules, vehicle, labels[side, index], new):
            return made
    for index in range(made):
        if not _beats(rules, vehicle, new, labels[side, index]):
            labels[side, kept] = labels[side, index]
            kept += 1
    labels[side, kept] = new
    return min(kept + 1, labels.shape[1] - 1)


@inlined
def _beats(rules: Rules, vehicle: Record, one: Record, other: Record) -> bool:
    fresher = vehicle.rest_duration == 0 or (one.driven <= other.driven and one.worked <= other.worked)
    cooler = not rules.has_rides or one.loaded >= other.loaded
    return bool(one.taken == other.taken and one.time <= other.time + TOLERANCE and fresher and cooler)
