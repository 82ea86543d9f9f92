"""Which fixes to believe, and whether a vehicle stands."""

from typing import Any

from graphstore.jit import kernel
from graphstore.matching.state import FUTURE, INVALID, JUMP, LATE, MATCHED
from graphstore.network.flat import flat_distance_m

MAX_AHEAD_S = 60.0  # trackers' clocks drift
MAX_SPEED_MPS = 70.0
MAX_ACCURACY_M = 250.0
STOP_S, STOP_RADIUS_M = 60.0, 25.0  # longer than most red lights, and slower than a crawling queue

_NOISE_M = 100.0
_JUMPS_BELIEVED = 3  # in a row, and in keeping with each other


@kernel(_nrt=False)
def screen(track: Any, fix: Any, now: float) -> int:
    """MATCHED if the fix is to be matched, else why not. An accepted fix becomes `track.last`."""
    on_earth = abs(fix.lat) <= 90 and abs(fix.lon) <= 180 and abs(fix.lat) + abs(fix.lon) > 1e-4
    if not on_earth or fix.accuracy_m > MAX_ACCURACY_M:
        return INVALID
    if fix.time > now + MAX_AHEAD_S:
        return FUTURE
    if not fix.time > track.last.time:
        return LATE
    if track.last.time > 0 and not _within_reach(track.last, fix):
        if track.doubts and fix.time <= track.doubt.time:
            return LATE
        track.doubts = track.doubts + 1 if track.doubts and _within_reach(track.doubt, fix) else 1
        remember(track.doubt, fix)
        if track.doubts < _JUMPS_BELIEVED:
            return JUMP
        track.misses = _JUMPS_BELIEVED  # no road needs to lead here
    track.doubts = 0
    remember(track.last, fix)
    if fix.serving or (
        track.rest.time > 0 and fix.time - track.rest.time >= STOP_S and _is_resting(track, fix)
    ):
        track.stopped = 2  # counts down, so that it also covers the step in which the vehicle pulls away
    if not _is_resting(track, fix):
        remember(track.rest, fix)
    return MATCHED


@kernel(_nrt=False)
def remember(sighting: Any, fix: Any) -> None:
    sighting.time, sighting.lat, sighting.lon = fix.time, fix.lat, fix.lon


@kernel(_nrt=False)
def metres_from(sighting: Any, fix: Any) -> float:
    return flat_distance_m(fix.lat, fix.lon, sighting.lat, sighting.lon)


@kernel(_nrt=False)
def _within_reach(sighting: Any, fix: Any) -> bool:
    noise_m = _NOISE_M + (2 * fix.accuracy_m if fix.accuracy_m > 0 else 0.0)
    return bool(metres_from(sighting, fix) <= MAX_SPEED_MPS * (fix.time - sighting.time) + noise_m)


@kernel(_nrt=False)
def _is_resting(track: Any, fix: Any) -> bool:
    return metres_from(track.rest, fix) < STOP_RADIUS_M
