"""Which stop, if any, a vehicle is serving when it stands still.

Standing right at the next stop is soon proof enough. Standing further off, or at a stop out of turn, must
last longer than a red light. One stand serves the nearest stop, and a neighbour only if it lasts for both.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import position
from graphstore.network.model import Network
from schemas.messages.trips import Stop, Trip
from streams.vehicles.stops.state import ORDER_KINDS, StopState
from streams.vehicles.tracking.standing import AT_STOP_M, Stand
from streams.vehicles.trips.active_trip import ActiveTrip

SAME_ADDRESS_M = 10.0

_PARKED_M = 60.0
_WALK_M = 150.0  # a driver who has come past the next stop may park this far from it
_CLEARLY_NEARER_M = 10.0
_LEAST_CONFIRMED_S = 10.0
_EARLY_S = 900.0  # a stop out of turn is not being served this long before its window opens
_LOOK_AGAIN_S = 10.0


class Finding(NamedTuple):
    """`stop` is being served since `arrived_at`. With none, look again once the stand is this long."""

    stop: int | None = None
    arrived_at: float = 0.0
    look_after_s: float = math.inf


def metres(a: Stop | StopState | Stand, lat: float, lon: float) -> float:
    """The distance between two points that are near each other."""
    return METRES_PER_DEGREE * math.hypot(a.lat - lat, (a.lon - lon) * math.cos(math.radians(lat)))


def dwell_needed_s(trip: Trip, index: int, dwell_s: float) -> float:
    """How long a vehicle must stand at its next stop. 0 for a waypoint, where passing by counts."""
    stop = trip.stops[index]
    if stop.kind == "break":  # it has no place of its own, unless it is taken before a stop's service
        after = trip.stops[index + 1 : index + 2]
        shares_address = after and metres(after[0], stop.lat, stop.lon) <= SAME_ADDRESS_M
        return dwell_needed_s(trip, index + 1, dwell_s) if shares_address else 0.0
    least_s = _LEAST_CONFIRMED_S if trip.confirm and stop.kind in ORDER_KINDS else 0.0
    return min(max(stop.service_s / 3, least_s), dwell_s)


class Dwell:
    """Judges one stand. `present` are the stops that the vehicle has arrived at and not left."""

    def __init__(
        self,
        network: Network,
        journey: ActiveTrip,
        present: Sequence[StopState],
        stand: Stand,
        dwell_s: float,
    ) -> None:
        self._network, self._journey, self._present = network, journey, present
        self._stand, self._dwell_s = stand, dwell_s
        self._next = next(
            (each for each in journey.remaining if journey.trip.stops[each].kind != "break"), None
        )

    def judge(self) -> Finding:
        near = {index: self._distance_m(index) for index in self._journey.servable()}
        near = {index: away_m for index, away_m in near.items() if self._is_within_reach(index, away_m)}
        if not near:
            return Finding()
        index = min(near, key=lambda each: near[each] - _CLEARLY_NEARER_M * (each == self._next))
        stand, trip = self._stand, self._journey.trip
        needed_s, since = self._needed_s(index, near[index]), stand.since
        if self._present and near[index] + _CLEARLY_NEARER_M > self._distance_to_present_m():
            if trip.confirm:
                return Finding(look_after_s=stand.duration_s + _LOOK_AGAIN_S)
            since, needed_s = (
                max(since, self._free_at()),
                max(self._long_s(index), trip.stops[index].service_s / 2),
            )
        elif not self._present and near[index] > self._distance_to_base_m() + _CLEARLY_NEARER_M:
            return Finding()
        elif stand.is_quiet and index == self._next and near[index] <= AT_STOP_M:
            needed_s = 0.0
        if stand.until - since < needed_s:
            return Finding(look_after_s=stand.duration_s + min(since + needed_s - stand.until, _LOOK_AGAIN_S))
        if self._present:  # it moved up to a neighbour, too short a way to end the stand
            since = max(since, min(self._free_at(), stand.until - needed_s))
        return Finding(index, since)

    def _is_within_reach(self, index: int, away_m: float) -> bool:
        if index == self._next:
            return away_m <= (_WALK_M if self._stand.has_passed else _PARKED_M)
        return away_m <= _PARKED_M and self._journey.waypoints[index].ready <= self._stand.until + _EARLY_S

    def _needed_s(self, index: int, away_m: float) -> float:
        if index == self._next and (away_m <= AT_STOP_M or (self._stand.has_passed and away_m <= _PARKED_M)):
            return dwell_needed_s(self._journey.trip, index, self._dwell_s)
        if index == self._next and not self._journey.trip.stops[index].service_s:
            return self._dwell_s
        return self._long_s(index)

    def _long_s(self, index: int) -> float:
        return min(max(self._journey.trip.stops[index].service_s / 2, 1.5 * self._dwell_s), 4 * self._dwell_s)

    def _free_at(self) -> float:
        """When the stops that it is at should be done."""
        free_at = 0.0
        for state in self._present:
            free_at = max(free_at, state.arrived_at or 0, state.ready or 0) + state.service_s
        return free_at

    def _distance_m(self, index: int) -> float:
        """To the address, or to where its road passes it."""
        journey, stand = self._journey, self._stand
        away_m, places = (
            metres(journey.trip.stops[index], stand.lat, stand.lon),
            journey.waypoints[index].places,
        )
        if places and away_m <= _WALK_M + journey.off_road_m[index]:
            return min(away_m, metres(stand, *position(self._network, places[0])))
        return away_m

    def _distance_to_present_m(self) -> float:
        stand, trip_id = self._stand, self._journey.trip.trip_id
        return min(
            self._distance_m(state.index)
            if state.trip_id == trip_id and self._journey.states.get(state.index) is state
            else metres(state, stand.lat, stand.lon)
            for state in self._present
        )

    def _distance_to_base_m(self) -> float:
        """A vehicle that waits at its start or depot is not serving the customer next door."""
        journey, trip = self._journey, self._journey.trip
        bases = [stop for stop in trip.stops if stop.kind in ("reload", "end")]
        distances = [metres(self._stand, base.lat, base.lon) for base in bases]
        if trip.origin and journey.parked and not journey.visits and (trip.depart_at or not trip.plan_id):
            distances.append(metres(self._stand, trip.origin.lat, trip.origin.lon))
        return min(distances, default=math.inf)
