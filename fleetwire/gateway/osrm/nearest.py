"""OSRM's nearest service."""

import numpy as np

from fleetwire.gateway.osrm.describing import Json
from fleetwire.gateway.osrm.options import Coordinates, NearestOptions
from fleetwire.gateway.osrm.waypoints import describe_waypoint, heading_and_radius, snap_all
from graphstore.network.ids import SourceId, source_ids
from graphstore.network.model import NONE, Network, Place
from graphstore.network.nearby import (
    DISTANCE_M,
    EDGE,
    FRACTION,
    HIT_COLUMNS,
    LAT,
    LON,
    find_nearby,
    layout_of,
)
from graphstore.network.reach import reachable_edges
from graphstore.network.snapping import Snap
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import VehicleClass


def answer_nearest(
    network: Network, vehicle: VehicleClass, coordinates: Coordinates, options: NearestOptions
) -> Json:
    """The road that a route would use comes first. Several coordinates get a list each."""
    lists = []
    for index, snap in enumerate(snap_all(network, vehicle, coordinates, options)):
        (lon, lat), (_, radius_m) = coordinates[index], heading_and_radius(options, index)
        others = _others(network, vehicle, snap, lat, lon, min(radius_m, MAX_SNAP_DISTANCE_M), options.number)
        lists.append(
            [
                describe_waypoint(network, each) | {"nodes": _nodes_around(network, each.places[0])}
                for each in [snap, *others][: options.number]
            ]
        )
    waypoints = {} if options.skip_waypoints else {"waypoints": lists if len(lists) > 1 else lists[0]}
    return {"code": "Ok"} | waypoints


def _others(
    network: Network, vehicle: VehicleClass, first: Snap, lat: float, lon: float, radius_m: float, count: int
) -> list[Snap]:
    if count == 1:
        return []
    hits, edge = np.zeros((count + 1, HIT_COLUMNS)), first.places[0].edge
    found = find_nearby(layout_of(network), reachable_edges(network, vehicle), lat, lon, radius_m, hits)
    same_road = {edge, network.edges.reverse.item(edge)} - {NONE}
    return [
        Snap([Place(int(hit[EDGE]), hit[FRACTION])], hit[DISTANCE_M], hit[LAT], hit[LON])
        for hit in hits[:found].tolist()
        if hit[EDGE] not in same_road
    ]


def _nodes_around(network: Network, place: Place) -> list[SourceId]:
    slots = slice(*network.shapes.first_slot[place.edge : place.edge + 2])
    behind = int(network.shapes.fraction[slots][1:-1].searchsorted(place.fraction))
    return source_ids(network, network.shapes.point[slots][behind : behind + 2])
