"""Turns recurring local hours into the stretches of time that a RoadEvent lists."""

import math
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta, tzinfo

from schemas.errors import InputError
from schemas.messages.periods import MAX_PERIODS
from schemas.tables.times import parse_time_of_day

Span = tuple[float, float]  # Unix seconds
Hours = tuple[float, float]  # seconds after local midnight; an end not after its start is on the next day

ALL_DAY: Hours = (0, 86_400)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
HORIZON_DAYS = 366


def parse_hours(text: str) -> list[Hours]:
    """`08:00-10:00,22:00-05:00`. People write 23:59 for midnight."""
    hours = []
    for part in text.replace(" -", "-").replace("- ", "-").replace(",", " ").split():
        start, dash, end = part.partition("-")
        if not dash:
            raise InputError(f"{part!r} is not a range of hours such as 08:00-10:00")
        hours.append((parse_time_of_day(start), 86_400 if end == "23:59" else parse_time_of_day(end)))
    return hours


def recurring(
    hours_on: Callable[[date], Iterable[Hours]],
    zone: tzinfo,
    within: tuple[float | None, float | None],
    now: float,
) -> list[Span]:
    """A year of the hours that lie `within` a start and an end.

    The year begins yesterday, or at the start if that is later, so the result changes once a day at most.
    """
    start, end = within[0] or 0, within[1] or math.inf
    first = datetime.fromtimestamp(max(start, now), zone).date() - timedelta(days=1)
    spans = []
    for day in (first + timedelta(days=count) for count in range(HORIZON_DAYS)):
        midnight = datetime.combine(day, time(), zone)
        if midnight.timestamp() >= end:
            break
        for opens, closes in hours_on(day):
            # Adding to a local time moves the wall clock, which keeps the hours when the clocks change.
            begins = midnight + timedelta(seconds=opens)
            ends = midnight + timedelta(seconds=closes if closes > opens else closes + 86_400)
            spans.append((max(begins.timestamp(), start), min(ends.timestamp(), end)))
        if len(spans) > 10 * MAX_PERIODS:
            break
    return merged(spans)


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sorted and disjoint, and no more than an event may hold."""
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        else:
            result.append((start, end))
    return result[:MAX_PERIODS]


def without(spans: list[Span], exceptions: Iterable[Span]) -> list[Span]:
    for cut_start, cut_end in exceptions:
        before = [(start, min(end, cut_start)) for start, end in spans]
        spans = merged(before + [(max(start, cut_end), end) for start, end in spans])
    return spans
