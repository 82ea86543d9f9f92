"""Days as planners write them ("Mon+Thu"), and the patterns that a frequency allows. Day 1 is a Monday."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

MAX_DAYS = 14

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
_NAMES = {
    "en": "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "pt": "segundas tercas quartas quintas sextas sabados domingos",
    "es": "lunes martes miercoles jueves viernes sabados domingos",
    "de": "montags dienstags mittwochs donnerstags freitags samstags sonntags",
    "fr": "lundis mardis mercredis jeudis vendredis samedis dimanches",
    "it": "lunedi martedi mercoledi giovedi venerdi sabato domenica",
}
LANGUAGES = frozenset(_NAMES)
_AND = r"[+,;/& ]|\b(?:and|e|y|und|et)\b"
_TO = r" ?[-–] ?| (?:to|a|al|ate|bis|au) "

Pattern = tuple[int, ...]
"""The numbers of a customer's delivery days, rising."""


def _readings(word: str) -> dict[str, Weekday]:
    """By language. A name may be cut to two letters or more, and Portuguese counts from `2ª` to `6ª`."""
    if re.fullmatch("[2-6]a", word):
        return {"pt": WEEKDAYS[int(word[0]) - 2]}
    readings = {}
    for language, names in _NAMES.items():
        days = [day for name, day in zip(names.split(), WEEKDAYS, strict=True) if name.startswith(word)]
        if len(days) == 1 and len(word) >= 2:
            readings[language] = days[0]
    return readings


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", " ".join(text.lower().split()))
    return re.sub(r"[- ]feiras?|\.(?!\d)|[\u0300-\u036f]", "", letters)


def languages_of(texts: Iterable[str]) -> frozenset[str]:
    """Those that have every day named: `Do` is Thursday beside `Di`, and Sunday beside `Lu`."""
    words = {word for text in texts for word in re.findall(r"\w+", _folded(text))}
    return LANGUAGES.intersection(*filter(None, map(_readings, words))) or LANGUAGES


def parse_day(text: str, languages: frozenset[str] = LANGUAGES) -> int | Weekday:
    """A day's number, or its name in English, Portuguese, Spanish, German, French or Italian."""
    word = _folded(text)
    if word.isdecimal() and len(word) <= 2 and 1 <= int(word) <= MAX_DAYS:
        return int(word)
    days = {day for language, day in _readings(word).items() if language in languages}
    if len(days) > 1:
        raise ValueError(f"{text.strip()!r} may be {' or '.join(sorted(days))}; write more of its name")
    if not days:
        raise ValueError(f"{text.strip()[:40]!r} is not a day; write Mon to Sun, or 1 to {MAX_DAYS}")
    return days.pop()


def parse_days(text: str, languages: frozenset[str] = LANGUAGES) -> list[int | Weekday]:
    """`Mon+Thu`, `mon, thu`, `Mon/Thu`, `1 & 4`, or a range such as `Mon-Fri`."""
    days: list[int | Weekday] = []
    languages = (languages & languages_of([text])) or languages_of([text])
    ranges = re.sub(_TO, "-", re.sub(r"^(from|de|von|du|dal?) ", "", _folded(text)))
    for part in filter(None, re.split(_AND, ranges)):
        ends = [parse_day(end, languages) for end in part.split("-")]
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
