"""Durations, times and lists as a dispatcher reads them."""

import datetime as dt
from collections.abc import Sequence

from schemas.problems.vrp_resolved import Scenario

_NAMES_SHOWN = 5


def span(seconds: float) -> str:
    """Such as "40 s", "25 min" or "12 h 39 min"."""
    if seconds < 600 and (seconds < 60 or round(seconds) % 60):
        return f"{seconds:.1f} s" if seconds < 1 else f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join([f"{hours} h"] * bool(hours) + [f"{minutes} min"] * bool(minutes))


def clock(scenario: Scenario, time: float) -> str:
    """The time of day, or the number itself in a problem that has no date."""
    if scenario.date is None:
        return f"{time:.10g}"
    return f"{dt.datetime.fromtimestamp(time, scenario.zone):%H:%M}"


def some_of(names: Sequence[object]) -> str:
    """The first few, and how many more."""
    more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
    return ", ".join(map(str, names[:_NAMES_SHOWN])) + more
