"""Dates, times of day and durations, as people write them. Errors give the cause; callers add the place."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from schemas.tables.numbers import parse_number
from schemas.tables.options import DateOrder, DecimalMark

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)

_YEAR_2200_S = 7_258_118_400
_SPREADSHEET_EPOCH = datetime.fromisoformat("1899-12-30")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_DAY, _MONTH, _YEAR = (
    r"(?P<day>\d\d?)(st|nd|rd|th)?",
    r"(?P<month>[a-z]{3,9})",
    r"(?P<year>\d{4}|\d\d)(?![\d:])",
)
_SPELLED = [
    re.compile(r"[-/., ]*".join(parts)) for parts in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY + r"\b", _YEAR))
]
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?)? *(?:([ap])\.? ?m?\.?|h|hrs|uhr)?", re.ASCII
)
_OFFSET = re.compile(r" *(?:z|utc|gmt|(?:utc|gmt)? ?([+-])(\d\d?):?(\d\d)?)$")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) *([a-z]*)\.?[ ,]*")
_UNITS_S = {
    **dict.fromkeys(("d", "day", "days"), 86_400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hora", "horas", "std", "heures", "ore"), 3_600),
    **dict.fromkeys(("m", "min", "mins", "mn", "minute", "minutes", "minutos", "minuten", "minuti"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "seg", "sek"), 1),
}


def find_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{name!r} is not a time zone; use a name such as Europe/Lisbon or UTC") from None


def orders_shown(cells: Iterable[str]) -> set[DateOrder]:
    """The orders that the cells prove: `13/02/2026` proves the day first, `01/02/2026` nothing."""
    shown: set[DateOrder] = set()
    for cell in cells:
        found = _YEAR_LAST.match(_WEEKDAY.sub("", cell.strip().lower()))
        if found and max(int(found[1]), int(found[3])) > 12:
            shown.add("dmy" if int(found[1]) > 12 else "mdy")
    return shown


def parse_date(text: str, order: DateOrder | None = None) -> date:
    return _parse_written(text, order).date()


def parse_time(
    text: str, zone: tzinfo | None = None, order: DateOrder | None = None, day: date | None = None
) -> float:
    """Unix seconds. `zone` serves a time that has no offset, and `day` a bare time of day."""
    if day and is_time_of_day(text):
        moment = datetime.combine(day, datetime.min.time()) + timedelta(seconds=parse_time_of_day(text))
    else:
        moment = _parse_written(text, order)
    if not 1970 <= moment.year < 2200:
        raise InputError(f"{text!r} is not between the years 1970 and 2200")
    if moment.tzinfo:
        return moment.timestamp()
    if zone is None:
        raise InputError(
            f"{text!r} names no time zone; add an offset such as Z or +01:00, or pass --time-zone"
        )
    first, second = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first != second:
        fault = "comes twice" if first < second else "does not exist"
        raise InputError(f"{text!r} {fault} in {zone}, because the clocks change; add its UTC offset")
    return first


def _parse_written(text: str, order: DateOrder | None) -> datetime:
    try:
        if re.fullmatch(r"(\d{5}|\d{9,13}|\d{16})([.,]\d+)?", text):
            return _from_count(float(text.replace(",", ".")))
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            day, rest = _split_date(text, order)
        rest = re.sub(r"^(t|,? *(at|-)? +|,)", "", rest)
        zone = None
        if offset := _OFFSET.search(rest):
            shift = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
            zone, rest = timezone(-shift if offset[1] == "-" else shift), rest[: offset.start()]
        seconds = parse_time_of_day(rest) if rest else 0
        return datetime.combine(day, datetime.min.time(), zone) + timedelta(seconds=seconds)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a date that exists") from None


def _from_count(count: float) -> datetime:
    """A spreadsheet's days, or Unix seconds, milliseconds or microseconds, which their size tells apart."""
    if count < 100_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(count * 86_400))
    while count >= _YEAR_2200_S:
        count /= 1000
    return datetime.fromtimestamp(count, UTC)


def _split_date(text: str, order: DateOrder | None) -> tuple[date, str]:
    """The date that the text starts with, and what follows it."""
    lower = _WEEKDAY.sub("", " ".join(text.lower().split()))
    if found := _YEAR_FIRST.match(lower):
        year, month, day = map(int, found.groups())
    elif found := _YEAR_LAST.match(lower):
        day, month, year = map(int, found.group(1, 3, 4))
        if order is None and found[2] != "." and day != month and max(day, month) <= 12:
            raise InputError(f"{text!r} may have the day or the month first; pass --date-order dmy or mdy")
        if order == "mdy" or (order is None and month > 12):
            day, month = month, day
    elif found := _SPELLED[0].match(lower) or _SPELLED[1].match(lower):
        year, day = int(found["year"]), int(found["day"])
        month = next((n for n, name in enumerate(MONTHS, 1) if name.startswith(found["month"])), 0)
    else:
        raise InputError(f"{text!r} is not a date; write it as 2026-03-31 or 2026-03-31 14:30")
    if year < 100:
        year += 2000 if year < 70 else 1900
    return date(year, month, day), lower[found.end() :]


def is_time_of_day(text: str) -> bool:
    """Whether the text is shaped like a time with no date."""
    return _CLOCK.fullmatch(" ".join(text.lower().split())) is not None


def parse_time_of_day(text: str) -> float:
    """Seconds after midnight, from `8:30`, `08:30:15`, `8h30`, `0830`, `8 pm` or `24:00`."""
    found = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if found and not re.fullmatch(r"0\.\d+", text):  # that may be a spreadsheet's fraction of a day
        hour, minute, second = (float((part or "0").replace(",", ".")) for part in found.group(1, 2, 3))
        valid = minute < 60 and second < 60 and (not found[4] or 1 <= hour <= 12)
        if found[4]:
            hour = hour % 12 + (12 if found[4] == "p" else 0)
        if valid and (seconds := hour * 3600 + minute * 60 + second) <= 86_400:
            return seconds
    raise InputError(f"{text!r} is not a time of day; write it as 14:30")


def parse_duration(text: str, unit_s: float = 1, mark: DecimalMark | None = None) -> float:
    """Seconds, from `1:30` (hours first), `0:01:30`, `1h30`, `15 min`, `PT15M`, or a number of `unit_s`."""
    lower = text.lower()
    if found := re.fullmatch(r"(\d{1,6})[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", lower):
        return int(found[1]) * 3600 + int(found[2]) * 60 + float(found[3] or 0)
    if re.fullmatch(r"p(\d+d)?(t[\d.hms]+)?", lower):
        lower = lower[1:].replace("t", "")
    amounts = _AMOUNT.findall(lower) if len(lower) < 100 and not _AMOUNT.sub("", lower) else []
    if amounts and all(unit in _UNITS_S for _, unit in amounts):
        return sum(parse_number(amount, mark) * _UNITS_S[unit] for amount, unit in amounts)
    if re.search(r"[a-df-z:]", text.lower()):
        raise InputError(f"{text!r} is not a duration; write it as 15 min, 1h30 or 0:15:00")
    if (seconds := parse_number(text, mark) * unit_s) < 0:
        raise InputError(f"{text!r} is negative")
    return seconds
