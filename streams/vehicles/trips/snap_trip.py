"""Puts a trip on the map."""

import math
from functools import lru_cache

from graphstore.network.model import Network
from graphstore.network.snapping import Snapper
from graphstore.network.stops import stop_chooser
from graphstore.routing.alike import at_any_speed
from graphstore.routing.itinerary import Waypoint
from schemas.base import Point
from schemas.errors import InputError
from schemas.messages.trips import Trip
from streams.vehicles.trips.active_trip import ActiveTrip

_WORKING_DAY_S = 8 * 3_600  # a stop with no `due` may be reached at any time within this

_snapper = lru_cache(maxsize=16)(Snapper)


def place_trip(network: Network, trip: Trip, origin: Point, since: float, strict: bool = True) -> ActiveTrip:
    """An active trip with no route yet, parked at `origin`. `since` is when it was issued.

    A point far from any road raises InputError. Unless `strict`, it only leaves the trip blocked there.
    """
    vehicle = at_any_speed(trip.vehicle_class)
    snapper = _snapper(network, vehicle)
    places = snapper.snap_many([origin.lat], [origin.lon]).at(0).places
    if strict and not places:
        raise InputError(f"origin: {snapper.refusal(origin.lat, origin.lon)}")
    hold_until = trip.depart_at.timestamp() if trip.depart_at else 0.0
    journey = ActiveTrip(trip, [], places, hold_until, list(range(len(trip.stops))), [], since)
    chooser = stop_chooser(network, vehicle)
    for index, stop in enumerate(trip.stops):
        ready = stop.ready.timestamp() if stop.ready else -math.inf
        due = stop.due.timestamp() if stop.due else math.inf
        first = max(since, hold_until, ready)
        last = max(due, first) if stop.due else first + _WORKING_DAY_S
        chosen = chooser.choose(
            stop.lat, stop.lon, (first, last + stop.service_s), kerb_side=bool(stop.kerb_side), one_side=True
        )
        if strict and not chosen.places:
            raise InputError(f"stops[{index}]: {chosen.note}")
        journey.waypoints.append(Waypoint(chosen.places, ready, due, stop.service_s + chosen.walk_s))
        journey.off_road_m.append(chosen.distance_m if chosen.places else 0.0)
        if chosen.places and (chosen.note or chosen.walk_s):
            journey.notes[index] = {
                "road_distance_m": round(chosen.distance_m, 1),
                "walk_s": round(chosen.walk_s, 1),
                "note": chosen.note,
            }
    return journey
