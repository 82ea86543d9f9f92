"""Smooth shapes over the week. Times are hours since Monday 00:00."""

from functools import cache

import numpy as np

from graphstore.arrays import F64
from graphstore.learning.evidence import HOURS
from graphstore.traffic.week import SLOTS

MID_HOURS: F64 = np.arange(HOURS, dtype=np.float64) + 0.5
MID_SLOTS: F64 = (np.arange(SLOTS, dtype=np.float64) + 0.5) * HOURS / SLOTS
BROAD_PARTS = 3  # the first of `parts`

_COMPONENTS = 40


def likeness(hours: F64, others: F64) -> F64:
    """The covariance of traffic at two times: alike every day, more so on like days, and most on one day."""
    apart = abs(hours[:, None] - others)
    on_clock, in_week = np.minimum(apart % 24, -apart % 24), np.minimum(apart, HOURS - apart)
    rest, other_rest = (np.interp(each, [4, 6, 116, 124], [0.7, 0, 0, 1]) for each in (hours, others))
    both_work, both_rest = np.outer(1 - rest, 1 - other_rest), np.outer(rest, other_rest)
    broad, sharp = np.exp(-(on_clock**2) / 18), np.exp(-(on_clock**2) / 2)
    one_day = np.exp(-(in_week**2) / 18)
    return np.asarray(
        (0.5 + 0.4 * (both_work + both_rest)) * broad + 0.3 * both_work * sharp + 0.08 * one_day
    )


@cache
def components() -> F64:
    """(SLOTS, n): with independent standard normal weights, they add up to a curve of that `likeness`."""
    variances, shapes = np.linalg.eigh(likeness(MID_SLOTS, MID_SLOTS))
    return np.asarray(shapes[:, -_COMPONENTS:] * np.sqrt(variances[-_COMPONENTS:]))


def parts(hours: F64) -> F64:
    """(parts, hours): the ways in which one place's week may differ from the city's."""
    workday = hours < 120

    def bump(*corners: float) -> F64:
        return np.interp(hours % 24, corners, [0, 1, 1, 0])

    daytime = bump(6.5, 7.5, 20, 22) * np.where(workday, 1, 0.5) - 0.7
    peaks = bump(7, 8, 9.5, 10.5), bump(16, 17, 19, 20)
    between = bump(9.5, 10.5, 12.5, 13.5), bump(12.5, 13.5, 16, 17)
    return np.array(
        [daytime, *(workday * each for each in (*peaks, *between)), ~workday * bump(9, 11, 18, 20)]
    )
