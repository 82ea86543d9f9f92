"""Cuts a vehicle's fixes into drives: at long stands, at silences, and where the position leaps."""

import numpy as np

from graphstore.arrays import F64, I64, Bools
from graphstore.jit import inner, kernel, signed
from graphstore.network.flat import flat_distance_m

STOP_S = 150.0  # a longer stand is a stop; few red lights last so long
SILENCE_S = 180.0  # the matcher's limit too

_STAND_M = 40.0
_AT_ENDS = 3  # times as long: what a log calls one trip includes the standing at its ends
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
def _mark_steps(
    track: I64, time: F64, lat: F64, lon: F64, stop_s: float, in_trip: Bools, cut: Bools, leap: Bools
) -> None:
    """For the step from each fix to the next: whether it is no part of a drive, and whether it leaps."""
    count, index = len(time), signed(0)
    for step in range(count - 1):
        cut[step] = track[step] != track[step + 1] or time[step + 1] - time[step] > SILENCE_S
        leap[step] = not cut[step] and _leaps(time, lat, lon, step, step + 1)
    while index < count:
        end = index
        while (
            end + 1 < count
            and track[end + 1] == track[index]
            and flat_distance_m(lat[index], lon[index], lat[end + 1], lon[end + 1]) < _STAND_M
        ):
            end += 1
        is_first = index == 0 or track[index - 1] != track[index]
        is_last = end + 1 == count or track[end + 1] != track[index]
        if time[end] - time[index] >= (_AT_ENDS if in_trip[index] and (is_first or is_last) else 1) * stop_s:
            for step in range(index, end):
                cut[step] = True
            index = end
        elif time[end] - time[index] >= stop_s:
            index = end
        else:
            index += 1


def find_drives(
    track: I64, time: F64, lat: F64, lon: F64, stop_s: float, in_trip: Bools
) -> tuple[I64, I64, Bools]:
    """Each drive's first and last fix, and whether it is whole: no leap begins or ends it.

    `in_trip` marks the fixes whose track is one trip, by the log's own word.
    """
    cut, leap = np.ones(len(time), np.bool_), np.zeros(len(time), np.bool_)
    _mark_steps(track, time, lat, lon, float(stop_s), in_trip, cut, leap)
    bounds = np.flatnonzero(np.diff(cut | leap, prepend=True))
    first, last = bounds[::2], bounds[1::2]
    return first, last, ~(leap[first - 1] | leap[last])
