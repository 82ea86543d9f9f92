"""Cuts a vehicle's fixes into drives: at long stands, at silences, and where the position leaps."""

import numpy as np

from graphstore.arrays import F64, I64, Bools
from graphstore.jit import inner, kernel, signed
from graphstore.network.flat import flat_distance_m

STOP_S = 150.0  # a longer stand is a stop; few red lights last so long
SILENCE_S = 180.0  # the matcher's limit too

_STAND_M = 40.0
_WAIT_TIMES = 3  # a stand within a trip may be a wait, up to this many times as long as a stop
_FEW_WAITS = 0.25  # for each trip
_FASTEST_MPS, _NOISE_M = 48.0, 40.0
_LONGEST_SPIKE = 3  # fixes


@inner
def _leaps(time: F64, lat: F64, lon: F64, one: int, other: int) -> bool:
    metres = flat_distance_m(lat[one], lon[one], lat[other], lon[other])
    return bool(metres > _FASTEST_MPS * (time[other] - time[one]) + _NOISE_M)


@kernel(_nrt=False)
def mark_spikes(track: I64, time: F64, lat: F64, lon: F64, spike: Bools) -> None:
    """Mark the fixes that leap away, where the next few come back. Fixes are sorted by track, then time."""
    last = signed(0)
    for index in range(1, len(time)):
        if track[index] == track[last] and _leaps(time, lat, lon, last, index):
            for ahead in range(index + 1, min(index + 1 + _LONGEST_SPIKE, len(time))):
                if track[ahead] == track[last] and not _leaps(time, lat, lon, last, ahead):
                    spike[index] |= _leaps(time, lat, lon, index, ahead)
        if not spike[index]:
            last = index


@kernel(_nrt=False)
def _measure_steps(
    track: I64, time: F64, lat: F64, lon: F64, stop_s: float, stood_s: F64, leap: Bools
) -> None:
    """For the step from each fix to the next: how long a stop it is part of, if any, and whether it leaps."""
    count, index = len(time), signed(0)
    for step in range(count - 1):
        leap[step] = _leaps(time, lat, lon, step, step + 1)
    while index < count:
        end = index
        while (
            end + 1 < count
            and track[end + 1] == track[index]
            and flat_distance_m(lat[index], lon[index], lat[end + 1], lon[end + 1]) < _STAND_M
        ):
            end += 1
        is_stop = time[end] - time[index] >= stop_s
        for step in range(index, end if is_stop else index):
            stood_s[step] = time[end] - time[index]
        index = end if is_stop else index + 1


def find_drives(
    track: I64, time: F64, lat: F64, lon: F64, stop_s: float, in_trip: Bools
) -> tuple[I64, I64, Bools]:
    """Each drive's first and last fix, and whether it is whole: no leap begins or ends it.

    `in_trip` marks the fixes whose track is one trip, by the log's own word. Where few trips hold a stop,
    they are single legs, and a modest one is a wait in traffic or at the kerb: part of how long drives take.
    """
    stood_s, leap = np.zeros(len(time)), np.zeros(len(time), np.bool_)
    _measure_steps(track, time, lat, lon, float(stop_s), stood_s, leap)
    is_last = np.diff(track, append=track[-1:] + 1) != 0
    is_wait = in_trip & (stood_s > 0) & (stood_s < _WAIT_TIMES * stop_s)
    is_wait &= (is_wait & ~np.roll(is_wait, 1)).sum() <= _FEW_WAITS * (is_last & in_trip).sum()
    cut = is_last | (np.diff(time, append=0) > SILENCE_S)
    leap &= ~cut
    cut |= (stood_s > 0) & ~is_wait
    bounds = np.flatnonzero(np.diff(cut | leap, prepend=True))
    first, last = bounds[::2], bounds[1::2]
    return first, last, ~(leap[first - 1] | leap[last])
