"""Keeps every vehicle busy: a trip of a few stops, then another from where that ended."""

import numpy as np

from fleetwire.simulator.driving.fleet import Fleet
from fleetwire.simulator.script.addresses import Addresses
from schemas.base import Point, to_time
from schemas.messages.trips import Stop, Trip

_HOP_M = (250, 2_500)
_PROMISED_MPS = 4.0  # as the crow flies; a closure on the way can make a stop late
_ALL_STARTED_S = 30


class Errands:
    """A vehicle's stops depend only on the seed, the vehicle and the trip's number."""

    def __init__(self, fleet: Fleet, addresses: Addresses, vehicles: int, seed: int, run: str) -> None:
        self._fleet = fleet
        self._addresses = addresses
        self._seed = seed
        self._run = run
        self._start = fleet.motion.time
        self._names = [f"sim-{number:04}" for number in range(1, vehicles + 1)]
        self._trip_counts = [0] * vehicles

    def due(self, now: float) -> list[Trip]:
        """The next trip of each vehicle that is free."""
        started = int(len(self._names) * (now - self._start) / _ALL_STARTED_S) + 1
        return [
            self._trip(number, now)
            for number, name in enumerate(self._names[:started])
            if not self._trip_counts[number] or self._fleet.is_free(name)
        ]

    def cancellations(self, now: float) -> list[Trip]:
        drivers = filter(None, map(self._fleet.drivers.get, self._names))
        return [
            Trip(
                vehicle_id=driver.trip.vehicle_id,
                trip_id=driver.trip.trip_id,
                time=to_time(now),
                cancelled=True,
            )
            for driver in drivers
            if driver.status not in ("completed", "cancelled")
        ]

    def _trip(self, number: int, now: float) -> Trip:
        name = self._names[number]
        self._trip_counts[number] += 1
        random = np.random.default_rng([self._seed, number, self._trip_counts[number]])
        if name in self._fleet.drivers:
            lat, lon = self._fleet.position(name)
            origin = Point(lat=round(lat, 6), lon=round(lon, 6))
        else:
            origin = self._addresses.any(random)
        stops: list[Stop] = []
        due = now + 60
        for index in range(random.choice([1, 1, 2, 3])):
            away_m = float(np.exp(random.uniform(*np.log(_HOP_M))))
            at = self._addresses.about(away_m, stops[-1] if stops else origin, random)
            service_s = int(random.integers(20, 60))
            due += away_m / _PROMISED_MPS + service_s
            stops.append(
                Stop(
                    lat=at.lat,
                    lon=at.lon,
                    id=f"stop-{index + 1}",
                    due=to_time(round(due)),
                    service_s=service_s,
                )
            )
        trip_id = f"{name}-{self._run}-{self._trip_counts[number]}"
        return Trip(vehicle_id=name, trip_id=trip_id, origin=origin, stops=stops, time=to_time(now))
