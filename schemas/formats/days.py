"""Reads a delivery days problem from JSON, a planner's table or Cordeau's format, and tabulates a plan."""

import datetime as dt
from pathlib import Path

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.cordeau import is_cordeau, parse_cordeau
from schemas.formats.customer_table import read_week_tables
from schemas.formats.problem_files import is_json, parse_document, text_of
from schemas.formats.vrp.spreadsheets import Tables
from schemas.problems.days import DaysPlan, DaysProblem
from schemas.problems.weekdays import day_name, pattern_name
from schemas.tables.documents import parse_json


def read_days_problem(
    path: Path,
    reading: TableReading | None = None,
    fleet: Path | float | None = None,
    depot: Point | None = None,
    days: int | None = None,
    zone: dt.tzinfo | None = None,
) -> DaysProblem:
    """`fleet`, `depot`, `days` and the road network's `zone` complete a table. Raises InputError."""
    reading = reading or TableReading()
    source = Source.of(path, reading.options.sheet)
    text, name = text_of(source, reading.options), str(path)
    if not (is_json(path, text) or is_cordeau(text)):
        tables = Tables(source, Source.of(fleet) if isinstance(fleet, Path) else fleet, depot, zone)
        return reading.checked(read_week_tables(tables, reading, days))
    if (fleet, depot, days) != (None, None, None) or reading.choices.has_options:
        raise InputError(f"{name}: --vehicles, --capacity, --depot, --days and --column are for a table")
    if not is_json(path, text):
        return parse_cordeau(text, name)
    return parse_document(DaysProblem, parse_json(text, name), name, reading.note)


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
