"""Cordeau's files for the period vehicle routing problem, with time windows (type 5) or without (type 1).

After `type vehicles customers days` comes `duration capacity` for each day, and then the depot and the
customers as `id x y service demand visits count pattern... [ready due]`. A pattern's highest bit is day 1.
"""

import math
import re
from typing import Any

from schemas.errors import InputError
from schemas.problems.days import DaysProblem
from schemas.problems.weekdays import MAX_DAYS

_PERIODIC, _WITH_WINDOWS = 1, 5


def is_cordeau(text: str) -> bool:
    return re.match(r"\s*\d+([ \t]+\d+){3}[ \t]*\n", text) is not None


def parse_cordeau(text: str, name: str) -> DaysProblem:
    """`text` has passed `is_cordeau`."""
    numbered = enumerate(text.split("\n"), 1)
    lines = [(f"{name}, line {number}", line.split()) for number, line in numbered if line.strip()]
    kind, vehicles, customers, days = map(int, _numbers(*lines[0], least=4))
    if kind not in (_PERIODIC, _WITH_WINDOWS):
        raise InputError(f"{lines[0][0]}: type {kind} is not a period problem, which is type 1 or 5")
    if not 1 <= days <= MAX_DAYS:
        raise InputError(f"{lines[0][0]}: the period must have 1 to {MAX_DAYS} days")
    if len(lines) != (expected := days + customers + 2):
        raise InputError(f"{name}: its first line asks for {expected} lines, and it has {len(lines)}")
    days_by_limits: dict[tuple[float, ...], list[int]] = {}
    for day in range(1, days + 1):
        days_by_limits.setdefault(tuple(_numbers(*lines[day], least=2)[:2]), []).append(day)
    fleet = [
        {"count": vehicles, "max_duration_s": duration or None, "capacity": capacity, "days": working}
        for (duration, capacity), working in days_by_limits.items()
    ]
    depot, *places = (_place(*line, days, kind == _WITH_WINDOWS) for line in lines[days + 1 :])
    problem = {"days": days, "depot": depot | {"id": "depot"}, "vehicles": fleet, "customers": places}
    return DaysProblem.parse(problem, name)


def _numbers(place: str, words: list[str], least: int) -> list[float]:
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) < least or not all(map(math.isfinite, numbers)):
        raise InputError(f"{place}: expected {least} numbers or more, found {' '.join(words)[:60]!r}")
    return numbers


def _place(place: str, words: list[str], days: int, windows: bool) -> dict[str, Any]:
    number, x, y, service, demand, _, count, *rest = _numbers(place, words, least=7)
    if len(rest) != count + 2 * windows or count < 0:
        raise InputError(f"{place}: expected {count:g} patterns{' and a time window' * windows}")
    masks = rest[: int(count)]
    if not all(mask.is_integer() and 0 < mask < 2**days for mask in masks):
        raise InputError(f"{place}: each pattern must be a whole number from 1 to {2**days - 1}")
    patterns = [[day for day in range(1, days + 1) if int(mask) >> (days - day) & 1] for mask in masks]
    fields = {
        "id": int(number),
        "x": x,
        "y": y,
        "service_s": service,
        "quantity": demand,
        "patterns": patterns,
    }
    return fields | ({"ready": rest[-2], "due": rest[-1]} if windows else {})
