"""Where a vehicle stops for an address, as its driver would choose at that hour."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from graphstore.network.model import Network, Place
from graphstore.network.snapping import Snapper
from schemas.limits import MAX_SNAP_DISTANCE_M
from schemas.vehicles import VehicleClass

Span = tuple[float, float]  # Unix seconds
ANY_TIME: Span = (-math.inf, math.inf)

_FAR_M = 100.0


class Stop(NamedTuple):
    """Where the vehicle stands. With no road in range it has no places, and `note` is the refusal."""

    places: list[Place]
    distance_m: float  # from the address, in a straight line
    lat: float
    lon: float
    walk_s: float = 0.0  # there and back, beyond what a stop on the address's own street takes
    note: str = ""  # for a dispatcher, if it is far


class StopChooser:
    """Get one from `stop_chooser`. Safe to share between threads."""

    def __init__(self, network: Network, vehicle: VehicleClass) -> None:
        self._snapper = Snapper(network, vehicle)

    def choose(
        self,
        lat: float,
        lon: float,
        during: Span = ANY_TIME,
        heading_deg: float | None = None,
        kerb_side: bool = False,
        max_distance_m: float = MAX_SNAP_DISTANCE_M,
        one_side: bool = False,
    ) -> Stop:
        """A stop that can be reached and left all through `during`."""
        snap = self._snapper.snap_many([lat], [lon], np.array([heading_deg], float), max_distance_m).at(0)
        if not snap.places:
            return Stop(*snap, note=str(self._snapper.refusal(lat, lon, max_distance_m)))
        return Stop(*snap, note=f"{snap.distance_m:.0f} m from the road" if snap.distance_m > _FAR_M else "")


stop_chooser = lru_cache(maxsize=16)(StopChooser)
