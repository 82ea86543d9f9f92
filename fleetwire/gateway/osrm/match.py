"""OSRM's match service."""

import math
from itertools import pairwise

import numpy as np

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.osrm.describing import GiveWay, Json, describe_route
from fleetwire.gateway.osrm.options import Coordinates, MatchOptions
from fleetwire.gateway.osrm.waypoints import describe_waypoint, heading_and_radius
from graphstore.matching.matcher import Fixes, Matcher
from graphstore.matching.tracepoints import Matching, Tracepoint, match_trace
from graphstore.network.earth import distance_m
from graphstore.network.geometry import position
from graphstore.network.model import Network, Place
from graphstore.network.snapping import Snap
from graphstore.routing.legs import Leg
from graphstore.routing.router import Router, router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass

# Without timestamps. Long gaps are taken to be driven fast, so that the matcher can bridge a stray fix.
_ASSUMED_S_BY_METRES = ((10, 400, 2_000, 8_000), (1, 40, 60, 170))
_LONGEST_GAP_S = 170.0  # that the matcher bridges
_DOUBTFUL_M = 50.0  # fixes that lie this far from the road on average leave little confidence
_WIDEST_M = 200.0  # the matcher drops a fix that admits to being much further off


def answer_match(
    weights: Weights,
    vehicle: VehicleClass,
    coordinates: Coordinates,
    options: MatchOptions,
    depart_at: float,
    give_way: GiveWay,
) -> Json:
    network, router = weights.network, router_for(weights, vehicle)
    matchings = match_trace(
        network, Matcher(network), _fixes(coordinates, options)._replace(bike=vehicle.kind == "bike")
    )
    if not matchings:
        raise Refusal(400, "the trace follows no road of the map", "NoMatch")
    if options.waypoints and len(matchings) > 1:
        raise Refusal(400, "the trace falls into parts, so it cannot have `waypoints`", "NoMatch")
    tracepoints: list[Json | None] = [None] * len(coordinates)
    routes = []
    for number, matching in enumerate(matchings):
        stops = [p for p in matching.tracepoints if not options.waypoints or p.fix in options.waypoints]
        if options.waypoints and len(stops) < len(options.waypoints):
            raise Refusal(400, "one of the `waypoints` lies on no road", "NoMatch")
        ranks = {stop.fix: rank for rank, stop in enumerate(stops)}
        for point in matching.tracepoints:
            indices = {"matchings_index": number, "waypoint_index": ranks.get(point.fix)}
            tracepoints[point.fix] = _describe(network, matching, point) | indices
        route = describe_route(router, _legs(router, matching, stops, depart_at), options, give_way)
        routes.append(route | {"confidence": _confidence(matching)})
    answer = {"code": "Ok", "weights_version": weights.version, "matchings": routes}
    return answer if options.skip_waypoints else answer | {"tracepoints": tracepoints}


def _fixes(coordinates: Coordinates, options: MatchOptions) -> Fixes:
    lon, lat = np.array(coordinates).T
    apart_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:])
    assumed_s = np.interp(apart_m, *_ASSUMED_S_BY_METRES)
    gaps_s = np.maximum(np.diff(options.timestamps), 0.5) if options.timestamps else assumed_s
    if options.gaps == "ignore":
        gaps_s = np.minimum(gaps_s, _LONGEST_GAP_S)
    headings = np.array([heading_and_radius(options, index)[0] for index in range(len(lat))], np.float64)
    accuracy_m = np.minimum(np.array(options.radiuses or np.nan, np.float64), _WIDEST_M)
    return Fixes(0, np.append(1, 1 + gaps_s.cumsum()), lat, lon, np.nan, headings, accuracy_m)


def _legs(router: Router, matching: Matching, stops: list[Tracepoint], time: float) -> list[Leg]:
    """Along the matched roads, closed or not."""
    legs = []
    for start, end in pairwise(stops):
        legs.append(
            router.retime(matching.path[start.step : end.step + 1], start.fraction, end.fraction, time)
        )
        time = legs[-1].arrive_at
    return legs


def _describe(network: Network, matching: Matching, point: Tracepoint) -> Json:
    place = Place(matching.path.item(point.step), point.fraction)
    waypoint = describe_waypoint(network, Snap([place], point.distance_m, *position(network, place)))
    return waypoint | {"alternatives_count": int(not point.sure)}


def _confidence(matching: Matching) -> float:
    points = matching.tracepoints
    matched = len(points) / (points[-1].fix - points[0].fix + 1)
    mean_m = sum(point.distance_m for point in points) / len(points)
    return round(matched * math.exp(-((mean_m / _DOUBTFUL_M) ** 2)), 3)
