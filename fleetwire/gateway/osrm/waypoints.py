"""Puts a request's coordinates on the roads."""

from functools import lru_cache
from typing import Any

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.osrm.options import Coordinates, Options
from graphstore.network.model import Network
from graphstore.network.snapping import Snap, Snapper
from schemas.errors import InputError
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import VehicleClass

snapper_for = lru_cache(maxsize=8)(Snapper)


def snap_all(
    network: Network, vehicle: VehicleClass, coordinates: Coordinates, options: Options
) -> list[Snap]:
    snapper, unset = snapper_for(network, vehicle), [None] * len(coordinates)
    snaps = []
    wishes = zip(coordinates, options.bearings or unset, options.radiuses or unset, strict=True)
    for index, ((lon, lat), bearing, radius_m) in enumerate(wishes):
        heading_deg = bearing[0] if bearing and bearing[1] < 180 else None
        try:
            snaps.append(
                snapper.snap(lat, lon, heading_deg, MAX_SNAP_DISTANCE_M if radius_m is None else radius_m)
            )
        except InputError as error:
            raise Refusal(400, f"coordinate {index}: {error}", "NoSegment") from None
    return snaps


def location(lat: float, lon: float) -> list[float]:
    return [round(lon, 6), round(lat, 6)]


def describe_waypoint(network: Network, snap: Snap) -> dict[str, Any]:
    return {
        "name": network.names[network.edges.name[snap.places[0].edge]],
        "location": location(snap.lat, snap.lon),
        "distance": round(snap.distance_m, 2),
        "hint": "",
    }
