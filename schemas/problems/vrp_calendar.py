"""Puts a problem's times on one axis, whether they are written as 08:30, RFC 3339 or seconds."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from math import inf

from schemas.errors import InputError
from schemas.problems.vrp import Call, VrpProblem
from schemas.problems.vrp_resolved import Window
from schemas.problems.vrp_values import Moment

FIRST_UNIX_TIME = 1e9  # a smaller number counts from midnight
LONGEST_NIGHT_S = 16 * 3600  # a longer span over midnight is more likely a start and an end swapped


def is_overnight(ready: Moment | None, due: Moment | None) -> bool:
    """Whether two times of day, such as 22:00 and 06:00, span midnight."""
    if not (isinstance(ready, dt.time) and isinstance(due, dt.time)):
        return False
    return 0 < _clock_s(due) + 86_400 - _clock_s(ready) <= LONGEST_NIGHT_S


def _clock_s(time: dt.time) -> int:
    return time.hour * 3600 + time.minute * 60 + time.second


class Calendar:
    """Converts the three spellings of a time to seconds.

    Where a shift spans midnight, a window that closes before the day's first shift starts is the next day's.
    """

    def __init__(self, problem: VrpProblem, on_roads: bool, now: float, zone: dt.tzinfo) -> None:
        moments = [moment for moment in _moments(problem) if moment is not None]
        dated = [moment for moment in moments if isinstance(moment, dt.datetime)]
        plain = not on_roads and all(isinstance(moment, float | int) for moment in moments)
        self._zone = zone
        self._day = problem.date or dt.datetime.fromtimestamp(now, zone).date()
        if not 2002 <= self._day.year < 2200 and problem.date:
            raise InputError("date: give a day between the years 2002 and 2199")
        self.date = None if plain and not problem.date else self._day
        self.origin = dt.datetime.combine(self._day, dt.time(), zone).timestamp() if self.date else 0.0
        by_clock = any(
            isinstance(moment, dt.time) or (isinstance(moment, float | int) and moment < FIRST_UNIX_TIME)
            for moment in moments
        )
        if self.date is None or problem.date or by_clock:
            self.start = self.origin
        elif dated and max(dated).timestamp() < now:  # a day in the past is planned as if it lay ahead
            self.start = min(dated).astimezone(zone).replace(hour=0, minute=0, second=0).timestamp()
        else:
            self.start = now
        nights = [vehicle.due for vehicle in problem.vehicles if is_overnight(vehicle.ready, vehicle.due)]
        starts = (self.seconds(vehicle.ready, 0) for vehicle in problem.vehicles)
        self._first_start = min(starts) if nights else 0.0
        self._night_end = min(max((self.seconds(due, 0) for due in nights), default=0), self._first_start)

    def seconds(self, moment: Moment | None, absent: float, next_day: bool = False) -> float:
        """`next_day` moves only a time of day."""
        if moment is None:
            return absent
        if isinstance(moment, dt.datetime):
            return moment.timestamp()
        if isinstance(moment, dt.time):
            day = self._day + dt.timedelta(days=next_day)
            return dt.datetime.combine(day, moment, moment.tzinfo or self._zone).timestamp()
        return moment if moment >= FIRST_UNIX_TIME else self.origin + moment

    def window(self, ready: Moment | None, due: Moment | None, place: str, after: float = 0) -> Window:
        """Times of day that are over by `after`, or by the first shift's start, are the next day's."""
        overnight = is_overnight(ready, due)
        past = not overnight and self.seconds(due, inf) < max(after, self._first_start)
        opens, closes = self.seconds(ready, 0.0, past), self.seconds(due, inf, past or overnight)
        if closes < opens:
            raise InputError(f"{place}: due is before ready (for over 16 hours, write full RFC 3339 times)")
        return opens, closes

    def windows(self, call: Call, place: str, night_from: Moment | None = None) -> tuple[Window, ...]:
        """`night_from` is the start of a shift over midnight, for one of its breaks."""
        if call.windows and (call.ready is not None or call.due is not None):
            raise InputError(f"{place}: give windows, or ready and due, not both")
        if not call.windows and call.due is None:
            return ((self.seconds(call.ready, 0.0, self.seconds(call.ready, inf) < self._night_end), inf),)
        after = self.seconds(night_from, 0)
        pairs: Sequence[tuple[Moment | None, Moment | None]] = call.windows or [(call.ready, call.due)]
        windows = sorted(self.window(ready, due, place, after) for ready, due in pairs)
        if any(later[0] <= earlier[1] for earlier, later in pairwise(windows)):
            raise InputError(f"{place}.windows: they overlap")
        return tuple(windows)


def _moments(problem: VrpProblem) -> Iterator[Moment | None]:
    yield problem.depart_at
    for depot in problem.depots:
        yield from (depot.ready, depot.due)
    for order in problem.orders:
        yield from (order.release, order.loaded_at)
        for call in filter(None, (order, order.pickup)):
            yield from (call.ready, call.due, *chain(*call.windows))
    for vehicle in problem.vehicles:
        yield from (vehicle.ready, vehicle.due, vehicle.latest_start)
        for rest in vehicle.breaks:
            yield from (rest.ready, rest.due, *chain(*rest.windows))
