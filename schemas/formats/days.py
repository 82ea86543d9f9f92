"""Reads a delivery days problem from JSON, a planner's table or Cordeau's format, and tabulates a plan."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.cordeau import is_cordeau, parse_cordeau
from schemas.formats.problem_files import is_json, parse_document, text_of
from schemas.formats.vrp.spreadsheets import read_sheets
from schemas.problems.days import MAX_FLEET, Customer, DaysPlan, DaysProblem, WeekVehicle
from schemas.problems.vrp import Order, VrpProblem
from schemas.problems.weekdays import WEEKDAYS, Weekday, day_name, numbered, parse_days, pattern_name
from schemas.tables.documents import parse_json
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.reader import Columns
from schemas.tables.table import Row

_CUSTOMER_COLUMNS: Columns = {
    "patterns": ("pattern", "days", "allowed_days", "allowed_patterns", "delivery_days", "day_patterns"),
    "frequency": ("freq", "visits", "visits_per_week", "deliveries_per_week", "times_per_week"),
    "min_spacing_days": ("min_spacing", "spacing", "spacing_days", "min_gap", "min_gap_days"),
    "closed_days": ("closed", "closed_on"),
    "current_days": ("current", "current_pattern", "today", "todays_days"),
}
_VEHICLE_COLUMNS: Columns = {"days": ("working_days", "work_days", "available", "available_days")}
_FREQUENCY = re.compile(
    r"(?:[x×] ?)?(\d{1,2}|once|twice)(?:[.,]0+)? ?(?:[x×]|times)?( ?(?:/|a|per)? ?(?:week|wk)(?:ly)?)?"
)
_WORDS = {"weekly": "1x a week", "once": "1", "twice": "2"}
_USUAL_DAYS = 5


def read_days_problem(
    path: Path,
    options: ReadOptions = DETECT,
    fleet: Path | float | None = None,
    depot: Point | None = None,
    days: int | None = None,
    warn: Callable[[str], None] = lambda text: None,
) -> DaysProblem:
    """`fleet`, `depot` and `days` complete a table of customers. Raises InputError."""
    text, name = text_of(path, options), str(path)
    if not (is_json(path, text) or is_cordeau(text)):
        sheets = read_sheets(path, fleet, depot, options, dt.UTC, warn, _CUSTOMER_COLUMNS, _VEHICLE_COLUMNS)
        return _from_sheets(*sheets, days, name)
    if (fleet, depot, days) != (None, None, None):
        raise InputError(f"{name}: --vehicles, --capacity, --depot and --days are for a table of customers")
    if not is_json(path, text):
        return parse_cordeau(text, name)
    return parse_document(DaysProblem, parse_json(text, name), name, warn)


def _from_sheets(
    routing: VrpProblem,
    customer_rows: Sequence[Row],
    vehicle_rows: Sequence[Row],
    days: int | None,
    name: str,
) -> DaysProblem:
    if vehicle_rows:
        vehicles = [
            WeekVehicle.parse(dict(vehicle) | {"days": _days(row, "days") or None}, row.place)
            for vehicle, row in zip(routing.vehicles, vehicle_rows, strict=True)
        ]
    else:
        vehicles = [WeekVehicle.parse(dict(v) | {"count": min(v.count, MAX_FLEET)}) for v in routing.vehicles]
    if days is None:
        named = [day for vehicle in vehicles for day in vehicle.days or []]
        for row in customer_rows:
            named += _days(row, "current_days")
            named += [day for pattern in _patterns(row) for day in pattern]
        days = max((_USUAL_DAYS, *numbered(named, 1)))
    customers = [
        _customer(order, row, number, days)
        for number, (order, row) in enumerate(zip(routing.orders, customer_rows, strict=True), 1)
    ]
    return DaysProblem.parse(
        {"days": days, "depots": routing.depots, "vehicles": vehicles, "customers": customers}, name
    )


def _customer(order: Order, row: Row, number: int, days: int) -> Customer:
    for field in order.model_fields_set - set(Customer.model_fields) - {"description"}:
        if getattr(order, field):
            raise row.error(f"{field} is not honoured when planning delivery days")
    patterns, closed = _patterns(row), _days(row, "closed_days")
    column = "frequency" if patterns or row.has("frequency") else "patterns"
    frequency = row.parse(column, lambda text: _frequency(text, days, closed)) if row.has(column) else None
    if frequency and len(patterns) == 1 and len(allowed := numbered(patterns[0], days)) > frequency:
        # "Mon-Thu" beside "2x" names the days to choose from.
        patterns, closed = (
            [],
            [day for day in range(1, days + 1) if day not in allowed or day in numbered(closed, days)],
        )
    entry: dict[str, Any] = dict(order) | {
        "id": number if order.id is None else order.id,
        "patterns": patterns,
        "frequency": frequency,
        "min_spacing_days": row.integer("min_spacing_days") if row.has("min_spacing_days") else None,
        "closed_days": closed,
        "current_days": _days(row, "current_days"),
    }
    return Customer.parse(entry, row.place)


def _days(row: Row, column: str) -> list[int | Weekday]:
    return row.parse(column, parse_days) if row.has(column) else []


def _patterns(row: Row) -> list[list[int | Weekday]]:
    """`Mon+Thu or Tue+Fri`. A comma, semicolon or slash also means "or", where a plus joins the days."""
    text = " ".join(row.text("patterns", "").lower().split())
    if text.isdecimal():
        raise row.error(
            f"{text!r} could be a day or a frequency; write {text}x, or the day's name", "patterns"
        )
    if text in (*_WORDS, "daily") or _FREQUENCY.fullmatch(text):
        return []
    between = r"\||\bor\b" + "|[,;/]" * ("+" in text)
    return row.parse(
        "patterns", lambda _: [parse_days(part) for part in re.split(between, text) if part.strip()], []
    )


def _frequency(text: str, days: int, closed: list[int | Weekday]) -> int:
    words = " ".join(text.lower().split())
    if words == "daily":
        return len(set(range(1, days + 1)) - set(numbered(closed, days)))
    found = _FREQUENCY.fullmatch(_WORDS.get(words, words))
    if not found:
        raise ValueError(f"{text[:40]!r} is not a frequency; write 2, 2x or 2x a week")
    weeks = -(-days // len(WEEKDAYS)) if found[2] else 1
    return int(_WORDS.get(found[1], found[1])) * weeks


def customer_table(plan: DaysPlan) -> tuple[list[str], list[list[object]]]:
    """A row for each customer, with the vehicle that visits it under each day."""
    period = len(plan.days)
    vehicles = [
        {str(stop): route.vehicle for route in day.routes for stop in route.stops} for day in plan.days
    ]
    header = ["customer", *(day_name(day.day, period) for day in plan.days), "days"]
    rows = []
    for row in plan.customers:
        by_day = (
            vehicles[day].get(str(row.id), "unassigned" if day + 1 in row.days else None)
            for day in range(period)
        )
        cells: list[object] = [row.id, *by_day, pattern_name(row.days, period)]
        if plan.comparison:
            moved = row.current_days not in (None, row.days)
            cells += [pattern_name(row.current_days or [], period), "yes" if moved else None]
        rows.append(cells)
    return header + ["current_days", "moved"] * bool(plan.comparison), rows
