"""What a route costs and whether it keeps the rules. Only capacity may be exceeded, at a price.

Under traffic, breaks or several windows, the best start has to be searched for. Most drafts are given up
before that matters, so a `ROUGH` evaluation puts it off and prices the route by a formula.
"""

from math import inf

from graphstore.jit import inlined, inner, signed, unsigned
from workers.vrp.search.model.driving import choose_start, within_limits
from workers.vrp.search.model.layout import NONE, TOLERANCE, Problem, Record, Rules, State, pasted
from workers.vrp.search.model.rides import hold_back
from workers.vrp.search.model.schedule import backward, forward, pauses
from workers.vrp.search.model.travel import between

# As a Python int each would be a literal to numba, which compiles a kernel again for every literal argument.
ROUGH, QUICK, THOROUGH = signed(0), signed(2), signed(32)  # how many start times to sample
_KEEP = signed(0)  # in place of a scratch row
_HOLDING_PASSES = 4  # and one for each reload


@pasted
def evaluate(problem: Problem, rules: Rules | None, state: State, route: Record, samples: int) -> None:
    """Bring the route's cost and excess up to date after a change."""
    vehicle = problem.vehicles[route.vehicle]
    if rules is None:
        route.cost = vehicle.fixed_cost + vehicle.distance_cost * route.distance if route.size else 0.0
        route.excess = max(0.0, route.load - vehicle.capacity)
    else:
        _evaluate_with_rules(problem, rules, state, route, samples)


@inner
def _evaluate_with_rules(problem: Problem, rules: Rules, state: State, route: Record, samples: int) -> None:
    vehicle, end = problem.vehicles[route.vehicle], state.marks[route.end]
    cost = _mark_trips(problem, rules, state, route)
    route.excess = 0.0
    for dimension in range(rules.capacity.shape[1]):
        route.excess += _weigh(problem, rules, state, route, dimension)
    if len(rules.break_loads) > 0:
        _mark_resting_places(rules, state, route, vehicle)
    _time(problem, rules, state, route)
    route.distance = end.distance
    cost += vehicle.fixed_cost + vehicle.distance_cost * end.distance + vehicle.service_cost * end.service
    too_much = end.distance > vehicle.max_distance + TOLERANCE or route.size > vehicle.max_stops
    late = route.earliest_end == inf or route.earliest_end > vehicle.latest_end + TOLERANCE
    route.untimed_cost, route.rough = cost, 0
    if route.size == 0:
        route.cost = route.excess = route.imbalance = route.duration_bias = route.driving_bias = 0.0
        route.earliest_end = route.start_time
    elif too_much or late or cost == inf:
        route.cost = inf
    elif rules.simple_times or not (vehicle.timed or samples == THOROUGH):
        route.start_time = max(route.start_time, route.earliest_end - route.span)
        _price(route, vehicle, route.span, end.driving)
    elif samples == ROUGH and not vehicle.strict:
        route.rough = 1
        _price(route, vehicle, route.span + route.duration_bias, end.driving + route.driving_bias)
    else:
        refine(problem, rules, state, route, max(samples, QUICK))


@inner
def refine(problem: Problem, rules: Rules, state: State, route: Record, samples: int) -> None:
    """Replace a rough cost by that of the best start."""
    route.start_time = state.marks[route.start].departure
    driving = choose_start(problem, rules, state, route, samples)
    route.rough = 0
    _price(route, problem.vehicles[route.vehicle], route.duration if driving < inf else inf, driving)
    if driving < inf:  # an estimate that errs low only costs time, and one that errs high would hide gains
        route.duration_bias = min(0.0, route.duration - route.span)
        route.driving_bias = min(0.0, driving - state.marks[route.end].driving)


@inlined
def _price(route: Record, vehicle: Record, duration: float, driving: float) -> None:
    route.duration, route.cost, route.imbalance = duration, inf, 0.0
    if within_limits(vehicle, duration, driving):
        route.imbalance = imbalance(vehicle, route.size, duration)
        route.cost = route.untimed_cost + route.imbalance
        route.cost += vehicle.duration_cost * duration + vehicle.driving_cost * driving


@inlined
def imbalance(vehicle: Record, size: int, duration: float) -> float:
    """The price of a route that is too short or too long."""
    work = vehicle.work_per_stop * size + vehicle.work_per_time * duration
    cost: float = vehicle.imbalance_cost * max(0.0, vehicle.least_work - work, work - vehicle.most_work)
    return cost


