"""What a route costs and whether it keeps the rules. Only capacity may be exceeded, at a price."""

from math import inf

from graphstore.jit import inlined, inner, signed
from workers.vrp.search.model.layout import NONE, TOLERANCE, Problem, Record, Rules, State, pasted
from workers.vrp.search.model.schedule import backward, choose_start, forward, within_limits
from workers.vrp.search.model.travel import between

# As a Python int each would be a literal to numba, which compiles a kernel again for every literal argument.
QUICK, THOROUGH = signed(2), signed(32)  # how many start times to sample
KEEP = signed(0)  # in place of a scratch row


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
    vehicle = problem.vehicles[route.vehicle]
    cost = _mark_trips(problem, rules, state, route)
    route.excess = 0.0
    for dimension in range(rules.capacity.shape[1]):
        route.excess += _weigh(problem, rules, state, route, dimension)
    cost += _time(problem, rules, state, route, samples)
    route.distance = state.marks[route.end].distance
    if route.distance > vehicle.max_distance + TOLERANCE or route.size > vehicle.max_stops:
        cost = inf
    route.cost = cost + vehicle.fixed_cost + vehicle.distance_cost * route.distance
    if route.size == 0:
        route.cost, route.excess = 0.0, 0.0


@inlined
def _mark_trips(problem: Problem, rules: Rules, state: State, route: Record) -> float:
    """Note each visit's trip and leg. Returns the price of moved stops, or inf if a visit is misplaced."""
    vehicle, marks = problem.vehicles[route.vehicle], state.marks
    node = trip = route.start
    shipments, cost, fine = 0, 0.0, True
    route.reloads = marks[node].shipments = 0
    marks[node].trip, marks[node].release = trip, -inf
    while node != route.end:
        visit, node = state.visits[node], state.visits[node].next
        visit.leg = between(rules.duration, vehicle, visit.location, state.visits[node].location)
        if node >= len(problem.stops):
            trip, marks[node].release = node, -inf
            route.reloads += node != route.end
            fine &= shipments == 0 and (node == route.end or _is_depot(problem, rules, state, route, node))
        else:
            stop = rules.stops[node]
            marks[trip].release = max(marks[trip].release, stop.release)
            cost += stop.move_cost * (stop.previous_vehicle != route.vehicle)
            fine &= rules.allowed[node, route.vehicle] and may_carry(vehicle, stop, trip == route.start)
            if problem.stops[node].partner != NONE:  # no move parts a shipment or turns it round
                shipments += 1 if problem.stops[node].leader == node else -1
        marks[node].trip, marks[node].shipments = trip, shipments
    return cost if fine and route.reloads <= vehicle.max_reloads else inf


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
        level = rules.initial_load[route.vehicle, dimension] if trip == route.start else 0.0
        node, peak, delivered = trip, level, 0.0
        while True:
            load = loads[node, dimension]
            load.level, load.before, load.pending = level, peak, -delivered
            node = visits[node].next
            if node >= stops:
                break
            level += rules.pickup[node, dimension] - rules.delivery[node, dimension]
            peak = max(peak, level)
            delivered += rules.delivery[node, dimension] * (problem.stops[node].partner == NONE)
        following, peak = node, 0.0
        while node != trip:
            node = visits[node].previous
            load = loads[node, dimension]
            load.level += delivered
            load.before += delivered
            load.pending += delivered
            load.after = peak = max(peak, load.level)
        excess += max(0.0, peak - rules.capacity[route.vehicle, dimension])
        trip = following
    return excess


@pasted
def _time(problem: Problem, rules: Rules, state: State, route: Record, samples: int) -> float:
    """Note the earliest and latest times, and return what the route's time costs."""
    vehicle = problem.vehicles[route.vehicle]
    start = max(vehicle.earliest_start, state.marks[route.start].release)
    end = forward(problem, rules, state, route, start, vehicle.latest_start, KEEP)
    route.earliest_end, driving = end.arrival, end.driving
    route.latest_start = backward(problem, rules, state, route, inf, KEEP)
    route.busy = state.times[route.end, 0].driving + state.marks[route.end].service
    route.start_time, route.duration = start, route.earliest_end - start
    if route.earliest_end == inf:
        return inf
    if rules.simple_times:
        route.duration = max(route.busy, route.earliest_end - route.latest_start)
        route.start_time = max(start, route.earliest_end - route.duration)
    elif samples == THOROUGH or _start_matters(vehicle):
        return choose_start(problem, rules, state, route, samples)
    cost: float = vehicle.duration_cost * route.duration + vehicle.driving_cost * driving
    return cost if within_limits(vehicle, route.duration, driving) else inf


@inlined
def _start_matters(vehicle: Record) -> bool:
    priced = vehicle.duration_cost > 0 or vehicle.driving_cost > 0
    return bool(priced or vehicle.max_duration < inf or vehicle.max_driving < inf)
