"""Drives an itinerary through time. Whether the result keeps its limits is for the checker to say."""

from dataclasses import dataclass
from math import inf

from schemas.problems.vrp import Key
from schemas.problems.vrp_plan import Route, Visit, VisitKind
from schemas.problems.vrp_resolved import Itinerary, Load, Scenario, Step, Task
from workers.vrp.travel.drives import STANDING, Drive, Travel

_START_TRIALS = 4


@dataclass(frozen=True)
class TimedRoute:
    """A route, its times still in seconds."""

    itinerary: Itinerary
    route: Route
    drives: list[Drive]
    slack_s: float  # leaving up to this much later only shortens the waiting
    overdue_s: float  # summed over the stops and the shift's end


class NoWay(Exception):
    """The step at `position` cannot be reached; one past the last step means the route's end."""

    def __init__(self, position: int) -> None:
        self.position = position


def time_route(scenario: Scenario, travel: Travel, itinerary: Itinerary) -> TimedRoute:
    """With no `depart_at`, the vehicle leaves late enough to wait least. Raises NoWay."""
    vehicle = scenario.vehicles[itinerary.vehicle]
    earliest = max(vehicle.ready, _release(scenario, _trips(itinerary.steps)[0]))
    if itinerary.depart_at is not None:
        depart_at = max(earliest, min(itinerary.depart_at, vehicle.latest_start))
        return _Run(scenario, travel, itinerary, depart_at).finish()
    prompt = _Run(scenario, travel, itinerary, earliest).finish()
    delay = min(prompt.slack_s, vehicle.latest_start - earliest)
    for _ in range(_START_TRIALS if delay > 0 else 0):  # traffic may be worse later
        try:
            later = _Run(scenario, travel, itinerary, earliest + delay).finish()
        except NoWay:
            break
        if later.overdue_s <= prompt.overdue_s + 1e-6:
            return later
        delay -= min(delay / 2, 1.5 * (later.overdue_s - prompt.overdue_s))
    return prompt


def _trips(steps: tuple[Step, ...]) -> list[list[Step]]:
    trips: list[list[Step]] = [[]]
    for step in steps:
        if step.kind == "reload":
            trips.append([])
        elif step.kind != "break":
            trips[-1].append(step)
    return trips


def _release(scenario: Scenario, trip: list[Step]) -> float:
    return max((scenario.orders[step.item].release for step in trip), default=0.0)


def _plus(load: Load, more: Load, sign: int = 1) -> Load:
    return tuple(have + sign * amount for have, amount in zip(load, more, strict=True))


class _Run:
    """One vehicle on its way."""

    def __init__(self, scenario: Scenario, travel: Travel, itinerary: Itinerary, depart_at: float) -> None:
        self._scenario, self._travel, self._itinerary = scenario, travel, itinerary
        self._vehicle = scenario.vehicles[itinerary.vehicle]
        self._trips = iter(_trips(itinerary.steps))
        self._depart_at = self._now = depart_at
        self._site = self._vehicle.start
        self._load = _plus(self._loaded_for(next(self._trips)), self._vehicle.collected)
        self._visits: list[Visit] = []
        self._drives: list[Drive] = []
        self._waited = self._overdue = 0.0
        self._slack = inf

    def finish(self) -> TimedRoute:
        vehicle = self._vehicle
        if vehicle.start is not None:
            self._visit("start", self._terminal(vehicle.start, inf))
        for step in self._itinerary.steps:
            task = self._scenario.task(self._itinerary.vehicle, step)
            self._visit(step.kind, task, self._handle(step))
        if vehicle.end is not None:
            self._visit("end", self._terminal(vehicle.end, vehicle.due))
        slack = min(self._slack, self._waited)
        return TimedRoute(self._itinerary, self._route(), self._drives, slack, self._overdue)

    def _terminal(self, site: int, due: float) -> Task:
        depot = self._vehicle.depot
        return Task(depot.id if depot and depot.site == site else "", site, ((0.0, due),), 0.0)

    def _loaded_for(self, trip: list[Step]) -> Load:
        load = (0.0,) * len(self._scenario.dimensions)
        for step in trip:
            if not self._scenario.orders[step.item].pickup:
                load = _plus(load, self._scenario.orders[step.item].quantity)
        return load

    def _handle(self, step: Step) -> float:
        """Move the goods of a step. Returns the time before which the vehicle cannot go on."""
        if step.kind == "reload":
            trip = next(self._trips)
            self._load = self._loaded_for(trip)
            return _release(self._scenario, trip)
        if step.kind != "break":
            order = self._scenario.orders[step.item]
            self._load = _plus(
                _plus(self._load, order.collect), order.quantity, 1 if step.kind == "pickup" else -1
            )
        return 0.0

    def _visit(self, kind: VisitKind, task: Task, held_until: float = 0.0) -> None:
        drive = STANDING
        if kind != "start" and self._site is not None and task.site is not None:
            drive = self._travel.drive(self._vehicle, self._site, task.site, self._now)
            self._drives.append(drive)
        if drive.duration_s == inf:
            raise NoWay(len(self._visits) - (self._vehicle.start is not None))
        self._site = self._site if task.site is None else task.site
        arrival = self._now + drive.duration_s
        opens, closes = next(
            (window for window in task.windows if arrival <= window[1] + 1e-3), task.windows[-1]
        )
        begin = max(arrival, opens, held_until - task.service_s)
        late = begin - closes if begin > closes + 1e-3 else 0.0
        self._now = begin + task.service_s
        self._waited += begin - arrival
        self._overdue += late
        self._slack = min(self._slack, self._waited + max(closes - begin, 0))
        index = self._scenario.order_index[str(task.id)] if kind in ("pickup", "delivery") else None
        order = None if index is None else self._scenario.orders[index]
        site = None if self._site is None else self._scenario.sites[self._site]
        position = {name: getattr(site, name, None) for name in ("lat", "lon", "x", "y", "index")}
        self._visits.append(
            Visit(
                kind=kind,
                id=None if task.id == "" else task.id,
                distance_m=drive.distance_m,
                driving_s=drive.duration_s,
                arrive_at=arrival,
                wait_s=begin - arrival,
                service_s=task.service_s,
                depart_at=self._now,
                late_s=late,
                details=dict(order.details) if order and order.details else None,
                load=[round(amount, 9) + 0.0 for amount in self._load],
                **position,
            )
        )

    def _route(self) -> Route:
        scenario, vehicle, steps = self._scenario, self._vehicle, self._itinerary.steps
        distance = sum(drive.distance_m for drive in self._drives)
        driving = sum(drive.duration_s for drive in self._drives)
        tolls = sum(drive.toll for drive in self._drives)
        duration = self._now - self._depart_at
        here = self._itinerary.vehicle
        moved = sum(
            scenario.earlier_vehicle.get(step.item, here) != here for step in steps if step.kind == "delivery"
        )
        cost = vehicle.fixed_cost + vehicle.cost_per_m * distance + tolls
        cost += vehicle.cost_per_s * duration + vehicle.cost_per_driving_s * driving
        cost += scenario.change_cost * moved
        stops: list[Key] = [scenario.task(here, step).id for step in steps if step.kind != "break"]
        return Route(
            vehicle=vehicle.id,
            stops=stops,
            cost=round(cost, 6),
            distance_m=round(distance, 6),
            duration_s=round(duration, 6),
            driving_s=round(driving, 6),
            tolls=tolls,
            depart_at=self._depart_at,
            arrive_at=self._now,
            visits=self._visits,
        )
