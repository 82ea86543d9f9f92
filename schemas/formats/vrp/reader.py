"""Reads a routing problem from a file, telling the format by its content."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.problem_files import is_json, parse_document, text_of
from schemas.formats.vrp.spreadsheets import read_sheets
from schemas.formats.vrp.timed_benchmarks import is_timed_benchmark, read_timed_benchmark
from schemas.formats.vrp.vroom import VroomInput, is_vroom
from schemas.formats.vrp.vrplib_files import is_solomon, is_vrplib, read_benchmark
from schemas.problems.vrp import VrpProblem
from schemas.tables.documents import parse_json
from schemas.tables.options import DETECT, ReadOptions


@dataclass(frozen=True)
class ProblemFile:
    """`vroom` is the original of a problem that came in VROOM's format."""

    problem: VrpProblem
    vroom: VroomInput | None = None


def read_problem(
    path: Path,
    options: ReadOptions = DETECT,
    fleet: Path | float | None = None,
    depot: Point | None = None,
    zone: dt.tzinfo = dt.UTC,
    warn: Callable[[str], None] = lambda text: None,
) -> ProblemFile:
    """`fleet`, `depot` and `zone` complete a table of orders. Raises InputError."""
    text, name = text_of(path, options), str(path)
    if not (is_json(path, text) or is_vrplib(text) or is_solomon(text)):
        return ProblemFile(read_sheets(path, fleet, depot, options, zone, warn)[0])
    if fleet is not None or depot is not None:
        raise InputError(f"{name}: --vehicles, --capacity and --depot are for a table of orders")
    if not is_json(path, text):
        return ProblemFile(read_benchmark(text, name))
    document = parse_json(text, name)
    if isinstance(document, dict) and is_vroom(document):
        source = VroomInput.parse(document, name)
        return ProblemFile(source.problem(name), source)
    if isinstance(document, dict) and is_timed_benchmark(document):
        return ProblemFile(read_timed_benchmark(document, path))
    return ProblemFile(parse_document(VrpProblem, document, name, warn))
