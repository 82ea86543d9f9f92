"""OSRM's trip service."""

import numpy as np

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.osrm.describing import GiveWay, Json, describe_route
from fleetwire.gateway.osrm.options import TripOptions
from fleetwire.gateway.osrm.route import drive_through
from fleetwire.gateway.osrm.table import Table
from fleetwire.gateway.osrm.waypoints import describe_waypoint
from graphstore.routing.round_trip import visiting_order
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass


def answer_trip(
    weights: Weights,
    vehicle: VehicleClass,
    table: Table,
    options: TripOptions,
    depart_at: float,
    give_way: GiveWay,
) -> Json:
    """`table` holds the times between all the coordinates."""
    if len(missing := np.argwhere(np.isinf(table.durations))):
        raise Refusal(400, "no open road leads from coordinate {} to {}".format(*missing[0]), "NoTrips")
    fixed = options.source == "first", options.destination == "last"
    order, router = visiting_order(table.durations, options.roundtrip, *fixed), router_for(weights, vehicle)
    snaps = [table.snaps[index] for index in order + order[: options.roundtrip]]
    legs = drive_through(router, snaps, list(range(len(snaps))), depart_at, give_way)
    answer = {
        "code": "Ok",
        "weights_version": weights.version,
        "trips": [describe_route(router, legs, options, give_way)],
    }
    if not options.skip_waypoints:
        answer["waypoints"] = [
            describe_waypoint(weights.network, snap)
            | {"trips_index": 0, "waypoint_index": order.index(index)}
            for index, snap in enumerate(table.snaps)
        ]
    return answer
