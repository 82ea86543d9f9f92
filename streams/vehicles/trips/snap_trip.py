"""Puts a trip on the map."""

import math
from functools import lru_cache

from graphstore.network.model import Network, Place
from graphstore.network.snapping import Snapper
from graphstore.routing.itinerary import Waypoint
from schemas.base import Point
from schemas.errors import InputError
from schemas.messages.trips import Trip
from streams.vehicles.trips.active_trip import ActiveTrip

_snapper = lru_cache(maxsize=16)(Snapper)


def place_trip(network: Network, trip: Trip, origin: Point, strict: bool = True) -> ActiveTrip:
    """A journey with no route yet, parked at `origin`.

    A point far from any road raises InputError. Unless `strict`, it only leaves the trip blocked there.
    """
    snapper, points = _snapper(network, trip.vehicle_class), [origin, *trip.stops]
    snaps = snapper.snap_many([point.lat for point in points], [point.lon for point in points])
    places: list[list[Place]] = [snaps.at(index).places for index in range(len(points))]
    if strict and not all(places):
        index = places.index([])
        cause = snapper.refusal(points[index].lat, points[index].lon)
        raise InputError(f"{f'stops[{index - 1}]' if index else 'origin'}: {cause}")
    waypoints = [
        Waypoint(
            found,
            stop.ready.timestamp() if stop.ready else -math.inf,
            stop.due.timestamp() if stop.due else math.inf,
            stop.service_s,
        )
        for found, stop in zip(places[1:], trip.stops, strict=True)
    ]
    return ActiveTrip(
        trip, waypoints, places[0], hold_until=trip.depart_at.timestamp() if trip.depart_at else 0.0
    )
