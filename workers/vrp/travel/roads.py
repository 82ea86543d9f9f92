"""Travel on the road network, in the traffic of the moment at which each road is entered."""

from collections.abc import Callable, Hashable, Sequence
from math import inf, nan

import numpy as np

from graphstore.arrays import F32
from graphstore.network.geometry import trace_legs
from graphstore.network.model import Place
from graphstore.network.snapping import Snapper
from graphstore.routing.matrices.periods import PeriodMatrix, period_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.vrp_resolved import Scenario, Shift
from workers.vrp.search.instance import UNREACHABLE, Traffic
from workers.vrp.travel.drives import NO_WAY, STANDING, Drive, Travel
from workers.vrp.travel.tables import Tables, epoch_of, layer_key, layer_owners

_OPEN_SHIFT_S = 8 * 3600  # traffic is looked at for this long where a shift has no end
_LONGEST_HORIZON_S = 48 * 3600


class RoadTravel(Travel):
    """Raises InputError if a vehicle starts, ends or reloads off the map."""

    def __init__(self, scenario: Scenario, weights: Weights) -> None:
        self._scenario, self._weights = scenario, weights
        self._owners = layer_owners(scenario)
        self._snappers = {
            key: Snapper(weights.network, owner.vehicle_class) for key, owner in self._owners.items()
        }
        self._places = {key: self._snap(snapper) for key, snapper in self._snappers.items()}
        self._drives: dict[tuple[Hashable, int, int, float], Drive] = {}
        for vehicle in scenario.vehicles:
            reload = vehicle.depot.site if vehicle.depot and vehicle.max_trips > 1 else None
            for what, site in (("start", vehicle.start), ("end", vehicle.end), ("depot", reload)):
                if site is not None and (refusal := self.off_map(vehicle, site)):
                    raise InputError(f"the {what} of vehicle {vehicle.id}: {refusal}")

    def _snap(self, snapper: Snapper) -> list[list[Place]]:
        sites = self._scenario.sites
        snaps = snapper.snap_many(
            [site.lat or 0.0 for site in sites],
            [site.lon or 0.0 for site in sites],
            [nan if site.heading_deg is None else site.heading_deg for site in sites],
        )
        return [snaps.at(site).places for site in range(len(sites))]

    def off_map(self, vehicle: Shift, site: int) -> str | None:
        if self._places[layer_key(vehicle)][site]:
            return None
        position = self._scenario.sites[site]
        return str(self._snappers[layer_key(vehicle)].refusal(position.lat or 0.0, position.lon or 0.0))

    def drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        key = layer_key(vehicle), origin, goal, depart_at
        if key not in self._drives:
            self._drives[key] = self._search(vehicle, origin, goal, depart_at)
        return self._drives[key]

    def _search(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        places, weight = self._places[layer_key(vehicle)], self._scenario.length_weight
        if not places[origin] or not places[goal]:
            return NO_WAY
        if origin == goal:
            return STANDING
        leg = router_for(self._weights, vehicle.vehicle_class, weight).leg(
            places[origin], places[goal], depart_at
        )
        if leg is None:
            return NO_WAY
        toll = leg.cost - weight * leg.distance_m - (1 - weight) * leg.duration_s
        return Drive(leg.duration_s, leg.distance_m, round(toll, 2) if toll >= 0.01 else 0.0, leg)

    def polyline6(self, drives: Sequence[Drive]) -> str | None:
        legs = [(leg.edges, leg.first_fraction, leg.last_fraction) for drive in drives if (leg := drive.leg)]
        return trace_legs(self._weights.network, legs).polyline6 if legs else None

    def tables(self, hurry: Callable[[], bool] = lambda: False) -> Tables:
        epoch, weight = epoch_of(self._scenario), self._scenario.length_weight
        end = min(_last_moment(self._scenario), epoch + _LONGEST_HORIZON_S)
        matrices = [
            period_matrix(
                router_for(self._weights, owner.vehicle_class, weight), self._places[key], epoch, end, hurry
            )
            for key, owner in self._owners.items()
        ]
        distance = _stack([matrix.distance_m for matrix in matrices])
        duration = _stack([matrix.duration_s for matrix in matrices])
        return Tables(distance, duration, list(self._owners), epoch, _traffic(matrices, epoch), exact=False)


def _last_moment(scenario: Scenario) -> float:
    last_due = max((order.call.due for order in scenario.orders if order.call.due < inf), default=0.0)
    return max(
        vehicle.due if vehicle.due < inf else max(vehicle.latest_start + _OPEN_SHIFT_S, last_due)
        for vehicle in scenario.vehicles
    )


def _stack(layers: Sequence[F32]) -> F32:
    stacked = np.empty((len(layers), *layers[0].shape), np.float32)
    for layer, into in zip(layers, stacked, strict=True):
        np.minimum(layer, np.float32(UNREACHABLE), out=into)
    return stacked


def _traffic(matrices: Sequence[PeriodMatrix], epoch: float) -> Traffic | None:
    """All classes on one division of time."""
    changes = np.unique(np.concatenate([matrix.changes for matrix in matrices]))
    if not len(changes):
        return None
    begins = np.concatenate([[-inf], changes])
    profile = np.empty((len(matrices), *matrices[0].profile.shape), np.int32)
    paces: list[F32] = []
    for matrix, into in zip(matrices, profile, strict=True):
        np.add(matrix.profile, sum(map(len, paces)), out=into)
        paces.append(matrix.pace[:, np.searchsorted(matrix.changes, begins, side="right")])
    return Traffic(changes - epoch, profile, np.ascontiguousarray(np.concatenate(paces)))
