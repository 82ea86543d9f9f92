"""The `route` job."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from graphstore.network.model import Place
from graphstore.network.stops import ANY_TIME, Span, Stop, stop_chooser
from graphstore.routing import router as routers
from graphstore.routing.itinerary import Waypoint, drive, latest_departure
from graphstore.routing.legs import CHEAPEST, FASTEST, Leg
from graphstore.routing.router import Router, router_for
from graphstore.routing.turning import after_turning
from schemas.base import to_time
from schemas.problems.route import Itinerary, RouteProblem, RouteResult
from workers.context import JobContext
from workers.routing.describing import describe, moment
from workers.routing.places import locate, weights_of

_LOOK_AHEAD_S = 86_400.0
_TO_THE_DOOR_S = 120.0  # what driving into a zone and out again may add to a stop


def solve(problem: RouteProblem, context: JobContext) -> RouteResult:
    weights = weights_of(context)
    router = router_for(weights, problem.vehicle_class, problem.length_weight)
    depart_at = problem.depart_at.timestamp() if problem.depart_at else round(context.now, 3)
    request, route = _with_stops_chosen(problem, router, depart_at)
    alternatives: dict[Literal["fastest", "cheapest", "latest"], Itinerary] = {}
    if problem.compare:
        alternatives["fastest"] = request.leaving(router.priced(FASTEST))
        alternatives["cheapest"] = request.leaving(router.priced(CHEAPEST))
        if problem.arrive_by or any(stop.due for stop in problem.stops):
            alternatives["latest"] = route if problem.arrive_by else request.latest()
    return RouteResult.model_construct(
        **vars(route), weights_version=weights.version, alternatives=alternatives
    )


def warm_up(context: JobContext) -> None:
    if context.weights:
        routers.warm_up(context.weights)


def _with_stops_chosen(
    problem: RouteProblem, router: Router, depart_at: float
) -> tuple["_Request", Itinerary]:
    """At the doors, or else on roads that are open at the hours at which the vehicle comes.

    Those hours are found by a route between stops that are open all day.
    """

    def attempt(during: Callable[[int], Span]) -> tuple[_Request, Itinerary]:
        ends = [problem.origin, *problem.stops]
        stops = locate(router.network, problem.vehicle_class, ends, _name, during)
        request = _Request(router, stops, _waypoints(problem, stops[1:]), depart_at, problem.steps)
        return request, request.latest() if problem.arrive_by else request.leaving(router)

    at_doors = attempt(lambda index: ANY_TIME)
    if at_doors[1].status == "ok" or not stop_chooser(router.network, problem.vehicle_class).minds_the_hour:
        return at_doors
    since = max(depart_at, problem.arrive_by.timestamp() - _LOOK_AHEAD_S) if problem.arrive_by else depart_at
    all_day = attempt(lambda index: (since, since + _LOOK_AHEAD_S))
    spans = _spans(*all_day) or [(depart_at, depart_at)] * (len(problem.stops) + 1)
    return next(
        (found for found in (attempt(spans.__getitem__), all_day) if found[1].status == "ok"), at_doors
    )


def _spans(request: "_Request", route: Itinerary) -> list[Span]:
    """When the vehicle is at the origin and at each stop; none if there is no route."""
    if not (route.depart_at and route.arrive_at):
        return []
    spans = [(route.depart_at.timestamp(),) * 2]
    for leg, waypoint in zip(route.legs, request.waypoints, strict=True):
        arrive_at = (leg.arrive_at or route.arrive_at).timestamp()
        spans.append((arrive_at, waypoint.leave_at(arrive_at) + _TO_THE_DOOR_S))
    return spans


def _name(index: int) -> str:
    return f"stops[{index - 1}]" if index else "origin"


def _waypoints(problem: RouteProblem, chosen: list[Stop]) -> list[Waypoint]:
    waypoints = [
        Waypoint(
            own.places,
            stop.ready.timestamp() if stop.ready else -math.inf,
            stop.due.timestamp() if stop.due else math.inf,
            stop.service_s + own.walk_s,
        )
        for stop, own in zip(problem.stops, chosen, strict=True)
    ]
    if problem.arrive_by:
        waypoints[-1] = waypoints[-1]._replace(due=min(waypoints[-1].due, problem.arrive_by.timestamp()))
    return waypoints


@dataclass(frozen=True)
class _Request:
    router: Router
    stops: list[Stop]  # the origin first
    waypoints: list[Waypoint]
    depart_at: float
    steps: bool

    @property
    def origin(self) -> list[Place]:
        return self.stops[0].places

    def leaving(self, searcher: Router) -> Itinerary:
        """The best route by the searcher's cost, priced by the problem's own."""
        legs = drive(searcher, self.origin, self.waypoints, self.depart_at, leaves_closure=True)
        if len(legs) < len(self.waypoints):
            return Itinerary(status="no_route", detail=f"no open road leads to stops[{len(legs)}]")
        if searcher is not self.router:
            legs = list(map(self._repriced, legs))
        route = self._describe(legs)
        late = next(((index, leg.late_s) for index, leg in enumerate(route.legs) if leg.late_s), None)
        return self._missed(route, f"stops[{late[0]}] is reached {late[1]:g} s late") if late else route

    def latest(self) -> Itinerary:
        """Out of reach, it is still the departure that would have done, if there is one."""
        if legs := latest_departure(self.router, self.origin, self.waypoints, self.depart_at):
            return self._describe_latest(legs)
        if legs := latest_departure(self.router, self.origin, self.waypoints):
            cause = f"out of reach: it had to leave by {to_time(legs[0].depart_at):%Y-%m-%dT%H:%M:%SZ}"
            return self._missed(self._describe_latest(legs), cause)
        return self.leaving(self.router.priced(FASTEST))

    def _repriced(self, leg: Leg) -> Leg:
        own = self.router.retime(
            leg.edges, leg.first_fraction, leg.last_fraction, leg.depart_at + leg.turning_s
        )
        own.leaves_closure = leg.leaves_closure
        return after_turning(self.router, own, leg.turning_s)

    def _describe(self, legs: list[Leg]) -> Itinerary:
        """With each stop's distance from the road, and a word on those that are far."""
        route = describe(self.router, legs, self.waypoints, self.steps)
        route.origin_road_distance_m = round(self.stops[0].distance_m, 1)
        for leg, stop in zip(route.legs, self.stops[1:], strict=True):
            leg.road_distance_m, leg.walk_s, leg.note = round(stop.distance_m, 1), stop.walk_s, stop.note
        route.detail = _sentences(
            "it starts inside closed roads, and takes the shortest way out" * legs[0].leaves_closure,
            *(f"{_name(index)} is {stop.note}" for index, stop in enumerate(self.stops) if stop.note),
        )
        return route

    def _describe_latest(self, legs: list[Leg]) -> Itinerary:
        route = self._describe(legs)
        if not legs[0].proven:
            doubt = "a later departure may do by a way that waits for a road to open or clear"
            route.detail = _sentences(doubt, route.detail)
        return route

    def _missed(self, route: Itinerary, cause: str) -> Itinerary:
        legs = drive(self.router.priced(FASTEST), self.origin, self.waypoints, self.depart_at)
        earliest = moment(legs[-1].arrive_at) if len(legs) == len(self.waypoints) else None
        detail = _sentences(cause, route.detail)
        return route.model_copy(update={"on_time": False, "earliest_arrival": earliest, "detail": detail})


def _sentences(*parts: str) -> str:
    return "; ".join(filter(None, parts))
