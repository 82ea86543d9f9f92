"""Where a vehicle stops for an address, as its driver would choose at that hour."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from graphstore.arrays import Bools
from graphstore.network.access import access_for, in_force
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.geometry import position
from graphstore.network.model import BIKES_ONLY, LINK, PRIVATE, ROAD_CLASSES, TUNNEL, Network, Place
from graphstore.network.reach import reachable_edges
from graphstore.network.snapping import Snap, Snapper
from graphstore.network.turns import keeps_left
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import VehicleClass

Span = tuple[float, float]  # Unix seconds
ANY_TIME: Span = (-math.inf, math.inf)  # no hour is known, so bans by the hour play no part

_FAR_M = 100.0
_KEPT_AWAY_M = 25.0  # this much further than its own street is worth a word too
_AT_THE_DOOR_M = 10.0
_WALK_S_PER_M = 2 * 1.3 / 1.2  # there and back, 30% longer than the straight line, at 1.2 m/s
_STREET_INSTEAD_M = 300.0  # how much further a street may be than a motorway, ramp or tunnel
_ALWAYS_INSTEAD_M = 60.0  # likewise than a bridge, or a motorway that the position lies right on
_PUBLIC_INSTEAD_M = 20.0  # likewise a public road than a private one, which may be the neighbour's
_WORTH_WAITING_M = 300.0  # rather than walk this much further, come while the road is open
_ON_THE_ROAD_M = 0.5


class Stop(NamedTuple):
    """Where the vehicle stands. With no road in range it has no places, and `note` is the refusal."""

    places: list[Place]
    distance_m: float  # from the address, in a straight line
    lat: float
    lon: float
    walk_s: float = 0.0  # there and back, beyond what a stop on the address's own street takes
    note: str = ""  # for a dispatcher, if it is far


class _Roads(NamedTuple):
    """The edges that can be reached and left at some hour, each set within the one before."""

    usable: Bools
    streets: Bools
    public_streets: Bools


class StopChooser:
    """Get one from `stop_chooser`. Safe to share between threads."""

    def __init__(self, network: Network, vehicle: VehicleClass) -> None:
        self._network, self._vehicle = network, vehicle
        self._snapper, self._access = Snapper(network, vehicle), access_for(network, vehicle)
        edges = network.edges
        self._in_tunnel = edges.layer < 0 if "bike" in network.lacks else edges.flags & TUNNEL > 0
        self._is_fast = (edges.flags & LINK > 0) | _is_class(network, "motorway")
        self._no_stopping = self._in_tunnel | self._is_fast | (edges.layer > 0) | _is_class(network, "ferry")
        is_path = (edges.flags & BIKES_ONLY > 0) & _is_class(network, "cycleway", "service")
        self._with_doors = _read_only(~(self._no_stopping | is_path | (edges.flags & PRIVATE > 0)))
        schedules = np.append(self._access.edge_schedule, self._access.arc_schedule)
        self._barring = [number for number in np.flatnonzero(np.bincount(schedules)).tolist() if number]
        self._in_force = lru_cache(maxsize=256)(partial(in_force, network, self._access, self._barring))
        self._roads = lru_cache(maxsize=32)(self._roads_while)

    @property
    def minds_the_hour(self) -> bool:
        """Whether any road or turn is barred to the vehicle at some hours."""
        return bool(self._barring)

    def choose(
        self,
        lat: float,
        lon: float,
        during: Span = ANY_TIME,
        heading_deg: float | None = None,
        kerb_side: bool = False,
        max_distance_m: float = MAX_SNAP_DISTANCE_M,
        one_side: bool = False,
        can_wait: bool = True,
    ) -> Stop:
        """A stop that can be reached and left all through `during`.

        If it `can_wait`, a road that is open for part of that time is taken to spare a long walk. `one_side`
        keeps to one side of a barrier, for callers that route each leg without regard to the one before.
        """

        def while_barred(schedules: tuple[int, ...]) -> Snap:
            return self._nearest(self._roads(schedules), lat, lon, heading_deg, max_distance_m)

        snap = door = while_barred(())
        if not door.places:
            return Stop(*door, note=str(self._snapper.refusal(lat, lon, max_distance_m)))
        if self._barring and during != ANY_TIME:
            ever, always = self._in_force(*during)
            snap = while_barred(ever) if ever else door
            if can_wait and snap.distance_m > door.distance_m + _WORTH_WAITING_M:
                sometimes = while_barred(always)
                snap = sometimes if snap.distance_m > sometimes.distance_m + _WORTH_WAITING_M else snap
            snap = snap if snap.places else door
        places = on_kerb_side(self._network, snap.places, lat, lon) if kerb_side else snap.places
        snap = snap._replace(places=self._before_barrier(places) if one_side else places)
        return self._with_walk(snap, lat, lon, snap.distance_m > door.distance_m)

    def _roads_while(self, schedules: tuple[int, ...]) -> _Roads:
        usable = reachable_edges(self._network, self._vehicle, schedules)
        streets = usable & ~self._no_stopping
        return _Roads(usable, _read_only(streets), _read_only(streets & ~self._access.edge_private))

    def _nearest(
        self, roads: _Roads, lat: float, lon: float, heading_deg: float | None, limit_m: float
    ) -> Snap:
        """A position with a heading is a vehicle's, and stays on whatever road it is."""
        snap = self._snapper.nearest(roads.usable, lat, lon, limit_m, heading_deg)
        if heading_deg is not None:
            return snap
        if not all(roads.streets[edge] for edge, _ in snap.places):
            edge, further_m = snap.places[0].edge, _STREET_INSTEAD_M
            if not self._in_tunnel[edge]:
                further_m = min(_ALWAYS_INSTEAD_M + 20 * snap.distance_m * self._is_fast[edge], further_m)
            street = self._snapper.nearest(roads.streets, lat, lon, min(snap.distance_m + further_m, limit_m))
            snap = street if street.places else snap
        if any(self._access.edge_private[edge] for edge, _ in snap.places):
            radius_m = min(snap.distance_m + _PUBLIC_INSTEAD_M, limit_m)
            public = self._snapper.nearest(roads.public_streets, lat, lon, radius_m)
            snap = public if public.places else snap
        return snap

    def _with_walk(self, snap: Snap, lat: float, lon: float, by_the_hour: bool) -> Stop:
        further_m = 0.0
        if snap.distance_m > _AT_THE_DOOR_M:
            own = self._snapper.nearest(self._with_doors, lat, lon, snap.distance_m)
            further_m = max(snap.distance_m - own.distance_m, 0.0)
        note = ""
        if snap.distance_m > _FAR_M or further_m > _KEPT_AWAY_M:
            note = f"{snap.distance_m:.0f} m from the nearest road that a {self._vehicle.kind} can stop on"
            note += " at that hour" * by_the_hour
        return Stop(*snap, float(round(further_m * _WALK_S_PER_M)), note)

    def _before_barrier(self, places: list[Place]) -> list[Place]:
        search, reverse = self._network.search, self._network.edges.reverse
        for edge in (edge for edge, fraction in places if fraction == 1 and len(places) > 2):
            vertex, own = search.vertex_after[edge], (edge, reverse[edge])
            arcs = slice(search.first_arc[vertex], search.first_arc[vertex + 1])
            if set(search.edge[arcs][self._access.arc_open[arcs]].tolist()) == {reverse[edge]}:
                return [place for place in places if place.edge in own]
        return places


