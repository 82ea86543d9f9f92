"""OSM's conditional tags (`no @ (Mo-Fr 07:00-09:00 AND weight>7.5)`) and the older `hour_on` family."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from graphstore.importers.osm import units
from graphstore.importers.osm.reader import Tags
from graphstore.network.rules import ALWAYS, DAY_S, Ban, Periods, merge_periods, other_times

_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = "(?:" + "|".join(_DAYS) + "|ph|sh)"
_TIME = r"(\d{1,2})(?:[:.](\d\d))?(?::\d\d)?"
_SPAN = r"\d[\d:.]*-\d[\d:.]*"
_RULE = re.compile(rf"(?P<days>{_DAY}(?:[-,]{_DAY})*)? ?(?P<times>off|closed|{_SPAN}(?:,{_SPAN})*)?")
_SIZE = re.compile(r"(weight|weightrating|height|width|length)\s*>(=?)\s*(.+)")
_OTHER_USERS = {
    "disabled",
    "emergency",
    "permit_holder",
    "psv",
    "bus",
    "taxi",
    "wet",
    "snow",
    "ice",
    "private",
}
NOT_UNDERSTOOD = "conditions that are not weekly or not understood"


class Condition(NamedTuple):
    """`who` holds the times and vehicles that it covers."""

    value: str
    who: Ban
    for_visitors: bool = False  # it covers only those with business there


def conditions(text: str, skipped: Counter[str]) -> Iterator[Condition]:
    """The parts of a conditional tag that can concern a delivery vehicle. Later ones override earlier."""
    for part in re.split(r";(?=[^();@]*@)", text.lower()) if text else ():
        value, at, clause = (piece.strip() for piece in part.partition("@"))
        terms = re.split(r"\band\b", re.sub(r"[()@]", " ", clause))
        if _OTHER_USERS.isdisjoint(term.strip() for term in terms):
            condition: Condition | None = Condition(value, Ban()) if at else None
            for term in terms:
                condition = condition and _narrow(condition, term.strip())
            if condition:
                yield condition
            else:
                skipped[NOT_UNDERSTOOD] += 1


def _narrow(condition: Condition, term: str) -> Condition | None:
    who = condition.who
    if term in ("destination", "delivery", "customers"):
        return condition._replace(for_visitors=True)
    if term == "hazmat":
        return condition._replace(who=who._replace(hazardous_only=True))
    if size := _SIZE.fullmatch(term):
        is_weight = size[1].startswith("weight")
        limit = units.tonnes(size[3]) if is_weight else units.metres(size[3])
        if limit is None:
            return None
        field = "over_weight_t" if is_weight else f"over_{size[1]}_m"
        return condition._replace(who=with_limit(who, field, limit - 0.001 * bool(size[2])))
    periods = weekly_hours(term)
    return (
        None if periods is None else condition._replace(who=who._replace(periods=both(who.periods, periods)))
    )


def with_limit(ban: Ban, field: str, limit: float) -> Ban:
    return Ban._make((ban._asdict() | {field: limit}).values())


def both(periods: Periods, others: Periods) -> Periods:
    return other_times(merge_periods(other_times(periods) + other_times(others)))


@lru_cache(maxsize=1024)
def without(periods: Periods, others: Periods) -> Periods:
    return both(periods, other_times(others))


def weekly_hours(text: str) -> Periods | None:
    """The weekly subset of `opening_hours`, or None. Holidays count as ordinary days."""
    text = re.sub(r" ?([-,;]) ?", r"\1", " ".join(text.lower().replace("–", "-").split()))
    if text == "24/7":
        return ALWAYS
    week: dict[int, list[tuple[int, int]]] = {}
    for sequence in filter(None, text.split(";")):
        # A rule after a semicolon replaces its days' earlier hours; one after a comma adds to them.
        for position, rule in enumerate(re.split(rf"(?<=[\df]),(?={_DAY})", sequence)):
            found = _RULE.fullmatch(rule)
            spans = _spans(found["times"]) if found else None
            if not found or spans is None:
                return None
            for day in _days(found["days"]):
                adds = spans and (position or not found["days"])
                week[day] = (week.get(day, []) if adds else []) + spans
    if not week:
        return None
    return merge_periods((day * DAY_S + a, day * DAY_S + b) for day, spans in week.items() for a, b in spans)


def older_hours(tags: Tags) -> Periods | None:
    """The times given by `day_on`, `day_off`, `hour_on` and `hour_off`; None if there are none to read."""
    starts, ends = (re.findall(_TIME, tags.get(key, "")) for key in ("hour_on", "hour_off"))
    if not ends:  # whole ranges in `hour_on`
        starts, ends = starts[::2], starts[1::2]
    if len(starts) != len(ends) or ("hour_on" in tags and not starts):
        return None
    hours = ",".join(f"{a}:{b or '00'}-{c}:{d or '00'}" for (a, b), (c, d) in zip(starts, ends, strict=True))
    days = "-".join(tags[key][:2] for key in ("day_on", "day_off") if key in tags)
    return weekly_hours(f"{days} {hours}")


def _days(text: str | None) -> Iterator[int]:
    for part in (text or "mo-su").split(","):
        if part[:2] in _DAYS and part[-2:] in _DAYS:
            first, last = _DAYS.index(part[:2]), _DAYS.index(part[-2:])
            yield from ((first + step) % 7 for step in range((last - first) % 7 + 1))


def _spans(text: str | None) -> list[tuple[int, int]] | None:
    """Seconds since midnight. A span that ends before it starts runs into the next day."""
    if text in ("off", "closed"):
        return []
    spans = []
    for span in (text or "0-24").split(","):
        found = re.fullmatch(f"{_TIME}-{_TIME}", span)
        if not found:
            return None
        hour, minute, end_hour, end_minute = map(int, found.groups("0"))
        if hour > 24 or end_hour > 48 or max(minute, end_minute) > 59:
            return None
        start, end = hour * 3600 + minute * 60, end_hour * 3600 + end_minute * 60
        spans.append((start, end if end > start else end + DAY_S))
    return spans
