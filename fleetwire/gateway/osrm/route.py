"""OSRM's route service."""

from itertools import pairwise

import numpy as np

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.osrm.describing import GiveWay, Json, describe_route
from fleetwire.gateway.osrm.options import MAX_ALTERNATIVES, Coordinates, RouteOptions
from fleetwire.gateway.osrm.waypoints import describe_waypoint, snap_all
from graphstore.network.model import Place
from graphstore.network.snapping import Snap
from graphstore.routing.alternatives import alternatives
from graphstore.routing.legs import Leg, Start
from graphstore.routing.router import Router, router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass


def answer_route(
    weights: Weights,
    vehicle: VehicleClass,
    coordinates: Coordinates,
    options: RouteOptions,
    depart_at: float,
    give_way: GiveWay,
) -> Json:
    network, router = weights.network, router_for(weights, vehicle)
    snaps = snap_all(network, vehicle, coordinates, options)
    stops = options.waypoints or list(range(len(snaps)))
    routes = [drive_through(router, snaps, stops, depart_at, give_way, options.continue_straight == "true")]
    if options.alternatives and len(snaps) == 2:
        count = min(options.alternatives, MAX_ALTERNATIVES)
        routes += [
            [leg] for leg in alternatives(router, snaps[0].places, snaps[1].places, routes[0][0], count)
        ]
    described = [describe_route(router, legs, options, give_way) for legs in routes]
    answer = {"code": "Ok", "weights_version": weights.version, "routes": described}
    if not options.skip_waypoints:
        answer["waypoints"] = [describe_waypoint(network, snap) for snap in snaps]
    return answer


def drive_through(
    router: Router,
    snaps: list[Snap],
    stops: list[int],
    time: float,
    give_way: GiveWay,
    continue_straight: bool = False,
) -> list[Leg]:
    """A leg between each two of the snaps at the indices `stops`. It drives straight through the others."""
    legs: list[Leg] = []
    for first, last in pairwise(stops):
        parts: list[Leg] = []
        starts = _onward(legs[-1]) if legs and continue_straight else list(map(Start, snaps[first].places))
        for index in range(first + 1, last + 1):
            give_way()
            leg = router.leg(starts, snaps[index].places, parts[-1].arrive_at if parts else time)
            if leg is None:
                raise Refusal(400, f"no open road leads from coordinate {index - 1} to {index}", "NoRoute")
            parts.append(leg)
            starts = _onward(leg)
        legs.append(parts[0] if len(parts) == 1 else _joined(router, parts))
        time = legs[-1].arrive_at
    return legs


def _onward(leg: Leg) -> list[Start]:
    *history, edge = leg.edges.tolist()
    return [Start(Place(edge, leg.last_fraction), history=tuple(history))]


def _joined(router: Router, parts: list[Leg]) -> Leg:
    edges = np.concatenate([parts[0].edges, *(part.edges[1:] for part in parts[1:])])
    return router.retime(edges, parts[0].first_fraction, parts[-1].last_fraction, parts[0].depart_at)
