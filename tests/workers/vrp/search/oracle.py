"""The rules of an Instance in plain Python: drive one route, verify a solution, or try every solution."""

from functools import cache
from itertools import combinations_with_replacement, permutations, product
from math import inf

import pytest

from workers.vrp.search.instance import OPEN, UNREACHABLE

SLACK = 1e-4
REQUIRED = 1e7


def value(array, index, default):
    return default if array is None else array[index]


def leg(instance, vehicle, origin, target, departure):
    """Distance and driving time."""
    if OPEN in (origin, target):
        return 0.0, 0.0
    arc = vehicle.matrix, origin, target
    left, time = float(instance.duration[arc]), departure
    if traffic := instance.traffic:
        for end, pace in zip(
            [*traffic.changes, inf], traffic.pace[traffic.profile[arc]].tolist(), strict=True
        ):
            spent = max(0.0, min(left * pace, end - time))
            left, time = left - spent / pace, time + spent
    return float(instance.distance[arc]), time - departure if traffic else left


def trips_of(steps):
    trips = [[]]
    for kind, index in steps:
        if kind == "reload":
            trips.append([])
        elif kind == "stop":
            trips[-1].append(index)
    return trips


def can_carry(instance, kind, trips):
    vehicle = instance.vehicles[kind]
    pairs = [] if instance.shipments is None else instance.shipments.tolist()
    paired = {stop for pair in pairs for stop in pair}
    for number, trip in enumerate(trips):
        for first, second in pairs:
            if [stop for stop in trip if stop in (first, second)] not in ([], [first, second]):
                return False
        load = instance.delivery[[stop for stop in trip if stop not in paired]].sum(axis=0)
        load += (vehicle.initial_load or 0) if number == 0 else 0
        for stop in trip:
            on_board = value(instance.on_board, stop, False)
            from_depot = instance.delivery[stop].any() and stop not in paired and not on_board
            if (on_board and number) or (from_depot and not number and not vehicle.loads_at_start):
                return False
            if any(load > vehicle.capacity) or not value(instance.allowed, (stop, kind), True):
                return False
            load += value(instance.pickup, stop, 0) - instance.delivery[stop]
        if any(load > vehicle.capacity):
            return False
    too_many = vehicle.max_stops is not None and sum(map(len, trips)) > vehicle.max_stops
    return not too_many and (vehicle.max_reloads is None or len(trips) <= vehicle.max_reloads + 1)


def drive(instance, kind, steps, start, gaps=()):
    """The cost, or inf if a limit is broken. `gaps` says before which step each break is taken, if at all."""
    vehicle, trips = instance.vehicles[kind], trips_of(steps)
    releases = iter([max([value(instance.release, stop, 0) for stop in trip], default=0) for trip in trips])
    fine = max(vehicle.earliest_start, next(releases)) - SLACK <= start <= vehicle.latest_start + SLACK
    here, time, distance, driving, serving = vehicle.start, start, 0.0, 0.0, 0.0
    for gap, (what, index) in enumerate([*steps, ("end", vehicle.end)]):
        there = instance.location[index] if what == "stop" else index
        length, duration = leg(instance, vehicle, here, there, time)
        free, time, distance, driving = time, time + duration, distance + length, driving + duration
        for rest in (rest for rest, place in zip(vehicle.breaks, gaps, strict=False) if place == gap):
            free = begin_in(rest.windows, free) + rest.duration
            time = max(time + rest.duration, free)
        if what == "reload":
            fine, serving = fine and index in vehicle.reload_at, serving + vehicle.reload_duration
            time = max(time + vehicle.reload_duration, next(releases))
        elif what == "stop":
            own = vehicle.service_kind, index
            service = value(instance.service, own, 0) + value(instance.setup, own, 0) * (here != there)
            time, serving = (
                begin_in(value(instance.windows, index, [(0, inf)]), time) + service,
                serving + service,
            )
        if time == inf:
            return inf
        here = there
    used = time, time - start, driving, distance, distance
    limits = (
        vehicle.latest_end,
        vehicle.max_duration,
        vehicle.max_driving,
        vehicle.max_distance,
        UNREACHABLE - 1,
    )
    fine = fine and all(amount <= limit + SLACK for amount, limit in zip(used, limits, strict=True))
    for rest, place in zip(vehicle.breaks, gaps, strict=False):
        fine = fine and (0 <= place <= len(steps) or min(time - rest.owed[0], rest.owed[1] - start) <= SLACK)
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + vehicle.driving_cost * driving
    for stop in (stop for trip in trips for stop in trip):
        moved = value(instance.previous_vehicle, stop, -1) not in (-1, kind)
        cost += instance.move_cost[stop] if moved else 0
    return cost + vehicle.duration_cost * (time - start) + vehicle.service_cost * serving if fine else inf


def begin_in(windows, time):
    return next((max(time, opens) for opens, closes in windows if time <= closes + SLACK), inf)


def costs(instance, kind, steps, start):
    """For every way to place the breaks, or to leave them before the start or after the end."""
    placings = combinations_with_replacement(range(-1, len(steps) + 2), len(instance.vehicles[kind].breaks))
    return [drive(instance, kind, steps, start, gaps) for gaps in placings]


def forfeit(instance, stops):
    return sum(min(REQUIRED, value(instance.prize, stop, inf)) for stop in stops)


def verify(instance, solution):
    """Assert that the solution is feasible and true to its figures. Returns its cost as in `optimum`."""
    served = [stop for route in solution.routes for stop in route.stops]
    assert sorted([*served, *solution.unassigned]) == list(range(instance.stop_count))
    for kind, vehicle in enumerate(instance.vehicles):
        assert sum(route.vehicle == kind for route in solution.routes) <= vehicle.count
    for route in solution.routes:
        steps = [(node.kind, node.index) for node in route.nodes]
        assert can_carry(instance, route.vehicle, trips_of(steps))
        assert pytest.approx(route.cost, abs=SLACK) in costs(instance, route.vehicle, steps, route.start_time)
    optional = [stop for stop in solution.unassigned if value(instance.prize, stop, inf) < inf]
    routes = sum(route.cost for route in solution.routes)
    assert solution.cost == pytest.approx(routes + forfeit(instance, optional))
    return routes + forfeit(instance, solution.unassigned)


def _variants(instance, kind, order):
    """Every way to put reloads among the stops."""
    vehicle = instance.vehicles[kind]
    for depots in product([None, *vehicle.reload_at], repeat=len(order)):
        steps = []
        for depot, stop in zip(depots, order, strict=True):
            steps += [("reload", depot)] * (depot is not None) + [("stop", stop)]
        if can_carry(instance, kind, trips_of(steps)):
            yield steps


def optimum(instance, starts):
    """The least cost over all solutions whose routes start at one of `starts`."""
    fleet = [kind for kind, vehicle in enumerate(instance.vehicles) for _ in range(vehicle.count)]

    @cache
    def best_route(kind, stops):
        variants = (steps for order in permutations(stops) for steps in _variants(instance, kind, order))
        found = (min(costs(instance, kind, steps, start)) for steps in variants for start in starts)
        return min(found, default=inf) if stops else 0.0

    def total(owners):
        shares = [tuple(s for s, owner in enumerate(owners) if owner == n) for n in range(len(fleet) + 1)]
        return sum(map(best_route, fleet, shares)) + forfeit(instance, shares[-1])

    return min(map(total, product(range(len(fleet) + 1), repeat=instance.stop_count)))
