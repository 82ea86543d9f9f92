"""Drivers who take trips, obey routes, serve their stops and report noisy positions."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import orjson

from fleetwire.simulator.driving.courses import Atlas, Course, standing
from fleetwire.simulator.driving.joining import join
from fleetwire.simulator.driving.motion import Motion
from fleetwire.simulator.driving.roads import Roads
from graphstore.arrays import F64, I64
from graphstore.network.earth import METRES_PER_DEGREE
from graphstore.network.model import Network, Place
from schemas.base import to_time
from schemas.messages.reroutes import Reroute
from schemas.messages.trips import Trip

_VISITS_KEPT = 100_000


@dataclass(frozen=True)
class Habits:
    """How drivers and their trackers behave."""

    fix_every_s: int = 5
    noise_m: float = 4.0  # standard deviation, north and east
    pace_spread: float = 0.05  # standard deviation of a driver's travel times, as a share


class Visit(NamedTuple):
    """An arrival at a stop, as it really happened."""

    trip: Trip
    stop_index: int
    time: float


@dataclass
class Driver:
    row: int
    trip: Trip
    revision: int = -1
    status: str = "waiting"  # for the trip's first route; then that of the latest
    served: int = 0  # stops of the trip


class Fleet:
    """Give it trips with `take` and routes with `obey`, and `advance` it. Equal calls give equal runs."""

    def __init__(self, network: Network, start: float, seed: int = 0, habits: Habits | None = None) -> None:
        self.atlas = Atlas(network)
        self.roads = Roads(network)
        self.motion = Motion(self.roads, network.edges.length_m, start, self._arrive)
        self.drivers: dict[str, Driver] = {}
        self.visits: deque[Visit] = deque(maxlen=_VISITS_KEPT)
        self._by_row: list[Driver] = []
        self._habits = habits or Habits()
        self._paces, self._noise = np.random.default_rng(seed).spawn(2)

    def take(self, trip: Trip) -> None:
        """A new vehicle appears at the origin. One that is under way halts until the trip's route comes."""
        driver = self.drivers.get(trip.vehicle_id)
        if trip.origin is None or trip.cancelled or (driver and not _replaces(trip, driver.trip)):
            return
        if driver is None:
            place = self.atlas.place(trip.origin.lat, trip.origin.lon)
            pace = float(np.exp(self._paces.normal(0, self._habits.pace_spread)))
            driver = self.drivers[trip.vehicle_id] = Driver(self.motion.add(standing(place), pace), trip)
            self._by_row.append(driver)
        else:
            driver.trip, driver.status, driver.served = trip, "waiting", 0
            self._halt(driver)
        if trip.depart_at:
            self.motion.hold(driver.row, trip.depart_at.timestamp())

    def obey(self, route: Reroute, course: Course | None = None) -> None:
        """Follow the route if it is the latest for the vehicle's trip. `course` saves decoding it again."""
        driver = self.drivers.get(route.vehicle_id)
        if driver is None or route.trip_id != driver.trip.trip_id or route.revision <= driver.revision:
            return
        driver.revision, driver.status = route.revision, route.status
        if route.status == "completed":  # arrival is noticed some metres early, so the driver rolls on
            return
        new = self.atlas.course(route) if course is None else course
        if route.status == "cancelled" or not len(new):
            self._halt(driver)
            return
        old = self.motion.ahead(driver.row)
        if len(old) == 1 and not old["arrives"][0]:
            old["stop"] = max(driver.served, new["stop"][0])
        joined = join(self.atlas.network.edges, old, new)
        if joined is not None:
            self.motion.steer(driver.row, joined)
        elif not old["arrives"].any():  # it stands still, so the route starts within the noise of its fixes
            self.motion.steer(driver.row, new)
        # Otherwise it keeps to its old course, until the system sees that it is off the new one.

    def advance(self, until: float) -> list[tuple[str, bytes]]:
        """Drive on, a second at a time. Returns the fixes, as keys and values for `fleet.telemetry`."""
        fixes = []
        every_s = self._habits.fix_every_s
        for second in range(int(self.motion.time) + 1, int(until) + 1):
            self.motion.advance(second)
            fixes += self._report(np.arange(second % every_s, len(self._by_row), every_s))
        return fixes

    def park(self, vehicle_id: str, until: float) -> None:
        """Stop wherever the vehicle is, with its tracker running."""
        self.motion.hold(self.drivers[vehicle_id].row, until)

    def is_free(self, vehicle_id: str) -> bool:
        """Whether the system has ended its trip, and it has finished at its last stop."""
        driver = self.drivers[vehicle_id]
        return (
            driver.status in ("completed", "cancelled")
            and self.motion.vehicles["waits_until"][driver.row] <= self.motion.time
            and not self.motion.ahead(driver.row)["arrives"].any()
        )

    def position(self, vehicle_id: str) -> tuple[float, float]:
        edges, fractions, _ = self.motion.places(np.array([self.drivers[vehicle_id].row]))
        lat, lon, _ = self.atlas.positions(edges, fractions)
        return float(lat[0]), float(lon[0])

    def _halt(self, driver: Driver) -> None:
        here = self.motion.ahead(driver.row)[0]
        self.motion.steer(driver.row, standing(Place(here["edge"], here["start"])))

    def _arrive(self, row: int, stop_index: int, time: float) -> float:
        driver = self._by_row[row]
        if stop_index < driver.served:  # the system missed the visit: stay long enough for a fix
            return time + self._habits.fix_every_s
        driver.served = stop_index + 1
        self.visits.append(Visit(driver.trip, stop_index, time))
        stop = driver.trip.stops[stop_index]
        return max(time, stop.ready.timestamp() if stop.ready else time) + stop.service_s

    def _report(self, rows: I64) -> list[tuple[str, bytes]]:
        edges, fractions, speeds = self.motion.places(rows)
        lats, lons, headings = self.atlas.positions(edges, fractions)
        noise: F64 = self._noise.standard_normal((4, len(rows))) * self._habits.noise_m
        columns = (
            (lats + noise[0] / METRES_PER_DEGREE).round(6),
            (lons + noise[1] / METRES_PER_DEGREE / np.cos(np.radians(lats))).round(6),
            (speeds * np.abs(1 + noise[2] / 100)).round(1),
            ((headings + noise[3]) % 360).round(),
        )
        time, accuracy_m = to_time(self.motion.time).isoformat(), max(self._habits.noise_m, 1.0)
        fixes = []
        for row, lat, lon, speed, heading in zip(rows.tolist(), *(c.tolist() for c in columns), strict=True):
            vehicle_id = self._by_row[row].trip.vehicle_id
            fix = {"vehicle_id": vehicle_id, "time": time, "lat": lat, "lon": lon, "speed_mps": speed}
            fix["accuracy_m"] = accuracy_m
            if speed:  # a receiver knows its heading only from movement
                fix["heading_deg"] = heading
            fixes.append((vehicle_id, orjson.dumps(fix)))
        return fixes


def _replaces(trip: Trip, current: Trip) -> bool:
    return trip != current and not (trip.time and current.time and trip.time < current.time)
