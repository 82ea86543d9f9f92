"""Judges a route's breaks, rests, times on board and margins, and a plan's balance. Part of the checker.

It reads the times that the visits state, which the rest of the checker holds against the roads.
"""

from collections import Counter
from collections.abc import Iterator
from math import isclose

from graphstore.traffic.ranges import Spread, TripRange
from schemas.problems.vrp_plan import Route, Visit, VrpPlan, seconds
from schemas.problems.vrp_resolved import Scenario, Shift
from workers.vrp.violation import Violation
from workers.vrp.words import span


def _begin(visit: Visit) -> float:
    return seconds(visit.arrive_at) + visit.wait_s


def missed_breaks(vehicle: Shift, route: Route, tolerance: float) -> Iterator[Violation]:
    taken = Counter(visit.id for visit in route.visits if visit.kind == "break")
    for pause in vehicle.breaks:
        first, last = pause.owed
        overlaps = min(seconds(route.arrive_at) - first, last - seconds(route.depart_at)) > tolerance
        if taken[pause.id] > 1 or (overlaps and not taken[pause.id]):
            yield Violation("break", f"vehicle {vehicle.id} takes break {pause.id} {taken[pause.id]} times")


def overwork(vehicle: Shift, route: Route, tolerance: float) -> Iterator[Violation]:
    """Work is driving, service and reloading, but not waiting."""
    if (rule := vehicle.rest) is None:
        return
    driven_s, worked_s = vehicle.done.driving_since_rest_s, vehicle.done.work_since_rest_s
    for n, visit in enumerate(route.visits):
        driven_s, worked_s = driven_s + visit.driving_s, worked_s + visit.driving_s
        excesses = [driven_s - rule.after_driving_s, worked_s - rule.after_work_s] if visit.driving_s else []
        if visit.kind != "break" and visit.service_s > 0:
            worked_s += visit.service_s
            excesses.append(worked_s - rule.after_work_s)
        if (excess := max(excesses, default=0)) > tolerance:
            yield Violation(
                "rest", f"vehicle {vehicle.id} works on for {span(excess)} when a rest is due", n, excess
            )
        if visit.kind == "break" and visit.service_s >= rule.duration_s - tolerance:
            driven_s = worked_s = 0.0


def long_rides(scenario: Scenario, vehicle: Shift, route: Route, tolerance: float) -> Iterator[Violation]:
    """Under `allow_late`, what is on board already is delivered however long it takes."""
    trip_left, picked_up = seconds(route.depart_at), {}
    for n, visit in enumerate(route.visits):
        if visit.kind == "reload":
            trip_left = seconds(visit.depart_at)
        elif visit.kind == "pickup":
            picked_up[visit.id] = seconds(visit.depart_at)
        elif visit.kind == "delivery":
            order = scenario.orders[scenario.order_index[str(visit.id)]]
            loaded = (
                (order.loaded_at or vehicle.ready) if order.on_board else picked_up.get(visit.id, trip_left)
            )
            excess = _begin(visit) - loaded - order.max_on_board_s
            if excess > tolerance and not (order.on_board and scenario.allow_late):
                detail = f"order {order.id} is on board for {span(excess)} longer than it may be"
                yield Violation("max_on_board", detail, n, excess)


def thin_margins(
    scenario: Scenario, spread: Spread, route: Route, deadlines: dict[int, float], tolerance: float
) -> Iterator[Violation]:
    """A visit with a deadline has the margin that was asked for, or else says that it is `tight`."""
    trip, risk = TripRange(spread), 1 - (scenario.on_time_chance or 0)
    for n, visit in enumerate(route.visits if scenario.margin_s or scenario.on_time_chance else ()):
        if visit.driving_s > 0:
            trip.drive(visit.driving_s)
        if n in deadlines and not visit.tight:
            spare_s = deadlines[n] - seconds(visit.arrive_at) + tolerance
            if spare_s >= 0 and (
                spare_s < (scenario.margin_s or 0) or trip.chance_late(spare_s) > risk + 1e-9
            ):
                yield Violation("margin", f"{visit.kind} {visit.id} has only {span(spare_s)} to spare", n)
        trip.wait(visit.wait_s)
        trip.serve(0.0 if visit.kind == "break" else visit.service_s)


def false_balance(scenario: Scenario, plan: VrpPlan) -> Iterator[Violation]:
    """The plan says truly how its routes share the work."""
    if scenario.balance is None or not plan.routes:
        return
    shares = []
    for route in plan.routes:
        done = scenario.vehicles[scenario.vehicle_index[str(route.vehicle)]].done
        stops = done.stops + sum(visit.kind in ("pickup", "delivery") for visit in route.visits)
        shares.append(stops if scenario.balance.by == "stops" else (done.work_s + route.duration_s) / 3600)
    mean, report = sum(shares) / len(shares), plan.balance
    met = all(abs(share - mean) <= scenario.balance.within * mean + 1e-9 for share in shares)
    stated = (report.mean, report.least, report.most, report.met) if report else (-1, -1, -1, False)
    truths = mean, min(shares), max(shares), met
    if not all(isclose(said, true, abs_tol=1e-3) for said, true in zip(stated, truths, strict=True)):
        yield Violation("balance", "the routes do not share the work as the plan says")
