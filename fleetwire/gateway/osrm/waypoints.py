"""Puts a request's coordinates on the roads."""

from functools import lru_cache
from typing import Any

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.osrm.options import Coordinates, Options
from graphstore.network.earth import distance_m
from graphstore.network.model import Network, Place
from graphstore.network.snapping import Snap, Snapper
from graphstore.network.stops import on_kerb_side
from schemas.errors import InputError
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import VehicleClass

snapper_for = lru_cache(maxsize=8)(Snapper)


def snap_all(
    network: Network, vehicle: VehicleClass, coordinates: Coordinates, options: Options
) -> list[Snap]:
    """Raises Refusal for a coordinate with no road within its radius."""
    snaps = []
    for index, (lon, lat) in enumerate(coordinates):
        heading_deg, radius_m = heading_and_radius(options, index)
        try:
            snap = _snap(snapper_for(network, vehicle), lat, lon, heading_deg, radius_m)
        except InputError as error:
            raise Refusal(400, f"coordinate {index}: {error}", "NoSegment") from None
        approach = options.approaches and options.approaches[index]
        if approach in ("curb", "opposite"):
            snap = snap._replace(places=_on_side(network, snap, lat, lon, kerb=approach == "curb"))
        snaps.append(snap)
    return snaps


def heading_and_radius(options: Options, index: int) -> tuple[float | None, float]:
    bearing = options.bearings[index] if options.bearings else None
    radius_m = options.radiuses[index] if options.radiuses else None
    heading_deg = bearing[0] if bearing and bearing[1] < 180 else None
    return heading_deg, MAX_SNAP_DISTANCE_M if radius_m is None else radius_m


def _snap(snapper: Snapper, lat: float, lon: float, heading_deg: float | None, radius_m: float) -> Snap:
    """Beyond the reach of the spatial index, the road at the nearest junction."""
    try:
        return snapper.snap(lat, lon, heading_deg, radius_m)
    except InputError:
        network = snapper.network
        if radius_m <= MAX_SNAP_DISTANCE_M or not network.has_coordinates:
            raise
        lats, lons = (axis[: network.node_count] for axis in (network.points.lat, network.points.lon))
        node = int(distance_m(lat, lon, lats, lons).argmin())
        snap = snapper.snap(lats.item(node), lons.item(node), heading_deg, radius_m)
        if (away_m := float(distance_m(lat, lon, snap.lat, snap.lon))) > radius_m:
            raise
        return snap._replace(distance_m=away_m)


def _on_side(network: Network, snap: Snap, lat: float, lon: float, kerb: bool) -> list[Place]:
    """The places at which the position lies on the kerb's side of the vehicle, or on the other."""
    at_kerb = on_kerb_side(network, snap.places, lat, lon)
    return at_kerb if kerb else [place for place in snap.places if place not in at_kerb] or at_kerb


def location(lat: float, lon: float) -> list[float]:
    return [round(lon, 6), round(lat, 6)]


def describe_waypoint(network: Network, snap: Snap) -> dict[str, Any]:
    return {
        "name": network.names[network.edges.name[snap.places[0].edge]],
        "location": location(snap.lat, snap.lon),
        "distance": round(snap.distance_m, 2),
        "hint": "",
    }
