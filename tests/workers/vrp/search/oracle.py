"""The rules of an Instance in plain Python: drive one route, verify a solution, or try every solution."""

from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise, permutations, product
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


def breaks_are_kept(vehicle, taken, start, end):
    """Those before the ones taken fit before the start, and those after them fit after the end."""
    for first in taken[:1] or range(len(vehicle.breaks) + 1):
        time, kept = -inf, taken == list(range(first, first + len(taken)))
        for rest in vehicle.breaks[:first]:
            time = max(time, rest.earliest) + rest.duration
        kept, time = kept and time <= start + SLACK, end
        for rest in vehicle.breaks[first + len(taken) :]:
            kept, time = kept and time <= rest.latest + SLACK, max(time, rest.earliest) + rest.duration
        if kept:
            return True
    return False


def drive(instance, kind, steps, start):
    """The cost (inf if a limit of time or distance is broken), each step's departure, and the end."""
    vehicle, trips = instance.vehicles[kind], trips_of(steps)
    releases = iter([max([value(instance.release, stop, 0) for stop in trip], default=0) for trip in trips])
    fine = max(vehicle.earliest_start, next(releases)) - SLACK <= start <= vehicle.latest_start + SLACK
    here, time, distance, driving, departures = vehicle.start, start, 0.0, 0.0, []
    for what, index in [*steps, ("end", vehicle.end)]:
        if what == "break":
            rest = vehicle.breaks[index]
            fine, time = fine and time <= rest.latest + SLACK, max(time, rest.earliest) + rest.duration
        else:
            there = instance.location[index] if what == "stop" else index
            length, duration = leg(instance, vehicle, here, there, time)
            here, time, distance, driving = there, time + duration, distance + length, driving + duration
        if what == "reload":
            fine = fine and index in vehicle.reload_at
            time = max(time + vehicle.reload_duration, next(releases))
        elif what == "stop":
            begins = [
                max(time, a) for a, b in value(instance.windows, index, [(0, inf)]) if time <= b + SLACK
            ]
            if not begins:
                return inf, [], inf
            time = begins[0] + value(instance.service, index, 0)
        departures.append(time)
    limits = (
        vehicle.latest_end,
        vehicle.max_duration,
        vehicle.max_driving,
        vehicle.max_distance,
        UNREACHABLE - 1,
    )
    used = time, time - start, driving, distance, distance
    fine = fine and all(amount <= limit + SLACK for amount, limit in zip(used, limits, strict=True))
    fine = fine and breaks_are_kept(vehicle, [index for what, index in steps if what == "break"], start, time)
    cost = vehicle.fixed_cost + vehicle.distance_cost * distance + vehicle.driving_cost * driving
    for stop in (stop for trip in trips for stop in trip):
        cost += (
            instance.move_cost[stop] if value(instance.previous_vehicle, stop, -1) not in (-1, kind) else 0
        )
    return cost + vehicle.duration_cost * (time - start) if fine else inf, departures[:-1], time


def forfeit(instance, stops):
    return sum(min(REQUIRED, value(instance.prize, stop, inf)) for stop in stops)


def verify(instance, solution):
    """Assert that the solution is feasible and true to its figures. Returns its cost as in `optimum`."""
    served = [stop for route in solution.routes for stop in route.stops]
    assert sorted([*served, *solution.unassigned]) == list(range(instance.stop_count))
    for kind, vehicle in enumerate(instance.vehicles):
        assert sum(route.vehicle == kind for route in solution.routes) <= vehicle.count
    for route in solution.routes:
        steps = [(step.kind, step.index) for step in route.steps]
        assert can_carry(instance, route.vehicle, trips_of(steps))
        cost, departures, end = drive(instance, route.vehicle, steps, route.start_time)
        assert (route.cost, route.end_time) == pytest.approx((cost, end), abs=SLACK)
        assert [step.departure for step in route.steps] == pytest.approx(departures, abs=SLACK)
        assert all(step.arrival <= step.begin + SLACK <= step.departure + 2 * SLACK for step in route.steps)
        assert all(one.departure <= two.arrival + SLACK for one, two in pairwise(route.steps))
    optional = [stop for stop in solution.unassigned if value(instance.prize, stop, inf) < inf]
    routes = sum(route.cost for route in solution.routes)
    assert solution.cost == pytest.approx(routes + forfeit(instance, optional))
    return routes + forfeit(instance, solution.unassigned)


def _variants(instance, kind, order):
    """Every way to put reloads and breaks among the stops."""
    vehicle, numbers = instance.vehicles[kind], range(len(instance.vehicles[kind].breaks) + 1)
    for depots in product([None, *vehicle.reload_at], repeat=len(order)):
        steps = []
        for depot, stop in zip(depots, order, strict=True):
            steps += [("reload", depot)] * (depot is not None) + [("stop", stop)]
        if can_carry(instance, kind, trips_of(steps)):
            yield steps
            for first, end in combinations(numbers, 2):
                for places in combinations_with_replacement(range(len(steps)), end - first):
                    rested = list(steps)
                    for index, place in reversed(list(enumerate(places, first))):
                        rested.insert(place + 1, ("break", index))
                    yield rested


def optimum(instance, starts):
    """The least cost over all solutions whose routes start at one of `starts`."""
    fleet = [kind for kind, vehicle in enumerate(instance.vehicles) for _ in range(vehicle.count)]

    @cache
    def best_route(kind, stops):
        variants = (steps for order in permutations(stops) for steps in _variants(instance, kind, order))
        costs = (drive(instance, kind, steps, start)[0] for steps in variants for start in starts)
        return min(costs, default=inf) if stops else 0.0

    def total(owners):
        shares = [tuple(s for s, owner in enumerate(owners) if owner == n) for n in range(len(fleet) + 1)]
        return sum(map(best_route, fleet, shares)) + forfeit(instance, shares[-1])

    return min(map(total, product(range(len(fleet) + 1), repeat=instance.stop_count)))
