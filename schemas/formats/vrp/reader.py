"""Reads a routing problem from a file, telling the format by its content."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from schemas.base import Point
from schemas.errors import InputError
from schemas.formats.vrp.spreadsheets import read_sheets
from schemas.formats.vrp.timed_benchmarks import is_timed_benchmark, read_timed_benchmark
from schemas.formats.vrp.vroom import VroomInput, is_vroom
from schemas.formats.vrp.vrplib_files import is_solomon, is_vrplib, read_benchmark
from schemas.problems.vrp import VrpProblem
from schemas.tables.documents import parse_json
from schemas.tables.options import DETECT, ReadOptions
from schemas.tables.text import decode, read_bytes, suffix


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
    data, name = read_bytes(path), str(path)
    is_workbook = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    text = "" if is_workbook else decode(data, name, options.encoding)
    is_json = suffix(path) == ".json" or text.lstrip().startswith("{")
    if not (is_json or is_vrplib(text) or is_solomon(text)):
        return ProblemFile(read_sheets(path, fleet, depot, options, zone, warn)[0])
    if fleet is not None or depot is not None:
        raise InputError(f"{name}: --vehicles, --capacity and --depot are for a table of orders")
    if not is_json:
        return ProblemFile(read_benchmark(text, name))
    document = parse_json(text, name)
    if isinstance(document, dict) and is_vroom(document):
        source = VroomInput.parse(document, name)
        return ProblemFile(source.problem(name), source)
    if isinstance(document, dict) and is_timed_benchmark(document):
        return ProblemFile(read_timed_benchmark(document, path))
    problem = VrpProblem.parse(document, name)
    if unknown := sorted(set(unknown_fields(document, problem)) - {"depot", "matrix"}):
        warn(f"{name}: fields not used: {', '.join(unknown)}")
    return ProblemFile(problem)


def unknown_fields(written: Any, parsed: Any) -> Iterator[str]:
    """A misspelt limit would otherwise be dropped without a word."""
    if isinstance(written, dict) and isinstance(parsed, BaseModel):
        for key, value in written.items():
            if key in type(parsed).model_fields:
                yield from (f"{key}.{name}" for name in unknown_fields(value, getattr(parsed, key)))
            else:
                yield key
    elif isinstance(written, list) and isinstance(parsed, list) and written and isinstance(written[0], dict):
        for pair in zip(written, parsed, strict=True):
            yield from unknown_fields(*pair)
