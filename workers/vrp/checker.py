"""Judges a plan by the problem alone. It shares no code with the solvers, nor with the timing of plans.

Nothing that a plan states is trusted: each drive is asked for again, and loads and costs are added anew.
"""

from collections import Counter
from collections.abc import Iterator
from math import inf, isclose

from graphstore.traffic.ranges import Spread
from schemas.problems.vrp_plan import Route, Visit, VrpPlan, seconds
from schemas.problems.vrp_resolved import Pause, Scenario, Shipment, Task
from workers.vrp import working_rules
from workers.vrp.travel.drives import Travel
from workers.vrp.violation import PRECISION, TIME_PRECISION_S, Violation
from workers.vrp.words import span


def check_plan(scenario: Scenario, travel: Travel, plan: VrpPlan) -> list[Violation]:
    """Everything wrong with the plan; nothing if it is right."""
    found = [violation for route in plan.routes for violation in check_route(scenario, travel, route)]
    used = Counter(str(route.vehicle) for route in plan.routes)
    found += [Violation("fleet", f"vehicle {name} has {n} routes") for name, n in used.items() if n > 1]
    left_out = Counter(str(entry.order) for entry in plan.unassigned)
    listed = left_out + Counter(
        str(visit.id) for route in plan.routes for visit in route.visits if visit.kind == "delivery"
    )
    for name in scenario.order_index.keys() | listed.keys():
        if listed[name] != (name in scenario.order_index):
            found.append(Violation("coverage", f"order {name} is served or left out {listed[name]} times"))
    cost = sum(route.cost for route in plan.routes)
    cost += sum(order.skip_cost or 0 for order in scenario.orders if left_out[str(order.id)])
    if not isclose(cost, plan.cost, rel_tol=PRECISION, abs_tol=1e-3):
        found.append(Violation("cost", f"the plan costs {cost}, not {plan.cost}"))
    return found or list(working_rules.false_balance(scenario, plan))


def check_route(scenario: Scenario, travel: Travel, route: Route) -> list[Violation]:
    """Everything wrong with one route."""
    if str(route.vehicle) not in scenario.vehicle_index:
        return [Violation("fleet", f"there is no vehicle {route.vehicle}")]
    check = _RouteCheck(scenario, travel, route)
    if misshapen := list(check.shape()):
        return misshapen
    return [*check.eligibility(), *check.loads(), *check.times(), *check.totals(), *check.working_rules()]


