"""When bans hold, as periods of local time that repeat every week or, for dates, every six years."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from opening_hours import OpeningHours, State

from graphstore.network.model import Network
from graphstore.network.rules import ALWAYS, WEEK_S, Ban, Periods, both, merge_periods, other_times

# Dates are worked out from the Monday that begins last year. Six years are a day more than 313 weeks.
FIRST_MONDAY = datetime.fromisocalendar(datetime.now(UTC).year - 1, 1, 1)
CALENDAR_WEEKS = 313

_SEASONS = {"winter": "Nov-Mar", "spring": "Mar-May", "summer": "May-Sep", "autumn": "Sep-Nov"}
_OPPOSITE = {"winter": "summer", "spring": "autumn", "summer": "winter", "autumn": "spring"}


class Schedule(NamedTuple):
    """Periods in local seconds since `FIRST_MONDAY`, which repeat after a number of weeks."""

    periods: Periods = ()
    weeks: int = 1

    def __or__(self, other: "Schedule") -> "Schedule":
        weeks = max(self.weeks, other.weeks)
        return _shortest(merge_periods(self._over(weeks) + other._over(weeks), weeks * WEEK_S), weeks)

    def __and__(self, other: "Schedule") -> "Schedule":
        weeks = max(self.weeks, other.weeks)
        return _shortest(both(self._over(weeks), other._over(weeks), weeks * WEEK_S), weeks)

    def __invert__(self) -> "Schedule":
        return Schedule(other_times(self.periods, self.weeks * WEEK_S), self.weeks)

    def _over(self, weeks: int) -> Periods:
        shifts = range(0, weeks * WEEK_S, self.weeks * WEEK_S)
        return tuple((start + shift, end + shift) for shift in shifts for start, end in self.periods)


NEVER, ALL_THE_TIME = Schedule(), Schedule(ALWAYS)


def _shortest(periods: Periods, weeks: int) -> Schedule:
    return ALL_THE_TIME if periods == ((0, weeks * WEEK_S),) else Schedule(periods, weeks if periods else 1)


def schedule_of(network: Network, bans: Iterable[Ban]) -> Schedule:
    """The times at which any of the bans holds."""
    return _schedule(network, frozenset((ban.periods, ban.dates) for ban in bans))


@lru_cache(maxsize=1024)
def _schedule(network: Network, times: frozenset[tuple[Periods, tuple[str, ...]]]) -> Schedule:
    found = NEVER
    for periods, dates in times:
        own = Schedule(periods)
        for term in dates:
            own &= ~_dated(network, term[1:]) if term[0] == "!" else _dated(network, term)
        found |= own
    return found


def open_periods(expression: str, weeks: int, **place: Any) -> Periods:
    """When an `opening_hours` expression holds, in the weeks from `FIRST_MONDAY`."""

    def seconds(moment: datetime | None) -> int:
        return int((moment.replace(tzinfo=None) - FIRST_MONDAY).total_seconds()) if moment else weeks * WEEK_S

    spans = OpeningHours(expression, **place).intervals(FIRST_MONDAY, FIRST_MONDAY + timedelta(weeks=weeks))
    found = ((seconds(start), seconds(end)) for start, end, state, _ in spans if state == State.OPEN)
    return merge_periods(found, weeks * WEEK_S)


def without_seasons(expression: str, southern: bool = False) -> str:
    """With months in place of `winter` and the like, which `opening_hours` lacks."""
    return re.sub("|".join(_SEASONS), lambda m: _SEASONS[_OPPOSITE[m[0]] if southern else m[0]], expression)


@lru_cache(maxsize=256)
def _dated(network: Network, expression: str) -> Schedule:
    """Holidays are those of the time zone's country; the sun is that of the middle of the map."""
    step = len(network.points.lat) // 1_000 + 1
    lat, lon = (float(np.median(axis[::step])) for axis in (network.points.lat, network.points.lon))
    place: dict[str, Any] = {"auto_country": False}
    if re.search("sun|dawn|dusk", expression):
        place |= {"coords": (lat, lon), "timezone": ZoneInfo(network.time_zone)}
    if "PH" in expression:
        place["country"] = _holiday_country(network.time_zone)
    periods = open_periods(without_seasons(expression, lat < 0), CALENDAR_WEEKS, **place)
    return _shortest(periods, CALENDAR_WEEKS)


@cache
def country_of(time_zone: str) -> str | None:
    """The ISO code, by the time zone database."""
    table = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"^(\w\w)\t\S+\t{re.escape(time_zone)}\s", table, re.M)
    return found[1] if found else None


def _holiday_country(time_zone: str) -> str | None:
    with suppress(Exception):  # the library's error for a country that it lacks has no public name
        OpeningHours("PH", country=country_of(time_zone))
        return country_of(time_zone)
    return None
