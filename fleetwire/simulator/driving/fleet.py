"""Drivers who take trips, follow routes more or less, serve their stops and report noisy positions."""

from dataclasses import dataclass, field

import numpy as np
import orjson

from fleetwire.simulator.driving.courses import Atlas, Course, standing
from fleetwire.simulator.driving.doorsteps import Doorsteps, needs_report
from fleetwire.simulator.driving.habits import Habits
from fleetwire.simulator.driving.joining import join
from fleetwire.simulator.driving.motion import Motion
from fleetwire.simulator.driving.own_ways import OwnWays
from fleetwire.simulator.driving.roads import Roads
from graphstore.arrays import F64, I64
from graphstore.network.earth import METRES_PER_DEGREE, distance_m
from graphstore.network.model import Network, Place
from schemas.base import to_time
from schemas.messages.reroutes import Reroute
from schemas.messages.trips import Trip

_HALT_S = (10, 45)
_NOISE_M = 60  # a route that starts this near a standing vehicle starts where it stands
_PATIENCE_S = 300  # a driver takes no stop early whose window opens later than this


@dataclass
class Driver:
    row: int
    trip: Trip
    revision: int = -1
    status: str = "waiting"  # for the trip's first route; then that of the latest
    served: set[int] = field(default_factory=set)  # stops of the trip
    own_stop: int | None = None  # the one that it makes for, whatever the routes say
    ignored: Course | None = None  # the latest route meanwhile


