"""Times as mappers write them, brought into the strict form that the `opening_hours` library reads."""

import re
from calendar import monthrange
from functools import lru_cache

from opening_hours import validate

from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import Ban
from graphstore.network.schedules import open_periods, without_seasons

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MONTH = "(?:" + "|".join(_MONTHS) + ")"
_MONTH_NAME = (
    r"\b(jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])\.?"
)
_DAY_NAME = r"\b(mo|tu|we|th|fr|sa|su)(?:n|e|es|d|u|urs|i|t|dnes|tur)?(?:day)?\b"
_DAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH)"
_TIME = r"(\d{1,2})(?:[:.](\d\d))?(?::\d\d)?"
_DATED_TIME = rf"((?:\d{{4}} )?{_MONTH} \d\d?|{_DAY}) (\d\d:\d\d)"
_WEEKLY = re.compile(r"(?:Mo|Tu|We|Th|Fr|Sa|Su|off|closed|24/7|\d\d:\d\d|[-,; ])+")


@lru_cache(maxsize=1024)
def read_hours(text: str) -> Ban | None:
    """A ban that holds at the times given; None if they cannot be read."""
    expression = _tidied(text)
    if '"' in expression or not expression.isascii() or not validate(without_seasons(expression)):
        return None
    return (
        Ban(periods=open_periods(expression, 1))
        if _WEEKLY.fullmatch(expression)
        else Ban(dates=(expression,))
    )


def older_hours(tags: Tags) -> Ban | None:
    """The times given by the `hour_on`, `day_on` and `date_on` keys; None if there are none to read."""
    starts, ends = (re.findall(_TIME, tags.get(key, "")) for key in ("hour_on", "hour_off"))
    if not ends:  # whole ranges in `hour_on`
        starts, ends = starts[::2], starts[1::2]
    if len(starts) != len(ends) or ("hour_on" in tags and not starts):
        return None
    hours = ",".join(f"{a}:{b or '00'}-{c}:{d or '00'}" for (a, b), (c, d) in zip(starts, ends, strict=True))
    days = "-".join(tags[key][:2] for key in ("day_on", "day_off") if key in tags)
    dates = f"{tags['date_on']} - {tags['date_off']}" if "date_on" in tags and "date_off" in tags else ""
    return read_hours(f"{dates} {days} {hours}") if dates or days or hours else None


def _tidied(text: str) -> str:
    text = " ".join(text.lower().replace("–", "-").split())
    text = re.sub(_DAY_NAME, lambda found: found[1].title(), text)
    text = re.sub(r"\b[ps]h\b", lambda found: found[0].upper(), text)
    text = _tidied_dates(text)
    if re.search(_MONTH, text):  # a bare number is then a day, and not an hour
        text = re.sub(r"\b(\d\d?)[:.](\d\d)(?::\d\d)?\b", r"\1:\2", text)
    else:
        text = re.sub(rf"(?<![\d\[])(?<!week ){_TIME}-{_TIME}(?!\d)", _span, text)
    text = re.sub(r"\b(\d:\d\d)", r"0\1", text)
    text = re.sub(r";(?=\d\d:)", ",", text).strip("; ")  # further hours of the same days
    text = re.sub(rf"(:\d\d|off),(?={_DAY}|{_MONTH})", r"\1, ", text)
    text = re.sub(rf"^([\d:,-]+) ({_DAY}(?:[-,]{_DAY})*)$", r"\2 \1", text)  # the days come last
    return re.sub(rf"^{_DATED_TIME}-{_DATED_TIME}$", _from_moment_to_moment, text)


def _tidied_dates(text: str) -> str:
    text = re.sub(_MONTH_NAME, lambda found: found[1][:3].title(), text).replace("fall", "autumn")
    text = re.sub(
        r"(\d{4})-(0[1-9]|1[0-2])-(\d\d)", lambda m: f"{m[1]} {_MONTHS[int(m[2]) - 1]} {m[3]}", text
    )
    text = re.sub(
        r"\b(\d\d?)\.(0?[1-9]|1[0-2])\.(\d{4})?",
        lambda m: f"{m[1]} {_MONTHS[int(m[2]) - 1]} {m[3] or ''}",
        text,
    )
    text = re.sub(r" ?([-,;]) ?", r"\1", text.strip())
    text = re.sub(rf"({_MONTH} \d\d?): ", r"\1 ", text)
    if re.match(rf"\d\d?\.? ?{_MONTH}", text):  # the day comes first
        text = re.sub(
            rf"(\d\d?)\.? ?({_MONTH})(?: (\d{{4}}))?", lambda m: f"{m[3] or ''} {m[2]} {m[1]}".strip(), text
        )
    text = re.sub(rf"({_MONTH})-(?={_MONTH} \d\d?(?![\d:.]))", r"\1 01-", text)
    return re.sub(
        rf"({_MONTH} \d\d?-)({_MONTH})(?! ?\d\d?(?![\d:.]))",
        lambda m: f"{m[1]}{m[2]} {monthrange(2024, _MONTHS.index(m[2]) + 1)[1]}",
        text,
    )


def _span(found: re.Match[str]) -> str:
    return "{}:{}-{}:{}".format(*found.groups("00"))


def _from_moment_to_moment(found: re.Match[str]) -> str:
    first, start, last, end = found.groups()
    if first == last:
        return f"{first} {start}-{end}"
    return f"{first}-{last}; {first} {start}-24:00; {last} {'off' if end == '00:00' else f'00:00-{end}'}"
