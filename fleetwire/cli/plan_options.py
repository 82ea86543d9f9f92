"""The options that the `plan` commands share, and how they win over a problem's file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

if TYPE_CHECKING:
    from schemas.base import Model, Point

Problem = TypeVar("Problem", bound="Model")

TABLE_PANEL, SEARCH_PANEL = "With CSV or Excel", "Search"
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

Network = Annotated[
    Path | None, typer.Option("--network", help="The network folder, for places given by lat and lon.")
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", help="Seconds, travel times included and compiling excluded.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, max=2**63 - 1, help="For the random choices.")]
Threads = Annotated[int, typer.Option("--threads", min=1, max=256, help="Cores to search on.")]
SaveProblem = Annotated[
    Path | None, typer.Option("--save-problem", help="Write the problem as JSON, as a job takes it.")
]
Vehicles = Annotated[
    Path | None, typer.Option("--vehicles", help="A table of vehicles.", rich_help_panel=TABLE_PANEL)
]
Capacity = Annotated[
    float | None,
    typer.Option(
        "--capacity", min=0, help="Or: as many vehicles as needed, this large.", rich_help_panel=TABLE_PANEL
    ),
]
Depot = Annotated[
    str | None, typer.Option("--depot", metavar="LAT,LON", help="The depot.", rich_help_panel=TABLE_PANEL)
]
Iterations = Annotated[
    int | None,
    typer.Option(
        "--iterations", help="Stop after so many; a seed then repeats.", rich_help_panel=SEARCH_PANEL
    ),
]
METHOD = typer.Option("--method", help="The solver.", rich_help_panel=SEARCH_PANEL)


def out(suffixes: Sequence[str]) -> Any:
    return typer.Option("--out", help=f"Write the plan: {' '.join(suffixes)}. Repeatable.")


def check_outputs(paths: Sequence[Path], suffixes: Sequence[str]) -> None:
    """Refuse before the search what could not be written after it."""
    from schemas.errors import InputError

    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"--out {path}: the name must end in one of {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise InputError(f"--out {path}: there is no folder {path.parent}")


def fleet(vehicles: Path | None, capacity: float | None) -> Path | float | None:
    from schemas.errors import InputError

    if vehicles and capacity is not None:
        raise InputError("give --vehicles or --capacity, not both")
    return vehicles or (None if capacity is None else float(capacity))


def parse_depot(text: str | None) -> "Point | None":
    from schemas.base import Point

    if text is None:
        return None
    return Point.parse(dict(zip(("lat", "lon"), text.split(",", 1), strict=False)), "--depot")


def amended(problem: Problem, fields: Mapping[str, Any], solver: Mapping[str, Any]) -> Problem:
    """A value of None changes nothing. Raises InputError."""
    document = dict(problem) | _given(fields)
    return problem.parse(document | {"solver": dict(document["solver"]) | _given(solver)}, "options")


def with_stopping(problem: Problem, time_limit: float | None, **counts: int | None) -> Problem:
    """With these counts of iterations. A time limit drops those that the problem's file gives."""
    if time_limit is None and not _given(counts):
        return problem
    document = dict(problem)
    dropped = {} if time_limit is None else dict.fromkeys(counts)
    return problem.parse(
        document | {"solver": dict(document["solver"]) | dropped | _given(counts)}, "options"
    )


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
