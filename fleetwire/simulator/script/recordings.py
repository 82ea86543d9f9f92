"""Recorded drives played as trips and fixes, and how well their arrivals were forecast.

A recorded driver obeys no route and stops at no closure, so the system has to follow wherever it goes.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import mean
from typing import Any

import numpy as np
import orjson

from fleetwire.simulator.driving.courses import Atlas, Course
from graphstore.learning.drives import Drive
from graphstore.network.earth import distance_m
from schemas.base import Point, to_time
from schemas.errors import InputError
from schemas.messages.etas import Etas
from schemas.messages.reroutes import Reroute
from schemas.messages.trips import Stop, Trip
from schemas.topics import DAY_S, Topic
from streams.bus.records import Outgoing

MAX_DRIVES = 20_000

_LONGEST_S = 3_600
_SHORTEST_M = 500
_FROM_ROAD_M = 100
_PARKED_S = (15, 30, 45, 60)  # after the last fix, when the tracker reports the vehicle at rest
_STARTS_A_STEP = 10


def playable(atlas: Atlas, drives: Iterable[Drive]) -> list[Drive]:
    """Those that go from one place on this map to another, within an hour. Raises InputError if none does."""
    found, count = [], 0
    for drive in drives:
        count += 1
        lat, lon = drive.lat[[0, -1]], drive.lon[[0, -1]]
        if (
            drive.is_direct
            and drive.duration_s <= _LONGEST_S
            and distance_m(lat[0], lon[0], lat[1], lon[1]) >= _SHORTEST_M
        ):
            snaps = atlas.snapper.snap_many(lat, lon, None, _FROM_ROAD_M)
            found += [drive] * bool(np.diff(snaps.first_place).all())
        if len(found) == MAX_DRIVES:
            break
    if not found:
        raise InputError(
            f"none of the {count:,} drives can be played: each must start and end within {_FROM_ROAD_M} m of "
            f"this map's roads, at least {_SHORTEST_M} m apart, and be fairly direct"
        )
    return found


@dataclass
class _Playing:
    drive: Drive  # with its times moved to the simulation's, and the fixes at rest after it
    arrives_at: float
    sent: int = 0
    course: Course | None = None
    arrived: bool = False  # says the system
    forecasts: list[tuple[float, float]] = field(default_factory=list)  # when, and the arrival

    def error_s(self, share: float) -> float:
        """Of the forecast that stood when this share of the drive's time had passed."""
        moment = self.drive.time[0] + share * (self.arrives_at - self.drive.time[0])
        known = [forecast for forecast in self.forecasts if forecast[0] <= moment]
        return abs((max(known) if known else min(self.forecasts))[1] - self.arrives_at)


class Recordings:
    """Keeps `vehicles` drives going, each time with the one recorded nearest to the hour of the clock."""

    def __init__(self, atlas: Atlas, drives: Sequence[Drive], vehicles: int, run: str) -> None:
        self._atlas, self._drives, self._vehicles, self._run = atlas, drives, vehicles, run
        self._hours = np.array([drive.time[0] % DAY_S for drive in drives])  # NaN once played
        self._played: dict[str, _Playing] = {}
        self.under_way: dict[str, _Playing] = {}

    def __contains__(self, vehicle_id: str) -> bool:
        return vehicle_id in self._played

    @property
    def left(self) -> int:
        return int(np.isfinite(self._hours).sum())

    def start_no_more(self) -> None:
        self._hours[:] = np.nan

    def due(self, now: float) -> list[Outgoing]:
        starts = min(self._vehicles - len(self.under_way), self.left, _STARTS_A_STEP)
        trips = [self._start(now) for _ in range(starts)]
        records = [Outgoing(Topic.TRIPS, trip.vehicle_id, trip.encode()) for trip in trips]
        return records + [record for name in list(self.under_way) for record in self._fixes(name, now)]

    def note_route(self, route: Reroute, course: Course) -> None:
        if playing := self._played.get(route.vehicle_id):
            playing.course = course if len(course) else None
            playing.arrived |= route.status == "completed"

    def note_etas(self, etas: Etas) -> None:
        if (playing := self._played.get(etas.vehicle_id)) and etas.stops:
            stop = etas.stops[-1]
            if stop.status == "pending" and stop.eta:
                playing.forecasts.append((etas.time.timestamp(), stop.eta.timestamp()))

    def course_ahead(self, name: str) -> Course | None:
        """The vehicle's route, from where it comes nearest to the last fix."""
        playing = self.under_way[name]
        if (course := playing.course) is None:
            return None
        lat, lon, _ = self._atlas.positions(course["edge"], course["start"])
        at = max(playing.sent - 1, 0)
        return course[int(distance_m(lat, lon, playing.drive.lat[at], playing.drive.lon[at]).argmin()) :]

    def summary(self) -> dict[str, Any]:
        """Of the drives that were played to their end. Errors are mean sizes."""
        whole = [playing for name, playing in self._played.items() if name not in self.under_way]
        forecast = [playing for playing in whole if playing.forecasts]

        def error_s(share: float) -> float | None:
            return round(mean(playing.error_s(share) for playing in forecast)) if forecast else None

        return {
            "drives_played": len(whole),
            "drives_arrived": sum(playing.arrived for playing in whole),
            "mean_drive_s": round(mean(p.arrives_at - p.drive.time[0] for p in whole)) if whole else None,
            "eta_error_at_start_s": error_s(0),
            "eta_error_at_half_way_s": error_s(0.5),
        }

    def _start(self, now: float) -> Trip:
        index = int(np.nanargmin(np.abs((self._hours - now + DAY_S / 2) % DAY_S - DAY_S / 2)))
        self._hours[index], drive = np.nan, self._drives[index]
        times = drive.time - drive.time[0] + now
        lat, lon = (np.pad(values, (0, len(_PARKED_S)), "edge") for values in (drive.lat, drive.lon))
        moved = drive._replace(time=np.concatenate([times, times[-1] + _PARKED_S]), lat=lat, lon=lon)
        name = f"drive-{self._run}-{len(self._played) + 1}"
        self.under_way[name] = self._played[name] = _Playing(moved, float(times[-1]))
        origin, stop = Point(lat=lat[0], lon=lon[0]), Stop(lat=lat[-1], lon=lon[-1], id="destination")
        return Trip(
            vehicle_id=name,
            trip_id=name,
            origin=origin,
            stops=[stop],
            time=to_time(now),
            vehicle_class=drive.vehicle,
        )

    def _fixes(self, name: str, now: float) -> Iterator[Outgoing]:
        playing = self.under_way[name]
        drive, first = playing.drive, playing.sent
        playing.sent = int(drive.time.searchsorted(now, "right"))
        for at in range(first, playing.sent):
            fix = {"vehicle_id": name, "time": to_time(drive.time.item(at))}
            fix |= {"lat": drive.lat.item(at), "lon": drive.lon.item(at)}
            yield Outgoing(Topic.TELEMETRY, name, orjson.dumps(fix))
        if playing.sent == len(drive.time):
            del self.under_way[name]
