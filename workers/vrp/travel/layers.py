"""The tables as each vehicle sees them, at its own speed and with the matrices' costs at its own rates."""

from dataclasses import replace

import numpy as np

from graphstore.arrays import F32
from schemas.problems.vrp_resolved import Scenario, Shift
from workers.vrp.search.instance import UNREACHABLE
from workers.vrp.travel.tables import Tables


class Layers:
    """Where the tables have costs, `distance` holds them with the price of the `length`."""

    def __init__(self, scenario: Scenario, tables: Tables) -> None:
        self._tables = tables
        self.distance, self.duration, self.traffic = tables.distance, tables.duration, tables.traffic
        self.length: F32 | None = None
        self._keys = [(layer, 1.0, 0.0) for layer in range(len(tables.layers))]
        if tables.toll is None and all(vehicle.speed_factor == 1 for vehicle in scenario.vehicles):
            return
        self._keys = list(dict.fromkeys(map(self._key, scenario.vehicles)))
        layers = [layer for layer, _, _ in self._keys]
        _, speeds, rates = np.array(self._keys, np.float32).T[..., None, None]
        self.distance, usual = tables.distance[layers], tables.duration[layers]
        self.duration = np.where(usual < UNREACHABLE, usual / speeds, usual).clip(max=UNREACHABLE)
        if tables.traffic:
            self.traffic = replace(tables.traffic, profile=tables.traffic.profile[layers])
        if tables.toll is not None:
            self.length, cost = self.distance, rates * self.distance + tables.toll[layers]
            self.distance = np.where(self.length < UNREACHABLE, cost, self.length).clip(max=UNREACHABLE)

    def of(self, vehicle: Shift) -> int:
        return self._keys.index(self._key(vehicle))

    def _key(self, vehicle: Shift) -> tuple[int, float, float]:
        rate = 0.0 if self._tables.toll is None else vehicle.cost_per_m
        return self._tables.layer(vehicle), vehicle.speed_factor, rate
