"""Travel between all sites at once, in the form that the solvers take."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from graphstore.arrays import F32, F64
from graphstore.traffic.ranges import Spread
from schemas.problems.vrp_resolved import Scenario, Shift
from workers.vrp.search.instance import UNREACHABLE, Traffic
from workers.vrp.travel.drives import NO_WAY, Drive, Travel


@dataclass(frozen=True)
class Tables(Travel):
    """Lengths and times are multiplied by `scale`, and times count from `epoch`."""

    distance: F32  # (layers, sites, sites)
    duration: F32
    layers: Sequence[Hashable]  # the `layer_key` of each
    epoch: float
    traffic: Traffic | None = None
    scale: float = 1.0
    exact: bool = True  # else they only approximate what `Travel.drive` says
    spread: Spread | None = None
    toll: F32 | None = None  # the costs of the problem's own matrices

    def layer(self, vehicle: Shift) -> int:
        return self.layers.index(layer_key(vehicle))

    def usual_drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        cell = self.layer(vehicle), origin, goal
        duration = float(self.duration[cell])
        if duration >= UNREACHABLE:
            return NO_WAY
        if self.traffic:
            pace = self.traffic.pace[self.traffic.profile[cell]]
            leave = (depart_at - self.epoch) * self.scale
            duration = through_periods(self.traffic.changes, lambda k: duration * float(pace[k]), leave)
        toll = 0.0 if self.toll is None else float(self.toll[cell])
        return Drive(duration / self.scale, float(self.distance[cell]) / self.scale, toll)


def layer_key(vehicle: Shift) -> Hashable:
    """Vehicles with the same key travel alike, but for their `speed_factor`."""
    return vehicle.matrix or vehicle.vehicle_class


def layer_owners(scenario: Scenario) -> dict[Hashable, Shift]:
    """One vehicle for each layer."""
    return {layer_key(vehicle): vehicle for vehicle in scenario.vehicles}


def epoch_of(scenario: Scenario) -> float:
    return min(vehicle.ready for vehicle in scenario.vehicles)


def through_periods(changes: F64, duration_in: Callable[[int], float], leave: float) -> float:
    """The time for an arc that takes `duration_in(k)` at the speed of period k, which ends at changes[k]."""
    period, now, left = int(np.searchsorted(changes, leave, side="right")), leave, 1.0
    while period < len(changes) and now + left * duration_in(period) > changes[period]:
        left -= (changes[period] - now) / duration_in(period)
        now, period = changes[period], period + 1
    return float(now + left * duration_in(period) - leave)
