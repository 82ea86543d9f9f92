"""Recorded drives, from logs of any length and in any order of rows."""

import hashlib
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphstore.arrays import F64
from graphstore.learning.cutting import STOP_S, find_drives, mark_spikes
from graphstore.network.earth import distance_m
from graphstore.network.rules import DAY_S, WEEK_S
from schemas.errors import InputError
from schemas.feeds.logs import LogPart, read_log
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.times import find_zone
from schemas.vehicles import CAR, VehicleClass

_FIX = np.dtype(
    [("track", "i8"), ("driver", "i4"), ("in_trip", "?"), ("time", "f8"), ("lat", "f8"), ("lon", "f8")]
)
_BUCKETS = 512  # files on disk; a vehicle's week lies in one of them
_BATCH_FIXES = 200_000
_SUNDAY_NIGHT_S = 3 * DAY_S + 3 * 3_600  # after the start of Unix time; weeks are parted then
_SHORTEST_M = 100.0


class Drive(NamedTuple):
    """One vehicle's fixes from setting off to stopping."""

    vehicle_id: str
    time: F64
    lat: F64
    lon: F64
    vehicle: VehicleClass = CAR
    is_whole: bool = True  # no leap of the position begins or ends it

    @property
    def duration_s(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def is_direct(self) -> bool:
        """Whether its two ends say what it was: it is whole, and at most twice the straight line."""
        lat, lon = self.lat, self.lon
        straight_m = distance_m(lat[0], lon[0], lat[-1], lon[-1])
        driven_m = distance_m(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum()
        return bool(self.is_whole and straight_m >= _SHORTEST_M and driven_m <= 2 * straight_m)

    @property
    def key(self) -> int:
        """The same for the same drive, whatever its file or its vehicle is called."""
        ends = (self.time[[0, -1]], self.lat[[0, -1]] * 1e5, self.lon[[0, -1]] * 1e5)
        return _digest(np.rint(ends).astype("<i8").tobytes())


@dataclass
class Tally:
    """What became of the fixes and drives that were read."""

    fixes: int = 0
    drives: int = 0  # used
    dropped_fixes: Counter[str] = field(default_factory=Counter)  # by reason
    dropped_drives: Counter[str] = field(default_factory=Counter)
    first_problem: str | None = None


@dataclass
class DriveReader:
    """Reads logs into drives, and keeps count. It sorts on disk, and holds only a batch in memory."""

    options: ReadOptions = DETECT
    time_zone: str | None = None  # for times with no offset
    vehicle: VehicleClass = CAR  # where the log names no class
    stop_s: float = STOP_S
    show: Callable[[str, float], None] = lambda stage, done: None
    tally: Tally = field(default_factory=Tally)

    def batches(self, path: Path) -> Iterator[list[Drive]]:
        """Raises InputError for a file that is no log."""
        drivers: dict[tuple[str, str], int] = {}  # by vehicle and class
        zone = find_zone(self.time_zone) if self.time_zone else None
        with tempfile.TemporaryDirectory(prefix="fleetwire-") as scratch:
            total = done = 0
            for part in read_log(path, self.options, zone):
                total += _spill(self._usable(part, drivers), Path(scratch))
                self.show(f"reading {path.name}", part.done)
            named = [(name, self._class_of(label, path)) for name, label in drivers]
            for fixes in _gather(sorted(Path(scratch).iterdir())):
                yield self._cut(fixes, named)
                done += len(fixes)
                self.show(f"following the drives in {path.name}", done / total)

    def _usable(self, part: LogPart, drivers: dict[tuple[str, str], int]) -> NDArray[Any]:
        fixes = np.empty(len(part.time), _FIX)
        fixes["time"], fixes["lat"], fixes["lon"] = part.time, part.lat, part.lon
        fixes["track"] = list(map(_track, part.vehicle_id, part.trip_id))
        fixes["in_trip"] = list(map(bool, part.trip_id))
        names = zip(part.vehicle_id, part.vehicle_class, strict=True)
        fixes["driver"] = [drivers.setdefault(name, len(drivers)) for name in names]
        unread = np.isnan(fixes["time"] + fixes["lat"] + fixes["lon"])
        self.tally.fixes += len(fixes) - int(unread.sum()) + len(part.problems)
        self.tally.dropped_fixes += {"unreadable": len(part.problems)}
        self.tally.first_problem = self.tally.first_problem or next(iter(part.problems), None)
        fixes = fixes[~unread]
        fixes = self._without(fixes, abs(fixes["lat"]) + abs(fixes["lon"]) < 1e-4, "at 0, 0")
        is_misdated = (fixes["time"] > time.time() + DAY_S) | (fixes["time"] < WEEK_S)
        return self._without(fixes, is_misdated, "dated in the future, or 1970")

    def _cut(self, fixes: NDArray[Any], named: Sequence[tuple[str, VehicleClass]]) -> list[Drive]:
        fixes = fixes[np.lexsort((fixes["lon"], fixes["lat"], fixes["time"], fixes["track"]))]
        is_repeat = (np.diff(fixes["time"], prepend=0) == 0) & (fixes["track"] == np.roll(fixes["track"], 1))
        fixes = self._without(fixes, is_repeat, "repeated")
        spike = np.zeros(len(fixes), np.bool_)
        track, times, lat, lon = (fixes[name].copy() for name in ("track", "time", "lat", "lon"))
        mark_spikes(track, times, lat, lon, spike)
        fixes = self._without(fixes, spike, "GPS jumps")
        track, times, lat, lon = track[~spike], times[~spike], lat[~spike], lon[~spike]
        drives, driving = [], np.zeros(len(fixes), np.bool_)
        found = find_drives(track, times, lat, lon, self.stop_s, fixes["in_trip"].copy())
        for first, last, is_whole in zip(*found, strict=True):
            own, (name, vehicle) = slice(first, last + 1), named[fixes["driver"][first]]
            if distance_m(lat[first], lon[first], lat[own], lon[own]).max() >= _SHORTEST_M:
                drives.append(Drive(name, times[own], lat[own], lon[own], vehicle, bool(is_whole)))
                driving[own] = True
        self._without(fixes, ~driving, "standing, or over 3 min from the next")
        return drives

    def _without(self, fixes: NDArray[Any], dropped: NDArray[np.bool_], reason: str) -> NDArray[Any]:
        self.tally.dropped_fixes += {reason: int(dropped.sum())}
        return fixes[~dropped]

    def _class_of(self, label: str, path: Path) -> VehicleClass:
        try:
            return VehicleClass.model_validate(label.lower()) if label else self.vehicle
        except ValueError:
            raise InputError(
                f"{path}: {label!r} is not a vehicle class; write car, van, truck or bike, or leave it blank"
            ) from None


def read_drives(
    paths: Sequence[Path], options: ReadOptions = DETECT, time_zone: str | None = None
) -> Iterator[Drive]:
    """Every drive in the files, in no particular order."""
    reader = DriveReader(options, time_zone)
    return (drive for path in paths for batch in reader.batches(path) for drive in batch)


def _digest(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little") >> 1


@lru_cache(maxsize=2**14)
def _track(vehicle_id: str, trip_id: str) -> int:
    return _digest(f"{vehicle_id}\0{trip_id}".encode(errors="replace"))


def _spill(fixes: NDArray[Any], folder: Path) -> int:
    """Append fixes to their buckets, each week of a track as a track of its own. Returns their number."""
    fixes["track"] ^= ((fixes["time"] - _SUNDAY_NIGHT_S) // WEEK_S).astype(np.int64)
    fixes = fixes[np.argsort(fixes["track"] % _BUCKETS)]
    buckets, starts = np.unique(fixes["track"] % _BUCKETS, return_index=True)
    for bucket, own in zip(buckets, np.split(fixes, starts[1:]), strict=False):
        with (folder / f"{bucket:03}").open("ab") as file:
            file.write(own.tobytes())
    return len(fixes)


def _gather(buckets: Sequence[Path]) -> Iterator[NDArray[Any]]:
    held: list[NDArray[Any]] = []
    for bucket in buckets:
        held.append(np.fromfile(bucket, _FIX))
        if sum(map(len, held)) >= _BATCH_FIXES or bucket == buckets[-1]:
            yield np.concatenate(held)
            held = []
