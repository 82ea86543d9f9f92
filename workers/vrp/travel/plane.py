"""Straight lines at one unit of length per unit of time, as in the published benchmarks."""

from collections.abc import Callable

import numpy as np

from graphstore.arrays import F64
from schemas.problems.vrp import Site
from schemas.problems.vrp_resolved import Scenario, Shift
from schemas.problems.vrp_values import Rounding
from workers.vrp.travel.drives import Drive, Travel
from workers.vrp.travel.tables import Tables, epoch_of, layer_owners

# Each rule multiplies a length by a scale and makes it whole, which keeps it exact in float32.
_RULES: dict[Rounding, tuple[int, Callable[[F64], F64]]] = {
    "none": (1, lambda length: length),
    "nearest": (1, lambda length: np.floor(length + 0.5)),
    "down": (1, np.floor),
    "up": (1, np.ceil),
    "truncate-1": (10, np.floor),
    "round-3": (1000, np.round),
}


class PlaneTravel(Travel):
    def __init__(self, scenario: Scenario, rounding: Rounding) -> None:
        self._scenario = scenario
        self._x = np.array([site.x for site in scenario.sites], np.float64)
        self._y = np.array([site.y for site in scenario.sites], np.float64)
        self._scale, self._round = _RULES[rounding]

    def _scaled(self, origin: int, goals: int | slice) -> F64:
        squares = (self._x[goals] - self._x[origin]) ** 2 + (self._y[goals] - self._y[origin]) ** 2
        return self._round(np.sqrt(squares) * self._scale)

    def usual_drive(self, vehicle: Shift, origin: int, goal: int, depart_at: float) -> Drive:
        length = float(self._scaled(origin, goal)) / self._scale
        return Drive(length, length)

    def midway(self, origin: Site, goal: Site, drive: Drive, share: float) -> dict[str, float]:
        ends = {"x": (origin.x or 0, goal.x or 0), "y": (origin.y or 0, goal.y or 0)}
        return {axis: first + share * (last - first) for axis, (first, last) in ends.items()}

    def tables(self, hurry: Callable[[], bool] = lambda: False) -> Tables:
        layers = list(layer_owners(self._scenario))
        lengths = np.empty((len(layers), len(self._x), len(self._x)), np.float32)
        for origin in range(len(self._x)):
            lengths[:, origin] = self._scaled(origin, slice(None))
        return Tables(lengths, lengths, layers, epoch_of(self._scenario), scale=self._scale)
