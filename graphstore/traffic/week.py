"""From Unix seconds to the local week, in which profiles and timed rules are written."""

from bisect import bisect_left
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np

from graphstore.arrays import F64, I64
from graphstore.jit import inlined
from graphstore.network.rules import DAY_S, WEEK_S

SLOT_S = 900  # clocks change only at the start of a slot, and by whole slots
SLOTS = WEEK_S // SLOT_S
LAST_S = 7_258_118_400.0  # the year 2200; nothing changes after it
_MONDAY_S = -3 * DAY_S  # Unix time began on a Thursday


@cache
def zone_table(name: str) -> F64:
    """For each week of Unix time: when the clocks change in it, and the UTC offsets before and after."""
    zone = ZoneInfo(name)

    def offset(time: int) -> float:
        return (datetime.fromtimestamp(time, zone).utcoffset() or timedelta()).total_seconds()

    def change(times: range) -> int:
        before = offset(times[0])
        return times[bisect_left(times, True, key=lambda time: offset(time) != before)]

    starts = range(0, WEEK_S + (1 if name == "UTC" else int(LAST_S)), WEEK_S)
    offsets = np.array([offset(start) for start in starts])
    table = np.column_stack((starts[1:], offsets[:-1], offsets[1:]))
    for week in np.flatnonzero(np.diff(offsets)):
        table[week, 0] = change(range(starts[week], starts[week + 1] + 1, SLOT_S))
    table[:, 1:] = np.round(table[:, 1:] / SLOT_S) * SLOT_S
    return table


def slots_at(zone: F64, times: F64) -> I64:
    """The quarter hour of the local week for each time."""
    change, before, after = zone[np.clip(times / WEEK_S, 0, len(zone) - 1).astype(np.int64)].T
    local = times + np.where(times < change, before, after)
    return np.asarray((local - _MONDAY_S) // SLOT_S % SLOTS, np.int64)


@inlined
def locate_slot(zone: F64, time: float) -> tuple[int, float]:
    """The quarter hour of the local week that holds `time`, and when it began."""
    week = min(max(int(time / WEEK_S), 0), len(zone) - 1)
    offset = zone[week, 1] if time < zone[week, 0] else zone[week, 2]
    began = np.floor(time / SLOT_S) * SLOT_S
    return int((began + offset - _MONDAY_S) / SLOT_S) % SLOTS, began
