"""Works out which vehicles and stops lie in the way of a road event."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
import orjson

from graphstore.arrays import Bools
from graphstore.network.earth import distance_m
from graphstore.network.ids import SourceId, find_point, source_ids
from graphstore.network.model import Network
from graphstore.network.ranges import spread
from graphstore.network.reach import reachable_edges
from graphstore.network.stops import stop_chooser
from graphstore.topology.cut_off import edges_cut_off
from graphstore.traffic.changes import Incident
from schemas.base import Id, Model
from schemas.messages.trips import Trip
from schemas.vehicles import CAR, VehicleClass
from streams.vehicles.reader import Position, VehicleView


class CutOffStop(Model):
    """A stop still to be served, which its vehicle could not both reach and leave."""

    vehicle_id: Id
    stop_index: int
    stop_id: Id | None = None
    lat: float
    lon: float


class Impact:
    """Collects `vehicle_ids` and `stops` from the vehicles that it is shown."""

    def __init__(self, network: Network, incident: Incident, closed: Bools) -> None:
        """`closed` marks the edges that are shut anyway."""
        self.vehicle_ids: list[str] = []
        self.stops: list[CutOffStop] = []
        self._network, self._incident, self._closed = network, incident, closed
        self._cut_off: dict[VehicleClass, Bools] = {}
        first_slot = network.shapes.first_slot.astype(np.int64)
        owner, step = spread(np.diff(first_slot)[incident.edges] - 1)
        slots = first_slot[incident.edges][owner] + step
        tails, heads = (source_ids(network, network.shapes.point[at]) for at in (slots, slots + 1))
        self._pieces = set(zip(tails, heads, strict=True))

    def cut_off(self, vehicle: VehicleClass = CAR) -> Bools:
        """The edges that this class would lose."""
        if self._incident.kind != "closure":
            return np.zeros(self._network.edge_count, np.bool_)
        if vehicle not in self._cut_off:
            self._cut_off[vehicle] = edges_cut_off(self._network, vehicle, self._closed, self._incident.edges)
        return self._cut_off[vehicle]

    def add(self, views: Iterable[VehicleView]) -> None:
        for view in views:
            if view.trip and view.reroute:
                if self._lies_ahead(orjson.loads(view.reroute), view.position):
                    self.vehicle_ids.append(view.trip.vehicle_id)
                self._add_stops(view.trip, orjson.loads(view.etas)["stops"] if view.etas else [])

    def _lies_ahead(self, route: dict[str, Any], position: Position | None) -> bool:
        nodes: list[SourceId] = route.get("nodes", [])
        if self._pieces.isdisjoint(pairwise(nodes)):
            return False
        if position and route.get("network") == self._network.fingerprint:
            points, at = self._network.points, [find_point(self._network, node) for node in nodes]
            nodes = nodes[
                int(distance_m(position.lat, position.lon, points.lat[at], points.lon[at]).argmin()) :
            ]
        return not self._pieces.isdisjoint(pairwise(nodes))

    def _add_stops(self, trip: Trip, etas: list[dict[str, Any]]) -> None:
        lost = self.cut_off(trip.vehicle_class)
        done = {eta["stop_index"] for eta in etas if eta["status"] == "visited"}
        stops = [(index, stop) for index, stop in enumerate(trip.stops) if index not in done]
        if not stops or not lost.any():
            return
        usable = reachable_edges(self._network, trip.vehicle_class) & ~lost
        chooser = stop_chooser(self._network, trip.vehicle_class)
        for index, stop in stops:
            edges = [place.edge for place in chooser.choose(stop.lat, stop.lon).places]
            if edges and not usable[edges].any():
                where = {"stop_index": index, "stop_id": stop.id, "lat": stop.lat, "lon": stop.lon}
                self.stops.append(CutOffStop.parse({"vehicle_id": trip.vehicle_id, **where}))
