"""Reads a routing problem from a file, telling the format by its content."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.columns.reading import Source, TableReading
from schemas.formats.problem_files import is_json, parse_document, text_of
from schemas.formats.vrp.spreadsheets import Tables, read_tables
from schemas.formats.vrp.timed_benchmarks import is_timed_benchmark, read_timed_benchmark
from schemas.formats.vrp.vroom import VroomInput, is_vroom, parse_vroom
from schemas.formats.vrp.vrplib_files import is_solomon, is_vrplib, read_benchmark
from schemas.problems.vrp import VrpProblem
from schemas.tables.documents import parse_json


@dataclass(frozen=True)
class ProblemFile:
    """`vroom` is the original of a problem that came in VROOM's format."""

    problem: VrpProblem
    vroom: VroomInput | None = None


def read_problem(
    path: Path,
    reading: TableReading | None = None,
    fleet: Path | float | None = None,
    depot: Point | None = None,
    zone: dt.tzinfo | None = None,
) -> ProblemFile:
    """`fleet`, `depot` and the road network's `zone` complete a table of orders. Raises InputError."""
    reading = reading or TableReading()
    source = Source.of(path, reading.options.sheet)
    text, name = text_of(source, reading.options), str(path)
    if not (is_json(path, text) or is_vrplib(text) or is_solomon(text)):
        tables = Tables(source, Source.of(fleet) if isinstance(fleet, Path) else fleet, depot, zone)
        return ProblemFile(reading.checked(read_tables(tables, reading)).problem)
    if fleet is not None or depot is not None or reading.choices.has_options:
        raise InputError(f"{name}: --vehicles, --capacity, --depot and --column are for a table of orders")
    if not is_json(path, text):
        return ProblemFile(read_benchmark(text, name))
    document = parse_json(text, name)
    if isinstance(document, dict) and is_vroom(document):
        vroom = parse_vroom(document, name, reading.note)
        return ProblemFile(vroom.problem(name), vroom)
    if isinstance(document, dict) and is_timed_benchmark(document):
        return ProblemFile(read_timed_benchmark(document, path))
    return ProblemFile(parse_document(VrpProblem, document, name, reading.note))
