"""Days as planners write them ("Mon+Thu"), and the patterns that a frequency allows. Day 1 is a Monday."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

MAX_DAYS = 14

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

Pattern = tuple[int, ...]
"""The numbers of a customer's delivery days, rising."""


def parse_day(text: str) -> int | Weekday:
    """A day's number, or an English name cut to two letters or more."""
    word = text.strip().rstrip(".").lower()
    if word.isdecimal() and len(word) <= 2 and 1 <= int(word) <= MAX_DAYS:
        return int(word)
    for name, weekday in zip(_FULL_NAMES, WEEKDAYS, strict=True):
        if len(word) >= 2 and f"{name}s".startswith(word):
            return weekday
    raise ValueError(f"{text.strip()[:40]!r} is not a day; write Mon to Sun, or 1 to {MAX_DAYS}")


def parse_days(text: str) -> list[int | Weekday]:
    """`Mon+Thu`, `mon, thu`, `Mon/Thu`, `1 & 4`, or a range such as `Mon-Fri`."""
    days: list[int | Weekday] = []
    ranges = re.sub(r" ?[-–] ?| to ", "-", " ".join(text.lower().split()))
    for part in filter(None, re.split(r"[+,;/& ]|\band\b", ranges)):
        ends = [parse_day(end) for end in part.split("-")]
        days += _between(*ends) if len(ends) == 2 else ends
    return days


def _between(first: int | Weekday, last: int | Weekday) -> list[int | Weekday]:
    if isinstance(first, int) and isinstance(last, int) and first <= last:
        return list(range(first, last + 1))
    if isinstance(first, str) and isinstance(last, str):
        start = WEEKDAYS.index(first)
        return [WEEKDAYS[(start + step) % 7] for step in range((WEEKDAYS.index(last) - start) % 7 + 1)]
    raise ValueError(f"{first}-{last} is not a range of days")


def _read_day(value: Any) -> int | Weekday:
    return parse_day(str(value))


def _read_days(value: Any) -> Any:
    return parse_days(str(value)) if isinstance(value, str | int) else value


Day = Annotated[int | Weekday, BeforeValidator(_read_day)]
Days = Annotated[
    list[Day],
    Field(max_length=MAX_DAYS, description='Such as [1, 4] or "Mon+Thu". A name means that day of each week'),
    BeforeValidator(_read_days, json_schema_input_type=list[int | str] | str),
]


def numbered(days: Iterable[int | Weekday], period: int) -> Pattern:
    """The numbers of those days. Any that lies beyond the period is there once."""
    numbers: set[int] = set()
    for day in days:
        first = day if isinstance(day, int) else WEEKDAYS.index(day) + 1
        numbers.update([first], () if isinstance(day, int) else range(first, period + 1, 7))
    return tuple(sorted(numbers))


def day_name(day: int, period: int) -> str:
    return WEEKDAYS[day - 1] if period <= 7 else f"{WEEKDAYS[(day - 1) % 7]} {day}"


def pattern_name(days: Iterable[int], period: int) -> str:
    return "+".join(day_name(day, period) for day in days)


def spacing(pattern: Pattern, period: int) -> int:
    """The fewest days from one visit to the next, where the plan repeats after whole weeks."""
    cycle = -(-period // 7) * 7
    return min(later - day for day, later in pairwise([*pattern, pattern[0] + cycle]))


@lru_cache(maxsize=256)
def spaced_patterns(open_days: Pattern, visits: int, least: int | None, period: int) -> tuple[Pattern, ...]:
    """With no `least` spacing, visits avoid consecutive days if they can."""
    patterns = tuple(combinations(open_days, visits))
    spaced = tuple(pattern for pattern in patterns if spacing(pattern, period) >= (least or 2))
    return spaced if spaced or least else patterns
