"""What the commands that learn and check travel times share: options, a progress bar, and counts."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fleetwire.cli.routing import read_class, read_duration
from fleetwire.cli.terminal import note, print_table, progress

if TYPE_CHECKING:
    from graphstore.learning.drives import DriveReader, Tally
    from graphstore.network.model import Network
    from schemas.tables.options import ReadOptions

_BAR_CELLS = 24
_SHORTEST_STOP_S = 20

LogsArgument = Annotated[
    list[Path], typer.Argument(help="Tables of vehicle_id, time, lat, lon and perhaps trip_id; or GPX.")
]
DriverClassOption = Annotated[
    str,
    typer.Option("--class", help="The class of the vehicles for which no vehicle_class column names one."),
]
StopOption = Annotated[
    str, typer.Option("--stop-after", help="A vehicle that stands this long is at a stop, not in traffic.")
]


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yield `show(stage, share done)`."""
    with progress() as show:

        def bar(stage: str, done: float) -> None:
            cells = round(done * _BAR_CELLS)
            show(stage, f"[{'#' * cells:{_BAR_CELLS}}] {done:.0%}" if done and sys.stderr.isatty() else "")

        yield bar


def drive_reader(
    network: "Network",
    files: list[Path],
    options: "ReadOptions",
    vehicle_class: str,
    stop_after: str,
    show: Callable[[str, float], None],
) -> "DriveReader":
    """Raises for whatever can be known to be wrong before the long work begins."""
    from graphstore.learning.drives import DriveReader
    from schemas.errors import InputError

    if not network.has_coordinates:
        raise InputError("the network has no coordinates, so no drive can be laid on it")
    if (stop_s := read_duration(stop_after, "--stop-after")) < _SHORTEST_STOP_S:
        raise InputError(
            f"--stop-after: give at least {_SHORTEST_STOP_S} s; a shorter stand is any red light"
        )
    for file in files:
        file.open("rb").close()
    return DriveReader(options, network.time_zone, read_class(vehicle_class), stop_s, show)


def counts(tally: "Tally") -> dict[str, Any]:
    return {
        "fixes": tally.fixes,
        "dropped_fixes": dict(tally.dropped_fixes),
        "drives": tally.drives,
        "dropped_drives": dict(tally.dropped_drives),
    }


def print_counts(tally: "Tally", used: str) -> None:
    rows = [("fixes read", tally.fixes)]
    rows += [(f"fixes dropped: {reason}", count) for reason, count in tally.dropped_fixes.items()]
    rows += [(f"drives {used}", tally.drives)]
    rows += [(f"drives left out: {reason}", count) for reason, count in tally.dropped_drives.items()]
    print_table(("logs", "count"), [(name, f"{count:,}") for name, count in rows])


def require_drives(tally: "Tally", purpose: str) -> None:
    """Name the first row that could not be read. Raises InputError, with the reasons, if no drive served."""
    from schemas.errors import InputError

    if tally.first_problem:
        note(f"skipped {tally.dropped_fixes['unreadable']:,} rows; the first is {tally.first_problem}")
    if tally.drives or tally.dropped_drives["already learned"]:
        return
    lines = [f"found no drive to {purpose} in {tally.fixes:,} fixes"]
    lines += [f"{count:,} drives {reason}" for reason, count in tally.dropped_drives.items()]
    lines += [f"{count:,} fixes {reason}" for reason, count in tally.dropped_fixes.items()]
    if any("roads" in reason for reason in tally.dropped_drives):
        lines.append("is it the right map, and are lat and lon the right way round?")
    raise InputError("; ".join(lines))
