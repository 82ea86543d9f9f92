"""Chooses when an itinerary starts, and writes it out as a route."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from graphstore.traffic.ranges import Spread, TripRange
from schemas.problems.vrp_plan import Route, Visit
from schemas.problems.vrp_resolved import Itinerary, Scenario, Task
from workers.vrp.timing.goods import releases
from workers.vrp.timing.pauses import Scheduler
from workers.vrp.timing.ways import ROUNDING_S, Halt, NoWay, Piece, Way
from workers.vrp.travel.drives import Drive, Travel

_START_TRIALS = 4
_HOLDING_PASSES = 6  # and one for each trip


@dataclass(frozen=True)
class TimedRoute:
    """A route, its times still in seconds. The last three have an entry for each visit."""

    itinerary: Itinerary
    route: Route
    drives: list[Drive]
    positions: list[int]  # of the step that it is, or is on the way to; -1 for the start
    spare_s: list[float]  # from the arrival to the deadline
    wanted_s: list[float]  # the margin that the problem asks for

    def visit_at(self, position: int) -> Visit:
        """The visit of the step at this position; beyond the steps, the last visit."""
        own = [visit for visit, at in zip(self.route.visits, self.positions, strict=True) if at <= position]
        return own[-1]


def time_route(scenario: Scenario, travel: Travel, itinerary: Itinerary) -> TimedRoute:
    """With no `depart_at`, the vehicle leaves late enough to wait least. Raises NoWay."""
    vehicle, scheduler = scenario.vehicles[itinerary.vehicle], Scheduler(scenario, travel, itinerary)
    holds = releases(scenario, itinerary.steps)
    start = max(vehicle.ready, holds[-1])
    if itinerary.depart_at is not None:
        start = max(start, min(itinerary.depart_at, vehicle.latest_start))
    way = _fresh(scheduler, holds | {-1: start}, vehicle.latest_start)
    if itinerary.depart_at is None:
        way = _without_waiting(scheduler, holds, way, vehicle.latest_start)
    return _Writer(scenario, travel, itinerary, scheduler, way).timed_route()


def _fresh(scheduler: Scheduler, holds: dict[int, float], latest_start: float) -> Way:
    """Leave at `holds[-1]`, but hold back goods that would wait on board for too long."""
    best = way = scheduler.best(holds[-1], holds)
    for _ in range(_HOLDING_PASSES + len(holds) if scheduler.sources else 0):
        later = dict(holds)
        for halt in way.halts():
            if halt.kind == "delivery" and halt.position in scheduler.sources:
                source, spoilt_s = (
                    scheduler.sources[halt.position],
                    scheduler.spoilt_s(way, halt.position, halt.begin),
                )
                if spoilt_s > ROUNDING_S:
                    later[source] = max(later.get(source, 0.0), way.loaded[source] + spoilt_s)
        later[-1] = max(holds[-1], min(later[-1], latest_start))
        if later == holds:
            break
        holds, way = later, scheduler.best(later[-1], later)
        best = way if way.fault < best.fault - ROUNDING_S else best
    return best


def _without_waiting(scheduler: Scheduler, holds: dict[int, float], prompt: Way, latest_start: float) -> Way:
    """The latest start that breaks no more limits than the earliest, among those that cut its waiting."""
    start, halts = prompt.loaded[-1], prompt.halts()
    delays = {prompt.slack_s()}
    if pauses := [halt.leave - halt.begin for halt in halts if halt.kind == "break"]:
        unbroken_s = scheduler.best(start, holds, pausing=False).slack_s()
        delays |= {unbroken_s, unbroken_s - sum(pauses), unbroken_s - pauses[-1]}
    best = prompt
    for delay in sorted({min(delay, latest_start - start) for delay in delays}, reverse=True):
        for _ in range(_START_TRIALS if delay > 0 else 0):  # traffic may be worse later
            try:
                later = _fresh(scheduler, holds | {-1: start + delay}, latest_start)
            except NoWay:
                break
            if later.fault <= prompt.fault + 1e-6:
                best = min(best, later, key=lambda way: (way.rank[0], way.time - way.loaded[-1]))
                break
            delay -= min(delay / 2, 1.5 * (later.fault - prompt.fault))
    return best


class _Writer:
    def __init__(
        self, scenario: Scenario, travel: Travel, itinerary: Itinerary, scheduler: Scheduler, way: Way
    ) -> None:
        self._scenario, self._travel, self._itinerary = scenario, travel, itinerary
        self._scheduler, self._vehicle = scheduler, scenario.vehicles[itinerary.vehicle]
        self._start, self._end = way.loaded[-1], way.time
        self._halts = [halt for halt in way.halts() if halt.kind != "end" or self._vehicle.end is not None]
        if self._vehicle.start is not None:
            task, at = Task("", self._vehicle.start, (), 0.0), self._start
            self._halts.insert(0, Halt("start", task, -1, Piece(), at, at, at, float("inf"), 0.0, None))

    def timed_route(self) -> TimedRoute:
        halts, wanted_s = self._halts, self._wanted_s()
        visits = [self._visit(halt, margin_s) for halt, margin_s in zip(halts, wanted_s, strict=True)]
        drives = {halt.position: halt.piece.drive for halt in halts if halt.piece.share > 0}
        spare_s = [halt.closes - halt.arrival for halt in halts]
        positions = [halt.position for halt in halts]
        return TimedRoute(
            self._itinerary, self._route(visits), list(drives.values()), positions, spare_s, wanted_s
        )

    def _wanted_s(self) -> list[float]:
        scenario, wanted = self._scenario, []
        normal, trip = NormalDist(), TripRange(self._travel.spread or Spread())
        widths = normal.inv_cdf(scenario.on_time_chance or 0.5) / normal.inv_cdf(0.9)
        for halt in self._halts:
            if widths and halt.piece.share > 0:
                trip.drive(halt.piece.share * halt.piece.drive.duration_s)
            has_deadline = halt.kind in ("pickup", "delivery", "end")
            wanted.append(max(scenario.margin_s or 0.0, widths * trip.late_s) if has_deadline else 0.0)
            if widths:
                trip.wait(halt.begin - halt.arrival)
                trip.serve(0.0 if halt.kind == "break" else halt.leave - halt.begin)
        return wanted

    def _visit(self, halt: Halt, margin_s: float) -> Visit:
        piece, is_call = halt.piece, halt.kind in ("pickup", "delivery")
        order = self._scenario.orders[self._itinerary.steps[halt.position].item] if is_call else None
        load = self._scheduler.loads[halt.position + (halt.kind not in ("break", "end"))]
        return Visit(
            kind=halt.kind,
            id=self._id(halt),
            distance_m=piece.share * piece.drive.distance_m,
            driving_s=piece.share * piece.drive.duration_s,
            arrive_at=halt.arrival,
            wait_s=halt.begin - halt.arrival,
            setup_s=halt.setup_s,
            service_s=round(halt.leave - halt.begin, 5),
            depart_at=halt.leave,
            late_s=halt.begin - halt.closes if halt.begin > halt.closes + ROUNDING_S else 0.0,
            load=[round(amount, 9) + 0.0 for amount in load],
            tight=(margin_s > 0 and halt.arrival + margin_s > halt.closes + ROUNDING_S) or None,
            details=dict(order.details) if order and order.details else None,
            **self._place(halt),
            **(self._travel.parking(self._vehicle, halt.task.site or 0) if is_call else {}),
        )

    def _id(self, halt: Halt) -> int | str | None:
        if halt.kind not in ("start", "end"):
            return halt.task.id
        depot = self._vehicle.depot
        return depot.id if depot and depot.site == halt.task.site else None

    def _place(self, halt: Halt) -> dict[str, Any]:
        """A pause lies at the step before it, at the one after it, or between them."""
        origin, goal = (self._scheduler.sites[halt.position + offset] for offset in (-1, 0))
        sites, share = self._scenario.sites, halt.piece.end
        if halt.kind == "break" and 0 < share < 1 and origin is not None and goal is not None:
            driven = halt
            while driven.piece.share == 0 and driven.previous:
                driven = driven.previous
            return {
                "on_the_way": True,
                **self._travel.midway(sites[origin], sites[goal], driven.piece.drive, share),
            }
        at_origin = halt.kind == "break" and origin is not None and (share == 0 or goal is None)
        site = origin if at_origin else goal
        position = None if site is None else sites[site]
        return {name: getattr(position, name, None) for name in ("lat", "lon", "x", "y", "index")}

    def _route(self, visits: list[Visit]) -> Route:
        scenario, vehicle, here = self._scenario, self._vehicle, self._itinerary.vehicle
        distance, driving = (
            sum(visit.distance_m for visit in visits),
            sum(visit.driving_s for visit in visits),
        )
        service = sum(visit.service_s for visit in visits if visit.kind != "break")
        tolls = sum(halt.piece.share * halt.piece.drive.toll for halt in self._halts)
        duration = self._end - self._start
        moved = sum(scenario.earlier_vehicle.get(order, here) != here for order in self._itinerary.orders)
        cost = vehicle.fixed_cost + vehicle.cost_per_m * distance + tolls + scenario.change_cost * moved
        cost += vehicle.cost_per_s * duration + vehicle.cost_per_driving_s * driving
        return Route(
            vehicle=vehicle.id,
            stops=[task.id for task in self._scheduler.tasks[:-1]],
            cost=round(cost + vehicle.cost_per_service_s * service, 6),
            distance_m=round(distance, 6),
            duration_s=round(duration, 6),
            driving_s=round(driving, 6),
            tolls=tolls,
            depart_at=self._start,
            arrive_at=self._end,
            visits=visits,
        )
