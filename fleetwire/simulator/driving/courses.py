"""From a route's polyline to the pieces of road that it covers, and from places back to coordinates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64, I64
from graphstore.network.earth import bearing_deg, distance_m, turn_deg
from graphstore.network.model import Network, Place
from graphstore.network.nearby import require_coordinates
from graphstore.network.snapping import Snapper
from schemas.errors import FleetwireError
from schemas.messages.reroutes import Reroute

PIECE = np.dtype(
    [
        ("edge", np.int64),
        ("start", np.float64),  # fractions of the edge
        ("end", np.float64),
        ("pause_s", np.float64),  # for the turn at its end
        ("stop", np.int64),  # the index of the stop that it leads to
        ("arrives", np.bool_),  # it ends at that stop
    ]
)
Course = NDArray[Any]  # of PIECE, in driving order

_SHORTEST_M = 0.5  # a polyline's rounding leaves no usable direction below this
_ON_ROAD_M = 5.0


def standing(place: Place, stop: int = 0) -> Course:
    """The course of a vehicle that has nowhere to go."""
    return np.array([(place.edge, place.fraction, place.fraction, 0, stop, False)], PIECE)


class Atlas:
    """What a driver knows of the map. A *segment* runs from one slot of an edge's shape to the next."""

    def __init__(self, network: Network) -> None:
        require_coordinates(network)
        self.network = network
        self.snapper = Snapper(network)
        shapes, search = network.shapes, network.search
        self._edge = np.repeat(np.arange(network.edge_count), np.diff(shapes.first_slot))
        self._fraction = shapes.fraction.astype(np.float64)
        self._lat, self._lon = network.points.lat[shapes.point], network.points.lon[shapes.point]
        self._position_key = 2 * self._edge + self._fraction
        segments = np.flatnonzero(self._edge[:-1] == self._edge[1:])
        steps_m = distance_m(self._lat[:-1], self._lon[:-1], self._lat[1:], self._lon[1:])[segments]
        self._drawn_m = np.bincount(self._edge[segments], steps_m)  # a table of roads may state other lengths
        self._segments = _Index(_segment_keys(self._lat, self._lon)[segments], segments)
        turns = search.vertex_edge[search.tail].astype(np.int64) * network.edge_count + search.edge
        self._turns = _Index(turns, np.arange(network.arc_count))

    def positions(self, edges: I64, fractions: F64) -> tuple[F64, F64, F64]:
        """Latitudes, longitudes and headings."""
        slot = self._position_key.searchsorted(2 * edges + fractions, "right") - 1
        slot = np.minimum(slot, self.network.shapes.first_slot[edges + 1].astype(np.int64) - 2)
        share = (fractions - self._fraction[slot]) / np.maximum(
            self._fraction[slot + 1] - self._fraction[slot], 1e-12
        )
        lat, lon, to_lat, to_lon = self._lat[slot], self._lon[slot], self._lat[slot + 1], self._lon[slot + 1]
        return (
            lat + (to_lat - lat) * share,
            lon + (to_lon - lon) * share,
            bearing_deg(lat, lon, to_lat, to_lon),
        )

    def course(self, route: Reroute) -> Course:
        """Empty if the route has no legs. Raises FleetwireError if its line leaves this network's roads."""
        if not route.legs or not route.polyline6:
            return np.empty(0, PIECE)
        lat, lon = _decode(route.polyline6)
        slots = self._segments.find(_segment_keys(lat, lon))
        pieces = np.zeros(len(slots), PIECE)
        pieces["edge"] = self._edge[slots]
        pieces["start"], pieces["end"] = self._fraction[slots], self._fraction[slots + 1]
        cut = np.flatnonzero(slots < 0)  # these start or end between two shape points
        pieces[cut] = self._parts_of_segments(lat[cut], lon[cut], lat[cut + 1], lon[cut + 1])
        legs: list[Course] = []
        first = 0
        for leg in route.legs:
            part = pieces[first : leg.last_point]
            part = _merged(part[part["edge"] >= 0])
            if not len(part):  # the stop is where the last one was
                end = min(leg.last_point, len(lat) - 1)
                last = legs[-1][-1] if legs else None
                place = self.place(lat[end], lon[end]) if last is None else Place(last["edge"], last["end"])
                part = standing(place)
            part["stop"], part["arrives"][-1] = leg.stop_index, True
            legs.append(part)
            first = leg.last_point
        course = np.concatenate(legs)
        arcs = self._turns.find(course["edge"][:-1] * self.network.edge_count + course["edge"][1:])
        course["pause_s"][:-1] = np.where(arcs < 0, 0, self.network.search.turn_s[arcs])
        return course

    def place(self, lat: float, lon: float) -> Place:
        return self.snapper.snap(lat, lon).places[0]

    def _parts_of_segments(self, lat: F64, lon: F64, to_lat: F64, to_lon: F64) -> Course:
        """Each is found by its middle and its direction. One too short for that gets the edge -1."""
        lengths_m, headings = distance_m(lat, lon, to_lat, to_lon), bearing_deg(lat, lon, to_lat, to_lon)
        snaps = self.snapper.snap_many((lat + to_lat) / 2, (lon + to_lon) / 2, headings, _ON_ROAD_M)
        road_headings = self.positions(snaps.edge.astype(np.int64), snaps.fraction)[2]
        parts = np.zeros(len(lat), PIECE)
        parts["edge"] = -1
        for index in np.flatnonzero(lengths_m >= _SHORTEST_M):
            first, end = snaps.first_place[index : index + 2]
            if first == end:
                at = f"{lat[index]}, {lon[index]}"
                raise FleetwireError(f"a route leaves the roads at {at}; is it for another network?")
            best = first + np.abs(turn_deg(headings[index], road_headings[first:end])).argmin()
            edge, middle = snaps.edge[best], snaps.fraction[best]
            half = lengths_m[index] / 2 / max(self._drawn_m[edge], lengths_m[index])
            parts[index] = edge, max(middle - half, 0), min(middle + half, 1), 0, 0, False
        return parts