class Fleet:
    """Give it trips with `take` and routes with `obey`, and `advance` it. Equal calls give equal runs."""

    def __init__(self, network: Network, start: float, seed: int = 0, habits: Habits | None = None) -> None:
        self._habits = habits = habits or Habits()
        self._paces, self._noise, self._whims, streets = np.random.default_rng(seed).spawn(4)
        self.atlas = Atlas(network)
        self.roads = Roads(network, np.exp(streets.normal(0, habits.street_spread, network.edge_count)))
        self.motion = Motion(self.roads, network.edges.length_m, start, self._arrive)
        self.doorsteps = Doorsteps(habits, seed)
        self.visits = self.doorsteps.visits
        self.drivers: dict[str, Driver] = {}
        self.swaps = self.wrong_turns = 0
        self._own_ways = OwnWays(network, self.roads)
        self._by_row: list[Driver] = []
        self._just_arrived: list[Driver] = []

    def take(self, trip: Trip) -> None:
        """A new vehicle appears at the origin. One that is under way halts until the trip's route comes."""
        driver = self.drivers.get(trip.vehicle_id)
        if trip.origin is None or trip.cancelled or (driver and not _replaces(trip, driver.trip)):
            return
        if driver is None:
            place = self.atlas.place(trip.origin.lat, trip.origin.lon)
            pace = self._habits.pace * float(np.exp(self._paces.normal(0, self._habits.pace_spread)))
            driver = self.drivers[trip.vehicle_id] = Driver(self.motion.add(standing(place), pace), trip)
            self._by_row.append(driver)
        else:
            driver.trip, driver.status, driver.own_stop, driver.ignored = trip, "waiting", None, None
            driver.served = {index for index in range(len(trip.stops)) if self.doorsteps.knows(trip, index)}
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
            driver.own_stop = driver.ignored = None
            self._halt(driver)
            self._fetch_up(driver)
        elif driver.own_stop is None:
            self._follow(driver, new)
        else:
            driver.ignored = new

    def advance(self, until: float) -> list[tuple[str, bytes]]:
        """Drive on, a second at a time. Returns the fixes, as keys and values for `fleet.telemetry`."""
        fixes = []
        every_s = self._habits.fix_every_s
        for second in range(int(self.motion.time) + 1, int(until) + 1):
            self.motion.advance(second)
            self._act_on_whims()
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

    def _follow(self, driver: Driver, new: Course) -> None:
        old = self.motion.ahead(driver.row)
        if len(old) == 1 and not old["arrives"][0]:
            ahead = (stop for stop in new["stop"].tolist() if stop not in driver.served)
            old["stop"] = next(ahead, new["stop"][-1] + 1)
        elif self.roads.closed[old["edge"][old["stop"] < new["stop"][0]]].any():
            old = old[old["stop"] == old["stop"][0]]  # the stop is cut off, and the route leaves it for later
            old["stop"], old["arrives"] = new["stop"][0], False
        joined = join(self.atlas.network.edges, old, new)
        if joined is None and not old["arrives"].any():  # it has nowhere else to go
            far = self._distance_m(old, new) > _NOISE_M
            joined = self._own_ways.onto(old, new, driver.trip.vehicle_class) if far else None
            joined = new if joined is None else joined
        if joined is not None:  # otherwise it keeps to its course, until the system sees that it is off route
            self.motion.steer(driver.row, joined)

    def _distance_m(self, one: Course, other: Course) -> float:
        starts = np.concatenate([one[:1], other[:1]])
        lat, lon, _ = self.atlas.positions(starts["edge"], starts["start"])
        return float(distance_m(lat[0], lon[0], lat[1], lon[1]))

    def _act_on_whims(self) -> None:
        habits, random = self._habits, self._whims
        while self._just_arrived:
            driver = self._just_arrived.pop()
            if driver.own_stop is not None and driver.ignored is not None:
                self._follow(driver, driver.ignored)
                driver.own_stop = driver.ignored = None
            elif driver.trip.confirm and random.random() < habits.swapped_share:
                self._swap_next_stops(driver)
            self._fetch_up(driver)
        if rate := (habits.halts_per_h + habits.wrong_turns_per_h) / 3600:
            rolling = np.flatnonzero(self.motion.vehicles["rolling"])
            for row in rolling[random.random(len(rolling)) < rate].tolist():
                if random.random() * rate < habits.halts_per_h / 3600:
                    self.motion.hold(row, self.motion.time + random.uniform(*_HALT_S))
                else:
                    self._take_wrong_turn(self._by_row[row])

    def _take_wrong_turn(self, driver: Driver) -> None:
        course = self._own_ways.astray(self.motion.ahead(driver.row), driver.trip.vehicle_class)
        if course is not None:
            self.motion.steer(driver.row, course)
            self.wrong_turns += 1

    def _swap_next_stops(self, driver: Driver) -> None:
        course = self.motion.ahead(driver.row)
        arrivals = course[course["arrives"]][:2]
        stops = [driver.trip.stops[index] for index in arrivals["stop"].tolist()]
        if len(stops) < 2 or any(stop.kind not in (None, "delivery") for stop in stops):
            return
        if stops[1].ready and stops[1].ready.timestamp() > self.motion.time + _PATIENCE_S:
            return
        if arrivals["stop"][1] not in driver.served:
            self.swaps += self._make_for(driver, arrivals[1:])

    def _fetch_up(self, driver: Driver) -> None:
        """Go back to a stop that is on the driver's list, though the system thinks it visited."""
        if not driver.trip.confirm or driver.status != "ok" or driver.own_stop is not None:
            return
        ahead = self.motion.ahead(driver.row)
        coming = ahead["stop"][ahead["arrives"]]
        for index, stop in enumerate(driver.trip.stops[: coming.min() if len(coming) else None]):
            if index not in driver.served and needs_report(stop):
                goal = standing(self.atlas.place(stop.lat, stop.lon), index)
                goal["arrives"] = True
                if self._make_for(driver, goal):
                    return

    def _make_for(self, driver: Driver, arrival: Course) -> bool:
        """False if the driver knows no way there."""
        course = self.motion.ahead(driver.row)
        way = self._own_ways.onto(course, arrival, driver.trip.vehicle_class)
        if way is not None:
            driver.own_stop, driver.ignored = int(arrival["stop"][0]), course
            self.motion.steer(driver.row, way)
        return way is not None

    def _halt(self, driver: Driver) -> None:
        here = self.motion.ahead(driver.row)[0]
        self.motion.steer(driver.row, standing(Place(here["edge"], here["start"])))

    def _arrive(self, row: int, stop_index: int, time: float) -> float:
        driver = self._by_row[row]
        self._just_arrived.append(driver)
        if stop_index in driver.served:  # the system missed the visit: stay long enough for a fix
            return time + self._habits.fix_every_s
        driver.served.add(stop_index)
        return self.doorsteps.visit(driver.trip, stop_index, time).left_at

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
