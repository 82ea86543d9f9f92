"""The `route` job."""

import math
from dataclasses import dataclass
from typing import Literal

from graphstore.network.model import Place
from graphstore.routing import router as routers
from graphstore.routing.itinerary import Waypoint, drive, latest_departure
from graphstore.routing.legs import CHEAPEST, FASTEST, Leg
from graphstore.routing.router import Router, router_for
from schemas.base import to_time
from schemas.problems.route import Itinerary, RouteProblem, RouteResult
from workers.context import JobContext
from workers.routing.describing import describe, moment
from workers.routing.places import locate, weights_of


def solve(problem: RouteProblem, context: JobContext) -> RouteResult:
    weights = weights_of(context)
    ends = [problem.origin, *problem.stops]
    origin, *places = locate(
        weights.network,
        problem.vehicle_class,
        ends,
        lambda index: f"stops[{index - 1}]" if index else "origin",
    )
    router = router_for(weights, problem.vehicle_class, problem.length_weight)
    depart_at = problem.depart_at.timestamp() if problem.depart_at else round(context.now, 3)
    request = _Request(router, origin, _waypoints(problem, places), depart_at, problem.steps)
    route = request.latest() if problem.arrive_by else request.leaving(router)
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


def _waypoints(problem: RouteProblem, places: list[list[Place]]) -> list[Waypoint]:
    waypoints = [
        Waypoint(
            own,
            stop.ready.timestamp() if stop.ready else -math.inf,
            stop.due.timestamp() if stop.due else math.inf,
            stop.service_s,
        )
        for stop, own in zip(problem.stops, places, strict=True)
    ]
    if problem.arrive_by:
        waypoints[-1] = waypoints[-1]._replace(due=min(waypoints[-1].due, problem.arrive_by.timestamp()))
    return waypoints


@dataclass(frozen=True)
class _Request:
    router: Router
    origin: list[Place]
    waypoints: list[Waypoint]
    depart_at: float
    steps: bool

    def leaving(self, searcher: Router) -> Itinerary:
        """The best route by the searcher's cost, priced by the problem's own."""
        legs = drive(searcher, self.origin, self.waypoints, self.depart_at)
        if len(legs) < len(self.waypoints):
            return Itinerary(status="no_route", detail=f"no open road leads to stops[{len(legs)}]")
        if searcher is not self.router:
            legs = [
                self.router.retime(leg.edges, leg.first_fraction, leg.last_fraction, leg.depart_at)
                for leg in legs
            ]
        route = describe(self.router, legs, self.waypoints, self.steps)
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

    def _describe_latest(self, legs: list[Leg]) -> Itinerary:
        route = describe(self.router, legs, self.waypoints, self.steps)
        if not legs[0].proven:
            route.detail = "a later departure may do by a way that waits for a road to open or clear"
        return route

    def _missed(self, route: Itinerary, cause: str) -> Itinerary:
        legs = drive(self.router.priced(FASTEST), self.origin, self.waypoints, self.depart_at)
        earliest = moment(legs[-1].arrive_at) if len(legs) == len(self.waypoints) else None
        return route.model_copy(update={"on_time": False, "earliest_arrival": earliest, "detail": cause})
