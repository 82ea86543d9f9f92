"""Matrices with a time axis, for planners.

Each period has the matrix of the roads in its middle. A drive that outlasts a period goes on at the speed of
the next (Ichoua, Gendreau and Potvin), so time is carried through it. That is close to a route driven through
time but not the same: take a plan's final times from `itinerary.drive`.
"""

import math
import zlib
from collections.abc import Callable, Hashable
from functools import reduce
from typing import NamedTuple

import numpy as np

from graphstore.arrays import F32, F64, I32, I64
from graphstore.network.access import in_force
from graphstore.routing.matrices.blending import blend
from graphstore.routing.matrices.cache import cached
from graphstore.routing.matrices.frozen import Frozen, Locations, Moment, freeze
from graphstore.routing.router import Router
from graphstore.traffic.travel import FRESH_S
from graphstore.traffic.week import SLOT_S

MAX_ZONES = 500  # above this many locations, neighbours share their paces
_MAX_SAMPLES = 96
_MAX_DISTINCT = 24  # each is held in memory, and may take a customization
_STALLED = 1e4  # the pace of a drive that has no route during a period


class PeriodMatrix(NamedTuple):
    """In period `k`, the drive from `i` to `j` would take `duration_s[i, j] * pace[profile[i, j], k]`."""

    duration_s: F32  # with each road at its best; infinite where there is no route
    distance_m: F32
    changes: F64  # Unix seconds at which each period but the last ends; the outer two are endless
    profile: I32
    pace: F32


class _Day(NamedTuple):
    moments: dict[tuple[int, ...], Moment]  # the distinct ones, by their checksums
    starts: list[float]  # per period
    shown: list[int]  # per period: which of the moments


def period_matrix(
    router: Router, locations: Locations, start: float, end: float, hurry: Callable[[], bool] = lambda: False
) -> PeriodMatrix:
    """For driving between two times. Cached and read-only. Takes 12 bytes a pair; 16 while it is made.

    Once `hurry()` is true, the periods still to do are blended from those done, and nothing is cached.
    """
    first, last = math.floor(start / SLOT_S), math.ceil(end / SLOT_S)
    slots = range(first, max(last, first + 1))
    width = math.ceil(len(slots) / _MAX_SAMPLES)
    while not (day := _sample(router, slots, width)):
        width *= 2
    moments = list(day.moments.values())
    # Keyed by the roads and not the times, so that days with the same traffic share the work.
    duration_s, distance_m, profile, paces = cached(
        router, [locations], tuple(day.moments), lambda: _compute(router, locations, moments, hurry), hurry
    )
    return PeriodMatrix(
        duration_s, distance_m, np.array(day.starts[1:], np.float64), profile, paces.take(day.shown, axis=1)
    )


def _compute(
    router: Router, locations: Locations, moments: list[Moment], hurry: Callable[[], bool]
) -> tuple[F32, F32, I32, F32]:
    """The duration, distance and profile of each pair, and each profile's pace at each moment."""
    best = Moment(*(reduce(np.minimum, arrays) for arrays in zip(*moments, strict=True)))
    duration_s, distance_m = Frozen(router, best).matrix(locations, locations)[:2]
    if len(moments) == 1:
        return duration_s, distance_m, np.zeros(duration_s.shape, np.int32), np.ones((1, 1), np.float32)

    centres, zone = _zones(duration_s)
    chosen, base = [locations[index] for index in centres], duration_s[np.ix_(centres, centres)]
    zoned = len(centres) < len(zone)
    paces = blend(
        moments, lambda moment: _pace(base, Frozen(router, moment).durations(chosen, chosen), zoned), hurry
    )
    profile = np.add.outer(zone * np.int32(len(centres)), zone)
    return duration_s, distance_m, profile, np.column_stack([pace.ravel() for pace in paces])


def _sample(router: Router, slots: range, width: int) -> _Day | None:
    """Periods of `width` slots. None if too many of them differ."""
    day, until = _Day({}, [], []), -math.inf
    known: dict[Hashable, tuple[int, ...]] = {}  # digests by their causes
    for slot in slots[::width]:
        middle = (slot + width / 2) * SLOT_S
        if middle < until:
            continue
        if (causes := _causes(router, middle)) not in known:
            moment, until = freeze(router, middle)
            known[causes] = tuple(zlib.crc32(array.data) for array in moment)
            day.moments.setdefault(known[causes], moment)
        digest = known[causes]
        if len(day.moments) > _MAX_DISTINCT:
            return None
        if day.shown[-1:] != [number := list(day.moments).index(digest)]:
            day.starts.append(slot * SLOT_S)
            day.shown.append(number)
    return day


def _causes(router: Router, time: float) -> Hashable:
    """All that decides the roads at `time`, at far less cost than freezing them."""
    traffic, access, weights = router.driving.traffic, router.driving.access, router.weights
    is_fresh = traffic.roads["observed_at"].max() + FRESH_S > time
    if is_fresh or len(traffic.tables.until_s) or time < traffic.today[0] + len(traffic.today) * SLOT_S:
        return time
    speeds = traffic.shares[:, weights.slots([time])[0]].tobytes()
    bans = in_force(router.network, access, range(1, len(access.first_period) - 1), time, time)
    holding = tuple(one.holds_at(time) for one in weights.incidents.values())
    return speeds, bans, holding


def _zones(duration_s: F32) -> tuple[I64, I32]:
    """Centres spread over the locations, each the farthest from those before; and each location's nearest."""
    count = len(duration_s)
    if count <= MAX_ZONES:
        return np.arange(count), np.arange(count, dtype=np.int32)
    centres, zone, nearest = [0], np.zeros(count, np.int32), duration_s[0] + duration_s[:, 0]
    while len(centres) < MAX_ZONES and nearest.max() > 0:
        centre = int(nearest.argmax())
        round_trip = duration_s[centre] + duration_s[:, centre]
        zone[round_trip < nearest], nearest = len(centres), np.minimum(nearest, round_trip)
        centres.append(centre)
    return np.array(centres), zone


def _pace(base: F32, duration_s: F32, zoned: bool) -> F32:
    usable = (base > 0) & (base < np.inf)
    pace = np.ones(base.shape, np.float32)
    np.divide(duration_s, base, out=pace, where=usable)
    if zoned:
        # A centre that is cut off says nothing of its neighbours. Within a zone, go by the way to the next.
        pace[np.isinf(pace)] = 1
        each = np.arange(len(base))
        pace[each, each] = pace[each, np.where(usable, base, np.inf).argmin(axis=1)]
    return np.clip(pace, 1 / _STALLED, _STALLED)
