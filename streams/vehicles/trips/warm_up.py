"""Loads every kernel that a fleet uses, so that the first real trip does not wait for the compiler."""

import time

import numpy as np

from graphstore.locating import events
from graphstore.matching.speeds import SpeedEstimator
from graphstore.network.geometry import position
from graphstore.network.model import Place
from graphstore.network.reach import connected_edges
from graphstore.routing.router import warm_up
from graphstore.traffic.weights import Weights
from schemas.base import Point, to_time
from schemas.messages.telemetry import Telemetry
from schemas.messages.trips import Stop, Trip
from schemas.settings.rerouting import ReroutingSettings
from schemas.vehicles import CAR
from streams.vehicles.trips.fleet import Fleet


def warm_up_kernels(weights: Weights) -> None:
    """Drive one trip with a fleet that is then thrown away. The weights do not change."""
    warm_up(weights)
    events.warm_up(weights.network)
    network, now = weights.network, to_time(time.time())
    edges = np.flatnonzero(connected_edges(network, CAR)).astype(np.uint32)
    if not network.has_coordinates or not len(edges):
        return
    (lat, lon), (to_lat, to_lon) = (position(network, Place(int(edge), 0.5)) for edge in edges[[0, -1]])
    fleet = Fleet(weights, time.time, ReroutingSettings.model_construct())
    stops = [Stop(lat=to_lat, lon=to_lon)]
    fleet.submit(Trip(vehicle_id="a", trip_id="a", origin=Point(lat=lat, lon=lon), stops=stops))
    _, traversals = fleet.observe([Telemetry(vehicle_id="a", time=now, lat=lat, lon=lon)])
    fleet.tracker.table.slots_on(edges[:1])
    fleet.tracker.table.make_room()
    SpeedEstimator(weights).observe(traversals)