def _decode(polyline6: str) -> tuple[F64, F64]:
    """Latitudes and longitudes. With the `polyline` package, this would be half of the simulator's work."""
    codes = np.frombuffer(polyline6.encode(), np.uint8).astype(np.int64) - 63
    ends = np.flatnonzero(codes < 32) + 1
    starts = np.concatenate([[0], ends[:-1]])
    shifts = 5 * (np.arange(len(codes)) - np.repeat(starts, ends - starts))
    bits = np.add.reduceat((codes & 31) << shifts, starts)
    lat, lon = np.where(bits & 1, ~(bits >> 1), bits >> 1).reshape(-1, 2).cumsum(axis=0).T / 1e6
    return lat, lon


def _merged(pieces: Course) -> Course:
    """Join the segments of each drive along an edge."""
    edge = pieces["edge"]
    begins = np.ones(len(pieces), np.bool_)
    begins[1:] = (edge[1:] != edge[:-1]) | (pieces["start"][1:] < pieces["start"][:-1])
    merged: Course = pieces[begins]
    merged["end"] = pieces["end"][np.concatenate([begins[1:], begins[:1]])]
    return merged


def _segment_keys(lat: F64, lon: F64) -> I64:
    """A hash of each two points in a row, as a polyline rounds them. Products wrap around."""
    points = np.floor(lat * 1e6 + 0.5).astype(np.int64) * 2**30 + np.floor(lon * 1e6 + 0.5).astype(np.int64)
    return points[:-1] * 0x5851F42D4C957F2D + points[1:]


class _Index:
    """Looks up many integer keys at once; -1 where there is none."""

    def __init__(self, keys: I64, values: I64) -> None:
        order = np.argsort(keys, kind="stable")
        self._keys, self._values = keys[order], values[order]

    def find(self, keys: I64) -> I64:
        at = np.minimum(self._keys.searchsorted(keys), len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self._values[at], -1)