class _RouteCheck:
    def __init__(self, scenario: Scenario, travel: Travel, route: Route) -> None:
        self._scenario, self._travel, self._route = scenario, travel, route
        self._index = scenario.vehicle_index[str(route.vehicle)]
        self._vehicle = scenario.vehicles[self._index]
        self._start, self._end = seconds(route.depart_at), seconds(route.arrive_at)
        self._tolerance = TIME_PRECISION_S + PRECISION * (self._end - self._vehicle.ready)
        self._calls = [
            (n, visit) for n, visit in enumerate(route.visits) if visit.kind in ("delivery", "pickup")
        ]
        self._distance = self._driving = self._tolls = self._service = 0.0
        self._deadlines: dict[int, float] = {}  # by visit

    def _order(self, visit: Visit) -> Shipment:
        return self._scenario.orders[self._scenario.order_index[str(visit.id)]]

    def _task(self, visit: Visit) -> Task | None:
        vehicle = self._vehicle
        if visit.kind in ("start", "end"):
            return Task("", vehicle.start if visit.kind == "start" else vehicle.end, ((0, inf),), 0)
        if visit.kind == "reload":
            return vehicle.depot
        if visit.kind == "break":
            is_rest = vehicle.rest and str(visit.id).startswith("rest-")
            rest = Task("", None, ((0, inf),), vehicle.rest.duration_s) if vehicle.rest and is_rest else None
            return next((pause for pause in vehicle.breaks if pause.id == visit.id), rest)
        if str(visit.id) not in self._scenario.order_index:
            return None
        return self._order(visit).call if visit.kind == "delivery" else self._order(visit).pickup

    def shape(self) -> Iterator[Violation]:
        """What must hold before the rest can be judged."""
        visits, name = self._route.visits, self._route.vehicle
        for kind, site, position in (
            ("start", self._vehicle.start, 0),
            ("end", self._vehicle.end, len(visits) - 1),
        ):
            if [n for n, visit in enumerate(visits) if visit.kind == kind] != [position] * (site is not None):
                yield Violation("sequence", f"vehicle {name} does not {kind} where it must")
        for n, visit in enumerate(visits):
            if self._task(visit) is None:
                yield Violation("sequence", f"vehicle {name} has no {visit.kind} {visit.id}", n)
        if self._route.stops != [visit.id for visit in visits if visit.kind not in ("start", "end", "break")]:
            yield Violation("sequence", f"the stops of vehicle {name} differ from its visits")

    def eligibility(self) -> Iterator[Violation]:
        for n, visit in self._calls:
            order = self._order(visit)
            if order.vehicle not in (None, self._index):
                yield Violation("vehicle", f"order {order.id} is tied to another vehicle", n)
            if missing := order.skills - self._vehicle.skills:
                yield Violation("skills", f"vehicle {self._vehicle.id} lacks {', '.join(sorted(missing))}", n)

    def loads(self) -> Iterator[Violation]:
        visits = self._route.visits
        reloads = [n for n, visit in enumerate(visits) if visit.kind == "reload"]
        if len(reloads) >= self._vehicle.max_trips:
            yield Violation("vehicle", f"vehicle {self._vehicle.id} cannot make {len(reloads) + 1} trips")
        for begin, end in zip([-1, *reloads], [*reloads, len(visits)], strict=True):
            leaves_at = self._start if begin < 0 else seconds(visits[begin].depart_at)
            calls = [(n, visit) for n, visit in self._calls if begin < n < end]
            yield from self._goods(calls, begin < 0, leaves_at)
            yield from self._capacity(calls, begin < 0)
            yield from self._loads_at_breaks(calls, begin, end)

    def _goods(self, calls: list[tuple[int, Visit]], first: bool, leaves_at: float) -> Iterator[Violation]:
        """The vehicle must hold what it hands over, and hand over what it picks up."""
        carried: set[str] = set()
        for n, visit in calls:
            order, name = self._order(visit), str(visit.id)
            if order.pickup and (visit.kind == "pickup") == (name in carried):
                yield Violation("sequence", f"order {name} must be picked up once, before its delivery", n)
            if order.pickup:
                carried ^= {name}
            if order.release > leaves_at + self._tolerance:
                yield Violation("release", f"order {name} leaves the depot before its release", n)
            if order.on_board and not first:
                yield Violation("vehicle", f"order {name} is on board, and must go before a reload", n)
            if (
                first
                and self._vehicle.under_way
                and any(order.quantity)
                and not (order.on_board or order.pickup)
            ):
                yield Violation("vehicle", f"vehicle {self._vehicle.id} does not carry order {name}", n)
        for name in carried:
            yield Violation("sequence", f"order {name} is not picked up and delivered on one trip")

    def _capacity(self, calls: list[tuple[int, Visit]], first: bool) -> Iterator[Violation]:
        orders = [self._order(visit) for _, visit in calls]
        for d, capacity in enumerate(self._vehicle.capacity):
            load = sum(order.quantity[d] for order in orders if not order.pickup)
            peak = load = load + (self._vehicle.collected[d] if first else 0)
            for (n, visit), order in zip(calls, orders, strict=True):
                load += order.quantity[d] if visit.kind == "pickup" else order.collect[d] - order.quantity[d]
                peak = max(peak, load)
                if len(visit.load) <= d or not isclose(visit.load[d], load, rel_tol=1e-6, abs_tol=1e-4):
                    yield Violation("load", f"after order {order.id} the load is {load:g}", n)
            if peak > capacity * (1 + 1e-9):
                detail = f"{self._scenario.dimensions[d]} {peak:g} is over the capacity of {capacity:g}"
                yield Violation("capacity", detail, calls[0][0] if calls else None, peak - capacity)

    def _loads_at_breaks(self, calls: list[tuple[int, Visit]], begin: int, end: int) -> Iterator[Violation]:
        for n, visit in enumerate(self._route.visits[begin + 1 : end], begin + 1):
            pause = self._task(visit) if visit.kind == "break" else None
            for d, most in enumerate(pause.max_load or ()) if isinstance(pause, Pause) else ():
                load = self._vehicle.collected[d] if begin < 0 else 0.0
                for at, call in calls:
                    order, ahead = self._order(call), at > n
                    if call.kind == "pickup":
                        load -= order.quantity[d] * ahead
                    else:
                        load += order.quantity[d] if ahead else order.collect[d]
                if load > most * (1 + 1e-9) + 1e-9:
                    detail = (
                        f"break {visit.id} is taken with {load:g} ({self._scenario.dimensions[d]}) on board"
                    )
                    yield Violation("break", detail, n)

    def times(self) -> Iterator[Violation]:
        now, site, left = self._start, self._vehicle.start, 1.0
        for n, visit in enumerate(self._route.visits):
            task = self._task(visit)
            assert task is not None
            driving_s, left = self._drive(n, site, now, left) if visit.kind != "start" else (0.0, 1.0)
            setup_s, service_s = task.durations(self._vehicle.type)
            service_s += setup_s * (task.site != site)
            if visit.kind != "break":
                site, left, self._service = task.site, 1.0, self._service + service_s
            begin, leave = seconds(visit.arrive_at) + visit.wait_s, seconds(visit.depart_at)
            errors = (
                seconds(visit.arrive_at) - now - driving_s,
                min(visit.wait_s, 0),
                leave - begin - service_s,
            )
            stated = visit.driving_s - driving_s, visit.service_s - service_s
            if not max(map(abs, (*errors, *stated))) <= self._tolerance:
                yield Violation("timing", f"the times of {visit.kind} {visit.id} cannot be kept", n)
            yield from self._window(n, visit, task, begin)
            now = leave
        if abs(now - self._end) > self._tolerance:
            yield Violation("timing", f"vehicle {self._vehicle.id} does not arrive when its route says")

    def _drive(self, n: int, site: int | None, now: float, left: float) -> tuple[float, float]:
        """The time to visit `n`, and the share of the drive to the next stop that is left after it.

        A break may come after any part of a drive. What is left of it goes at the pace of the later time.
        """
        visits, visit = self._route.visits, self._route.visits[n]
        goal = next(
            (self._task(visits[at]) for at in range(n, len(visits)) if visits[at].kind != "break"), None
        )
        stays = left == 0 or (visit.kind == "break" and visit.driving_s == visit.distance_m == 0)
        if site is None or goal is None or goal.site is None or stays:
            return 0.0, left
        drive, share = self._travel.drive(self._vehicle, site, goal.site, now), left
        if visit.kind == "break" and visit.driving_s < left * drive.duration_s - 1e-6 < inf:
            share = max(visit.driving_s, 0.0) / drive.duration_s
        self._distance += share * drive.distance_m
        self._driving += share * drive.duration_s
        self._tolls += share * drive.toll
        return share * drive.duration_s, left - share

    def _window(self, n: int, visit: Visit, task: Task, begin: float) -> Iterator[Violation]:
        is_order = visit.kind in ("delivery", "pickup")
        for opens, closes in task.windows:
            if opens - self._tolerance <= begin <= closes + self._tolerance:
                if is_order or visit.kind == "end":
                    self._deadlines[n] = closes if is_order else self._vehicle.due
                return
        late = begin - task.due
        if not (late > 0 and is_order and self._scenario.allow_late):
            when = f"{span(late)} after its window closes" if late > 0 else "outside its windows"
            rule = "time_window" if is_order else "break" if visit.kind == "break" else "shift"
            yield Violation(rule, f"{visit.kind} {visit.id} begins {when}", n, max(late, 0))

    def working_rules(self) -> Iterator[Violation]:
        """Call after `times`, which finds the deadlines."""
        scenario, vehicle, route, tolerance = self._scenario, self._vehicle, self._route, self._tolerance
        yield from working_rules.missed_breaks(vehicle, route, tolerance)
        yield from working_rules.overwork(vehicle, route, tolerance)
        yield from working_rules.long_rides(scenario, vehicle, route, tolerance)
        spread = self._travel.spread or Spread()
        yield from working_rules.thin_margins(scenario, spread, route, self._deadlines, tolerance)

    def totals(self) -> Iterator[Violation]:
        """Call after `times`, which adds up the drives."""
        vehicle, duration = self._vehicle, self._end - self._start
        for rule, excess, what in (
            ("shift", vehicle.ready - self._start, "before its shift"),
            ("shift", self._start - vehicle.latest_start, "after its latest start"),
            ("shift", self._end - vehicle.due, "beyond its shift"),
            ("max_duration", duration - vehicle.max_duration_s, "over max_duration_s"),
            ("max_driving", self._driving - vehicle.max_driving_s, "over max_driving_s"),
        ):
            if excess > self._tolerance:
                amount = span(excess) if excess < inf else "endlessly"
                yield Violation(rule, f"vehicle {vehicle.id} is {amount} {what}", None, excess)
        if (excess := self._distance - vehicle.max_distance_m) > PRECISION * self._distance:
            yield Violation("max_distance", f"vehicle {vehicle.id} goes {excess:.0f} m too far", None, excess)
        if vehicle.max_stops is not None and (excess := len(self._calls) - vehicle.max_stops) > 0:
            yield Violation("max_stops", f"vehicle {vehicle.id} is {excess} over max_stops", None, excess)
        yield from self._cost(duration)

    def _cost(self, duration: float) -> Iterator[Violation]:
        scenario, vehicle, route = self._scenario, self._vehicle, self._route
        served = {scenario.order_index[str(visit.id)] for _, visit in self._calls}
        moved = sum(scenario.earlier_vehicle.get(order, self._index) != self._index for order in served)
        cost = (
            vehicle.fixed_cost
            + vehicle.cost_per_m * self._distance
            + vehicle.cost_per_s * duration
            + vehicle.cost_per_driving_s * self._driving
            + vehicle.cost_per_service_s * self._service
            + self._tolls
            + scenario.change_cost * moved
        )
        per_second = 1 + vehicle.cost_per_s + vehicle.cost_per_driving_s
        for name, true in (("cost", cost), ("distance_m", self._distance), ("duration_s", duration)):
            if not isclose(
                getattr(route, name), true, rel_tol=PRECISION, abs_tol=self._tolerance * per_second
            ):
                yield Violation("cost", f"the {name} of vehicle {vehicle.id} is {true}, not as stated")