@inlined
def _mark_trips(problem: Problem, rules: Rules, state: State, route: Record) -> float:
    """Note each visit's trip and leg. Returns the price of moved stops, or inf if a visit is misplaced."""
    vehicle, marks = problem.vehicles[route.vehicle], state.marks
    node = trip = route.start
    shipments, cost, length, fine = 0, 0.0, 0.0, True
    route.reloads = marks[node].shipments = 0
    marks[node].trip, marks[node].release = trip, -inf
    while node != route.end:
        visit, node = state.visits[unsigned(node)], state.visits[unsigned(node)].next
        mark, location = marks[unsigned(node)], state.visits[unsigned(node)].location
        visit.leg, mark.release = between(rules.duration, vehicle, visit.location, location), -inf
        if vehicle.max_length < inf:
            length += between(rules.length, vehicle, visit.location, location)
        if node >= len(problem.stops):
            trip = node
            route.reloads += node != route.end
            fine &= shipments == 0 and (node == route.end or _is_depot(problem, rules, state, route, node))
        else:
            stop = rules.stops[unsigned(node)]
            marks[trip].release = max(marks[trip].release, stop.release)
            cost += stop.move_cost * (stop.previous_vehicle != route.vehicle)
            fine &= rules.allowed[node, route.vehicle] and may_carry(vehicle, stop, trip == route.start)
            if problem.stops[node].partner != NONE:  # no move parts a shipment or turns it round
                shipments += 1 if problem.stops[node].leader == node else -1
        mark.trip, mark.shipments = trip, shipments
    fine &= route.reloads <= vehicle.max_reloads and length <= vehicle.max_length + TOLERANCE
    return cost if fine else inf


@inlined
def _is_depot(problem: Problem, rules: Rules, state: State, route: Record, node: int) -> bool:
    found = False
    for depot in range(problem.vehicles[route.vehicle].depot_count):
        found |= rules.depots[route.vehicle, depot] == state.visits[node].location
    return found


@inlined
def may_carry(vehicle: Record, stop: Record, first_trip: bool) -> bool:
    if first_trip:
        return bool(vehicle.loads_at_start or not stop.needs_depot)
    return not stop.on_board


@inlined
def _weigh(problem: Problem, rules: Rules, state: State, route: Record, dimension: int) -> float:
    """Note the loads in one dimension, and return how far the trips' peaks exceed the capacity."""
    visits, loads, stops = state.visits, state.loads, len(problem.stops)
    trip, excess = route.start, 0.0
    while trip != route.end:
        # Forwards, relative to what is loaded at the depot, which is known only at the trip's end.
        level = rules.initial_load[route.vehicle, unsigned(dimension)] if trip == route.start else 0.0
        node, peak, delivered = trip, level, 0.0
        while True:
            load = loads[unsigned(node), unsigned(dimension)]
            load.level, load.before, load.pending = level, peak, -delivered
            node = visits[unsigned(node)].next
            if node >= stops:
                break
            level += (
                rules.pickup[unsigned(node), unsigned(dimension)]
                - rules.delivery[unsigned(node), unsigned(dimension)]
            )
            peak = max(peak, level)
            delivered += rules.delivery[unsigned(node), unsigned(dimension)] * (
                problem.stops[unsigned(node)].partner == NONE
            )
        following, peak = node, 0.0
        while node != trip:
            node = visits[unsigned(node)].previous
            load = loads[unsigned(node), unsigned(dimension)]
            load.level += delivered
            load.before += delivered
            load.pending += delivered
            load.after = peak = max(peak, load.level)
        excess += max(0.0, peak - rules.capacity[route.vehicle, unsigned(dimension)])
        trip = following
    return excess


@inlined
def _mark_resting_places(rules: Rules, state: State, route: Record, vehicle: Record) -> None:
    node = route.start
    while node != route.end:
        state.marks[node].may_rest = -1
        for taken in range(vehicle.break_count):
            for dimension in range(rules.capacity.shape[1]):
                if state.loads[node, dimension].level > rules.break_loads[route.vehicle, taken, dimension]:
                    state.marks[node].may_rest &= ~(1 << taken)
        node = state.visits[node].next


@pasted
def _time(problem: Problem, rules: Rules, state: State, route: Record) -> None:
    """Note the earliest and latest times, and the route's duration by formula."""
    for passes_left in range(_HOLDING_PASSES + route.reloads, -1, -1):
        forward(problem, rules, state, route)
        if not (rules.has_rides and passes_left and hold_back(problem, rules, state, route)):
            break
    end, count = state.marks[route.end], problem.vehicles[route.vehicle].break_count
    latest_start = backward(problem, rules, state, route, inf, _KEEP)
    route.start_time, route.earliest_end = state.marks[route.start].departure, end.departure
    route.busy = end.driving + end.service
    occupied = route.busy + pauses(rules, route, count, route.busy, end.departure, latest_start)
    route.span = route.duration = max(occupied, end.departure - latest_start)
    route.idle = route.span - occupied if route.size and route.span < inf else 0.0
