"""What happens at a stop: how long it takes, whether anybody is in, and what the driver reports."""

import heapq
import zlib
from collections import deque
from itertools import count
from typing import NamedTuple

import numpy as np

from fleetwire.simulator.driving.habits import Habits
from schemas.base import to_time
from schemas.messages.stops import StopReport
from schemas.messages.trips import Stop, Trip

_VISITS_KEPT = 100_000
_BACK_AFTER_S = 300
_COMING_BACK, _GONE = "back soon", "nobody home"


class Visit(NamedTuple):
    """A line of the drivers' own log: a stop as it really happened."""

    trip: Trip
    stop_index: int
    time: float  # of the arrival
    left_at: float
    failure: str | None = None

    @property
    def stop(self) -> Stop:
        return self.trip.stops[self.stop_index]


class Doorsteps:
    """An order's luck depends only on the seed, its id and the attempt."""

    def __init__(self, habits: Habits, seed: int) -> None:
        self.visits: deque[Visit] = deque(maxlen=_VISITS_KEPT)
        self._habits, self._seed = habits, seed
        self._called_at: set[tuple[object, ...]] = set()
        self._reports: list[tuple[float, int, StopReport]] = []  # a heap, by when each is sent
        self._numbers = count(1)

    def knows(self, trip: Trip, stop_index: int) -> bool:
        """Whether the driver made this call on an earlier trip, which was replaced before the news came."""
        return _call(trip, trip.stops[stop_index]) in self._called_at

    def visit(self, trip: Trip, stop_index: int, time: float) -> Visit:
        stop, habits = trip.stops[stop_index], self._habits
        name = zlib.crc32((stop.order_id or f"{trip.vehicle_id} {stop.lat} {stop.lon}").encode())
        random = np.random.default_rng([self._seed, name, stop.attempt or 1])
        spread = 0 if stop.kind == "break" else habits.service_spread
        service_s = stop.service_s * float(np.exp(random.normal(0, spread)))
        left_at = max(time, stop.ready.timestamp() if stop.ready else time) + service_s
        failure = None
        if trip.confirm and stop.kind in (None, "delivery") and random.random() < habits.absent_share:
            failure = _COMING_BACK if random.random() < 0.5 else _GONE
        visit = Visit(trip, stop_index, time, left_at, failure)
        self.visits.append(visit)
        if stop.order_id:
            self._called_at.add(_call(trip, stop))
        if trip.confirm and needs_report(stop):
            self._prepare_report(visit)
        return visit

    def reports(self, now: float) -> list[StopReport]:
        """Those of the drivers who have finished by now. Each comes once."""
        due = []
        while self._reports and self._reports[0][0] <= now:
            due.append(heapq.heappop(self._reports)[-1])
        return due

    def _prepare_report(self, visit: Visit) -> None:
        number, trip = next(self._numbers), visit.trip
        report = StopReport(
            report_id=f"{visit.left_at:.0f}-{number}",
            vehicle_id=trip.vehicle_id,
            trip_id=trip.trip_id,
            stop_id=visit.stop.id or str(visit.stop_index),
            time=to_time(visit.left_at),
            outcome="failed" if visit.failure else "delivered",
            reason=visit.failure,
            retry_after=to_time(visit.left_at + _BACK_AFTER_S) if visit.failure == _COMING_BACK else None,
        )
        heapq.heappush(self._reports, (visit.left_at, number, report))


def needs_report(stop: Stop) -> bool:
    return stop.kind not in ("reload", "break", "end")


def _call(trip: Trip, stop: Stop) -> tuple[object, ...]:
    return trip.plan_id, trip.vehicle_id, stop.id, stop.attempt or 1
