"""Travel on the road network, in the traffic of the moment at which each road is entered."""

from collections.abc import Callable, Hashable, Sequence
from math import inf

import numpy as np

from graphstore.arrays import F32
from graphstore.network.geometry import position, trace_legs
from graphstore.network.model import Place
from graphstore.network.stops import Span, Stop, stop_chooser
from graphstore.routing.matrices.periods import PeriodMatrix, period_matrix
from graphstore.routing.router import router_for
from graphstore.traffic.weights import Weights
from schemas.errors import InputError
from schemas.problems.vrp import Site
from schemas.problems.vrp_resolved import Scenario, Shift, Task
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
        self.spread = weights.spread
        self._epoch = epoch_of(scenario)
        self._end = min(_last_moment(scenario), self._epoch + _LONGEST_HORIZON_S)
        spans = self._spans()
        self._stops = {key: self._choose_stops(owner, spans) for key, owner in self._owners.items()}
        self._drives: dict[tuple[Hashable, int, int, float, bool], Drive] = {}
        for vehicle in scenario.vehicles:
            reload = vehicle.depot.site if vehicle.depot and vehicle.max_trips > 1 else None
            for what, site in (("start", vehicle.start), ("end", vehicle.end), ("depot", reload)):
                if site is not None and (refusal := self.off_map(vehicle, site)):
                    raise InputError(f"the {what} of vehicle {vehicle.id}: {refusal}")

    def _spans(self) -> list[Span]:
        """For each site, when a vehicle may be there."""
        calls: dict[int | None, list[Task]] = {}
        for order in self._scenario.orders:
            for task in filter(None, (order.call, order.pickup)):
                calls.setdefault(task.site, []).append(task)
        spans = [(self._epoch, self._end)] * len(self._scenario.sites)
        for site, tasks in calls.items():
            if site is not None:
                opens = max(min(task.ready for task in tasks), self._epoch)
                closes = min(max(task.due + task.service_s for task in tasks), self._end)
                spans[site] = opens, max(opens, closes)
        return spans

    def _choose_stops(self, vehicle: Shift, spans: Sequence[Span]) -> list[Stop]:
        choose = stop_chooser(self._weights.network, vehicle.vehicle_class).choose
        return [
            choose(site.lat or 0.0, site.lon or 0.0, during, site.heading_deg, site.kerb_side, one_side=True)
            for site, during in zip(self._scenario.sites, spans, strict=True)
        ]

    def off_map(self, vehicle: Shift, site: int) -> str | None:
        stop = self._stops[layer_key(vehicle)][site]
        return None if stop.places else stop.note

    def parking(self, vehicle: Shift, site: int) -> dict[str, float | str]:
        stop = self._stops[layer_key(vehicle)][site]
        remarks: dict[str, float | str] = {"walk_s": round(stop.walk_s), "note": stop.note}
        return {"road_distance_m": round(stop.distance_m, 1)} | {k: v for k, v in remarks.items() if v}

    def usual_drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        rolling = vehicle.under_way and self._scenario.sites[origin].heading_deg is not None
        key = layer_key(vehicle), origin, goal, depart_at, rolling
        if key not in self._drives:
            self._drives[key] = self._search(vehicle, origin, goal, depart_at, rolling)
        return self._drives[key]

    def _search(self, vehicle: Shift, origin: int, goal: int, depart_at: float, rolling: bool) -> Drive:
        """The walk to and from an address counts as part of the drive away from it."""
        stops, weight = self._stops[layer_key(vehicle)], self._scenario.length_weight
        if not stops[origin].places or not stops[goal].places:
            return NO_WAY
        if origin == goal:
            return STANDING
        router, walk_s = router_for(self._weights, vehicle.vehicle_class, weight), stops[origin].walk_s
        leg = router.leg(stops[origin].places, stops[goal].places, depart_at + walk_s, rolling=rolling)
        if leg is None:
            return NO_WAY
        toll = leg.cost - weight * leg.distance_m - (1 - weight) * leg.duration_s
        return Drive(walk_s + leg.duration_s, leg.distance_m, round(toll, 2) if toll >= 0.01 else 0.0, leg)

    def midway(self, origin: Site, goal: Site, drive: Drive, share: float) -> dict[str, float]:
        if (leg := drive.leg) is None:
            return {}
        last = len(leg.edges) - 1
        along = np.interp(leg.times[0] + share * (leg.times[-1] - leg.times[0]), leg.times, range(last + 2))
        index = min(int(along), last)
        begin, end = leg.first_fraction if index == 0 else 0.0, leg.last_fraction if index == last else 1.0
        place = Place(int(leg.edges[index]), begin + (end - begin) * (float(along) - index))
        lat, lon = position(self._weights.network, place)
        return {"lat": round(lat, 6), "lon": round(lon, 6)}

    def polyline6(self, drives: Sequence[Drive]) -> str | None:
        legs = [(leg.edges, leg.first_fraction, leg.last_fraction) for drive in drives if (leg := drive.leg)]
        return trace_legs(self._weights.network, legs).polyline6 if legs else None

    def tables(self, hurry: Callable[[], bool] = lambda: False) -> Tables:
        epoch, weight, matrices = self._epoch, self._scenario.length_weight, []
        for key, owner in self._owners.items():
            router = router_for(self._weights, owner.vehicle_class, weight)
            places = [stop.places for stop in self._stops[key]]
            matrices.append(period_matrix(router, places, epoch, self._end, hurry))
        distance = _stack([matrix.distance_m for matrix in matrices])
        duration = _stack([matrix.duration_s for matrix in matrices])
        for layer, stops in zip(duration, self._stops.values(), strict=True):
            layer += np.array([stop.walk_s for stop in stops], np.float32)[:, None]
            np.fill_diagonal(layer, np.where(layer.diagonal() < UNREACHABLE, 0, UNREACHABLE))
        traffic = _traffic(matrices, epoch)
        return Tables(distance, duration, list(self._owners), epoch, traffic, exact=False, spread=self.spread)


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
