"""Notices where and how long each vehicle stands, and when it leaves a stop.

A *stand* is a run of fixes in one spot. Trackers that sleep with the engine send none meanwhile, so the time
between two fixes that the distance between them does not explain counts too.
"""

from typing import NamedTuple

import numpy as np

from graphstore.jit import inner
from graphstore.network.flat import flat_distance_m
from streams.vehicles.tracking.table import Records

STOOD = 8  # bits of a vehicle's `signal`: its stand is long enough to be judged
LEFT = 16

AT_STOP_M = 30.0
LEAVING_M = 75.0
QUIET_S = 10.0  # with no further fix for this long, a vehicle that halted at its next stop has arrived
SPARSE_GAPS = 3

_LONG_GAP_S = 90.0
_MOVING_MPS = 1.5
_TOWN_MPS = 8.0  # as the crow flies
_UNSEEN_HALT_S = 10.0  # a vehicle is taken to have halted at most this long before the fix that shows it
_AVERAGED_FIXES = 8

STAND = np.dtype(
    [
        ("lat", "f8"),
        ("lon", "f8"),
        ("since", "f8"),
        ("until", "f8"),
        ("seen_at", "f8"),  # the time of the last fix taken in
        ("look_after_s", "f8"),  # signal once the stand is this long
        ("dwell_s", "f8"),  # that the next stop needs; 0 if passing it counts
        ("first_look_s", "f8"),  # `look_after_s` of a new stand
        ("quiet_at", "f8"),  # by the clock; 0 unless the last fix was at the next stop
        ("reached_at", "f8"),  # with the signal ARRIVED
        ("parked_lat", "f8"),  # where it is `present`
        ("parked_lon", "f8"),
        ("left_at", "f8"),  # with the signal LEFT; until then the last time that it stood there
        ("long_gap_s", "f8"),  # the last long one between two fixes
        ("long_gaps", "i4"),  # of late, less the short ones
        ("fixes", "i4"),
        ("moving", "?"),  # by the last fix's own speed
        ("halted", "?"),  # likewise; a fix with no speed is neither
        ("at_next", "?"),  # the last fix was at the next stop
        ("has_passed", "?"),  # some fix was
        ("present", "?"),  # at a stop or its origin
    ],
    align=True,
)


class Stand(NamedTuple):
    """A stand so far, in Unix seconds."""

    lat: float
    lon: float
    since: float
    until: float
    has_passed: bool
    is_quiet: bool  # the tracker has fallen silent

    @property
    def duration_s(self) -> float:
        return self.until - self.since


@inner
def watch(stand: Records, fix: Records) -> int:
    """Take in a fix. Returns 0, or a signal to be dealt with before the same fix is given again."""
    time, speed = fix["time"], fix["speed_mps"]
    if time > stand["seen_at"]:
        away_m = flat_distance_m(stand["lat"], stand["lon"], fix["lat"], fix["lon"])
        moving, halted = speed > _MOVING_MPS, speed <= _MOVING_MPS
        radius_m = 3.0 if moving else 10.0 if stand["moving"] else 35.0 if halted else 20.0
        if stand["fixes"] and away_m <= radius_m:
            stand["fixes"] += 1
            share = 1 / min(stand["fixes"], _AVERAGED_FIXES)
            stand["lat"] += share * (fix["lat"] - stand["lat"])
            stand["lon"] += share * (fix["lon"] - stand["lon"])
            stand["until"] = time
        else:
            if stand["fixes"] and (stand["at_next"] or stand["halted"] or stand["fixes"] > 1):
                stand["until"] = max(stand["until"], time - away_m / _TOWN_MPS)
                if stand["until"] - stand["since"] >= stand["look_after_s"]:
                    return STOOD
            _count_gap(stand, time - stand["seen_at"] if stand["fixes"] else 0.0)
            spare_s = time - stand["until"] - away_m / _TOWN_MPS if halted and stand["fixes"] else 0.0
            stand["lat"], stand["lon"], stand["fixes"] = fix["lat"], fix["lon"], 1
            stand["since"], stand["until"] = time - min(max(spare_s, 0.0), _UNSEEN_HALT_S), time
            stand["look_after_s"] = stand["first_look_s"]
        stand["seen_at"], stand["moving"], stand["halted"] = time, moving, halted
    if stand["present"] and _has_left(stand, fix):
        return LEFT
    return STOOD if stand["until"] - stand["since"] >= stand["look_after_s"] else 0


@inner
def note_at_next(stand: Records, at_next: bool, now: float) -> None:
    """Note whether the last fix was at the next stop, and if so when silence would mean arrival."""
    stand["at_next"], stand["has_passed"] = at_next, stand["has_passed"] or at_next
    silence_s = max(stand["dwell_s"], QUIET_S) if stand["moving"] else QUIET_S
    stand["quiet_at"] = now + silence_s if at_next else 0.0


@inner
def _count_gap(stand: Records, gap_s: float) -> None:
    if gap_s > _LONG_GAP_S:
        stand["long_gaps"], stand["long_gap_s"] = min(stand["long_gaps"] + 1, SPARSE_GAPS), gap_s
    else:
        stand["long_gaps"] = max(stand["long_gaps"] - 1, 0)


@inner
def _has_left(stand: Records, fix: Records) -> bool:
    """It goes by the stand's mean position, which one stray fix does not move far."""
    away_m = flat_distance_m(stand["parked_lat"], stand["parked_lon"], stand["lat"], stand["lon"])
    if away_m <= LEAVING_M + fix["accuracy_m"]:
        if stand["halted"] or stand["fixes"] > 1:
            stand["left_at"] = fix["time"]
        return False
    if stand["halted"] and stand["fixes"] == 1 and away_m <= 4 * LEAVING_M:
        return False  # a parked vehicle's fix has jumped, or the next one will bear it out
    stand["left_at"] = max(stand["left_at"], stand["since"] - away_m / _TOWN_MPS)
    return True
