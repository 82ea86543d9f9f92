"""Judges a plan by the problem alone. It shares no code with the solvers, nor with the timing of plans.

Nothing that a plan states is trusted: each drive is asked for again, and loads and costs are added anew.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isclose

from schemas.problems.vrp_plan import Route, Visit, VrpPlan, seconds
from schemas.problems.vrp_resolved import Scenario, Shipment, Task
from workers.vrp.travel.drives import Travel

_PRECISION = 1e-6  # relative: the solvers add float32 numbers
_TIME_PRECISION_S = 2e-3  # plans state times to the millisecond


@dataclass(frozen=True)
class Violation:
    """A broken rule. `rule` is a `Limit` of the plan model, or a fault of the plan's own making."""

    rule: str
    detail: str
    visit: int | None = None  # its position in the route
    excess: float = 0.0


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
    if not isclose(cost, plan.cost, rel_tol=_PRECISION, abs_tol=1e-3):
        found.append(Violation("cost", f"the plan costs {cost}, not {plan.cost}"))
    return found


def check_route(scenario: Scenario, travel: Travel, route: Route) -> list[Violation]:
    """Everything wrong with one route."""
    if str(route.vehicle) not in scenario.vehicle_index:
        return [Violation("fleet", f"there is no vehicle {route.vehicle}")]
    check = _RouteCheck(scenario, travel, route)
    return list(check.shape()) or [*check.eligibility(), *check.loads(), *check.times(), *check.totals()]


class _RouteCheck:
    def __init__(self, scenario: Scenario, travel: Travel, route: Route) -> None:
        self._scenario, self._travel, self._route = scenario, travel, route
        self._index = scenario.vehicle_index[str(route.vehicle)]
        self._vehicle = scenario.vehicles[self._index]
        self._start, self._end = seconds(route.depart_at), seconds(route.arrive_at)
        self._tolerance = _TIME_PRECISION_S + _PRECISION * (self._end - self._vehicle.ready)
        self._calls = [
            (n, visit) for n, visit in enumerate(route.visits) if visit.kind in ("delivery", "pickup")
        ]
        self._distance = self._driving = self._tolls = 0.0

    def _order(self, visit: Visit) -> Shipment:
        return self._scenario.orders[self._scenario.order_index[str(visit.id)]]

    def _task(self, visit: Visit) -> Task | None:
        vehicle = self._vehicle
        if visit.kind in ("start", "end"):
            return Task("", vehicle.start if visit.kind == "start" else vehicle.end, ((0, inf),), 0)
        if visit.kind == "reload":
            return vehicle.depot
        if visit.kind == "break":
            return next((rest for rest in vehicle.breaks if rest.id == visit.id), None)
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

    def times(self) -> Iterator[Violation]:
        now, site = self._start, self._vehicle.start
        for n, visit in enumerate(self._route.visits):
            task = self._task(visit)
            assert task is not None
            if visit.kind != "start" and site is not None and task.site is not None:
                drive = self._travel.drive(self._vehicle, site, task.site, now)
                now += drive.duration_s
                self._distance += drive.distance_m
                self._driving += drive.duration_s
                self._tolls += drive.toll
            site = site if task.site is None else task.site
            begin, leave = seconds(visit.arrive_at) + visit.wait_s, seconds(visit.depart_at)
            errors = (seconds(visit.arrive_at) - now, min(visit.wait_s, 0), leave - begin - task.service_s)
            if max(map(abs, errors)) > self._tolerance:
                yield Violation("timing", f"the times of {visit.kind} {visit.id} cannot be kept", n)
            yield from self._window(n, visit, task, begin)
            now = leave
        if abs(now - self._end) > self._tolerance:
            yield Violation("timing", f"vehicle {self._vehicle.id} does not arrive when its route says")

    def _window(self, n: int, visit: Visit, task: Task, begin: float) -> Iterator[Violation]:
        if any(
            opens - self._tolerance <= begin <= closes + self._tolerance for opens, closes in task.windows
        ):
            return
        late = begin - task.due
        is_order = visit.kind in ("delivery", "pickup")
        if not (late > 0 and is_order and self._scenario.allow_late):
            when = f"{late:.0f} s after its window closes" if late > 0 else "outside its windows"
            rule = "time_window" if is_order else "break" if visit.kind == "break" else "shift"
            yield Violation(rule, f"{visit.kind} {visit.id} begins {when}", n, max(late, 0))

    def totals(self) -> Iterator[Violation]:
        """Call after `times`, which adds up the drives."""
        vehicle, duration = self._vehicle, self._end - self._start
        stops_allowed = inf if vehicle.max_stops is None else vehicle.max_stops
        for rule, excess, tolerance, what in (
            ("shift", vehicle.ready - self._start, self._tolerance, "s before its shift"),
            ("shift", self._start - vehicle.latest_start, self._tolerance, "s after its latest start"),
            ("shift", self._end - vehicle.due, self._tolerance, "s beyond its shift"),
            ("max_duration", duration - vehicle.max_duration_s, self._tolerance, "s over max_duration_s"),
            ("max_driving", self._driving - vehicle.max_driving_s, self._tolerance, "s over max_driving_s"),
            (
                "max_distance",
                self._distance - vehicle.max_distance_m,
                _PRECISION * self._distance,
                "m too far",
            ),
            ("max_stops", len(self._calls) - stops_allowed, 0, "over max_stops"),
        ):
            if excess > tolerance:
                yield Violation(rule, f"vehicle {vehicle.id} is {excess:.0f} {what}", None, excess)
        taken = {visit.id for visit in self._route.visits if visit.kind == "break"}
        for rest in vehicle.breaks:
            off_duty = min(self._end - rest.due, rest.ready + rest.service_s - self._start) <= self._tolerance
            if rest.id not in taken and not off_duty:
                yield Violation("break", f"vehicle {vehicle.id} misses break {rest.id}")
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
            + self._tolls
            + scenario.change_cost * moved
        )
        per_second = 1 + vehicle.cost_per_s + vehicle.cost_per_driving_s
        for name, true in (("cost", cost), ("distance_m", self._distance), ("duration_s", duration)):
            if not isclose(
                getattr(route, name), true, rel_tol=_PRECISION, abs_tol=self._tolerance * per_second
            ):
                yield Violation("cost", f"the {name} of vehicle {vehicle.id} is {true}, not as stated")
