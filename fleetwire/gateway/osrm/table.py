"""OSRM's table service."""

from typing import Any

import numpy as np

from fleetwire.gateway.osrm.options import Coordinates, TableOptions
from fleetwire.gateway.osrm.waypoints import describe_waypoint, snap_all
from graphstore.network.earth import distance_m
from graphstore.routing.matrices.exact import exact_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.vehicles import VehicleClass


def answer_table(
    weights: Weights, vehicle: VehicleClass, coordinates: Coordinates, options: TableOptions, depart_at: float
) -> dict[str, Any]:
    """A cell with no route is infinite, which JSON shows as null."""
    snaps = snap_all(weights.network, vehicle, coordinates, options)
    everything = list(range(len(snaps)))
    rows, columns = options.sources or everything, options.destinations or everything
    sources, targets = ([snaps[index].places for index in side] for side in (rows, columns))
    matrix = exact_matrix(router_for(weights, vehicle), sources, targets, depart_at)
    durations, distances = matrix.duration_s, matrix.distance_m

    answer: dict[str, Any] = {"code": "Ok", "weights_version": weights.version}
    if options.fallback_speed:
        snapped = options.fallback_coordinate == "snapped"
        lon, lat = np.array([(snap.lon, snap.lat) for snap in snaps] if snapped else coordinates).T
        straight_m = distance_m(lat[rows, None], lon[rows, None], lat[columns], lon[columns])
        missing = np.isinf(durations)
        durations = np.where(missing, straight_m / options.fallback_speed, durations)
        distances = np.where(missing, straight_m, distances)
        answer["fallback_speed_cells"] = np.argwhere(missing).tolist()
    tables = {"duration": durations * options.scale_factor, "distance": distances}
    answer |= {f"{name}s": np.ascontiguousarray(tables[name].round(1)) for name in options.annotations}
    if not options.skip_waypoints:
        for name, side in (("sources", rows), ("destinations", columns)):
            answer[name] = [describe_waypoint(weights.network, snaps[index]) for index in side]
    return answer