stop_chooser = lru_cache(maxsize=16)(StopChooser)


def on_kerb_side(network: Network, places: Sequence[Place], lat: float, lon: float) -> list[Place]:
    """Of a two-way road's places, the one with the position at its kerb. Otherwise all of them."""
    if len(places) != 2 or network.edges.reverse[places[0].edge] != places[1].edge:
        return list(places)
    edge, fraction = places[0]
    step = 1 / max(network.edges.length_m.item(edge), 1.0)
    behind, ahead = (
        complex((at[1] - lon) * math.cos(math.radians(lat)), at[0] - lat) * METRES_PER_DEGREE
        for at in (position(network, Place(edge, min(max(fraction + way, 0), 1))) for way in (-step, step))
    )
    left_m = (-behind * (ahead - behind).conjugate()).imag / max(abs(ahead - behind), 1e-9)
    if abs(left_m) < _ON_THE_ROAD_M:
        return list(places)
    return [places[(left_m > 0) != keeps_left(network)]]


def _read_only(mask: Bools) -> Bools:
    """As the other masks are, so that the snapping kernel compiles once."""
    mask.setflags(write=False)
    return mask


def _is_class(network: Network, *names: str) -> Bools:
    return np.isin(network.edges.road_class, [ROAD_CLASSES.index(name) for name in names])
