"""From legs to the route that a user reads."""

import math
from datetime import datetime

from graphstore.directions.steps import leg_steps
from graphstore.network.geometry import trace_legs
from graphstore.routing.itinerary import Waypoint
from graphstore.routing.legs import Leg
from graphstore.routing.router import Router
from graphstore.traffic.ranges import Spread, TripRange
from schemas.base import to_time
from schemas.problems.route import Itinerary, LegResult

_YEAR_10000_S = 253_402_300_799


def describe(router: Router, legs: list[Leg], waypoints: list[Waypoint], with_steps: bool) -> Itinerary:
    """There is a leg for each waypoint."""
    network, spread = router.network, router.weights.spread
    line = trace_legs(network, [(leg.edges, leg.first_fraction, leg.last_fraction) for leg in legs])
    leaving = [*(leg.depart_at for leg in legs[1:]), waypoints[-1].leave_at(legs[-1].arrive_at)]
    results = [
        LegResult(
            depart_at=moment(leg.depart_at),
            arrive_at=moment(leg.arrive_at),
            distance_m=round(leg.distance_m, 3),
            duration_s=round(leg.duration_s, 3),
            duration_p10_s=round(leg.duration_s - spread.offsets_s(leg.duration_s)[0], 3),
            duration_p90_s=round(leg.duration_s + spread.offsets_s(leg.duration_s)[1], 3),
            last_point=last_point,
            wait_s=round(max(0.0, leave_at - leg.arrive_at - stop.service_s), 3),
            late_s=round(max(0.0, leg.arrive_at - stop.due), 3),
            steps=leg_steps(network, leg.edges, leg.first_fraction, leg.last_fraction, leg.times)
            if with_steps
            else [],
        )
        for leg, stop, last_point, leave_at in zip(legs, waypoints, line.leg_ends, leaving, strict=True)
    ]
    cost, metres = sum(leg.cost for leg in legs), sum(leg.distance_m for leg in legs)
    driving = router.prices.per_metre * metres + router.prices.per_second * sum(
        leg.duration_s for leg in legs
    )
    timed = any(stop.due < math.inf for stop in waypoints)
    duration_s, trip = legs[-1].arrive_at - legs[0].depart_at, _range_at_end(spread, legs, waypoints)
    return Itinerary.model_construct(
        status="ok",
        distance_m=round(metres, 3),
        duration_s=round(duration_s, 3),
        duration_p10_s=round(duration_s - trip.early_s, 3),
        duration_p90_s=round(duration_s + trip.late_s, 3),
        cost=int(cost) if network.integer_weights and cost % 1 == 0 else float(f"{cost:.15g}"),
        tolls=round(max(0.0, cost - driving), 3),
        depart_at=results[0].depart_at,
        arrive_at=results[-1].arrive_at,
        nodes=line.nodes,
        polyline6=line.polyline6,
        legs=results,
        on_time=not any(result.late_s for result in results) if timed else None,
    )


def _range_at_end(spread: Spread, legs: list[Leg], waypoints: list[Waypoint]) -> TripRange:
    trip = TripRange(spread)
    for leg, stop in zip(legs[:-1], waypoints, strict=False):
        trip.drive(leg.duration_s)
        trip.wait(stop.ready - leg.arrive_at)
        trip.serve(stop.service_s)
    trip.drive(legs[-1].duration_s)
    return trip


def moment(seconds: float) -> datetime | None:
    """None beyond the calendar, which a table of roads with any costs for durations can reach."""
    return to_time(seconds) if seconds < _YEAR_10000_S else None
