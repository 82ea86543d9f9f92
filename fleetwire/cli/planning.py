"""What the `plan` commands share: their options, the progress line, and Ctrl-C for the best plan so far."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetwire.cli.terminal import progress

if TYPE_CHECKING:
    from graphstore.traffic.weights import Weights
    from schemas.base import Point
    from workers.context import JobContext, Progress

NetworkOption = Annotated[
    Path | None, typer.Option("--network", help="The network folder, for places given by lat and lon.")
]
TimeLimitOption = Annotated[
    float | None, typer.Option("--time-limit", help="Seconds, travel times included and compiling excluded.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", min=0, max=2**63 - 1, help="For the search's random choices.")
]
ThreadsOption = Annotated[int, typer.Option("--threads", min=1, max=256, help="Cores to search on.")]

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


def load_weights(folder: Path | None) -> "Weights | None":
    """The network with its weekly profiles, and no live events."""
    if folder is None:
        return None
    from graphstore.network.folder import load_network
    from graphstore.traffic.weights import Weights

    return Weights(load_network(folder))


def parse_depot(text: str | None) -> "Point | None":
    from schemas.base import Point

    if text is None:
        return None
    return Point.parse(dict(zip(("lat", "lon"), text.split(",", 1), strict=False)), "--depot")


def check_outputs(paths: Sequence[Path], suffixes: Sequence[str]) -> None:
    """Refuse before the search what could not be written after it."""
    from schemas.errors import InputError

    for path in paths:
        if path.suffix.lower() not in suffixes:
            raise InputError(f"--out {path}: the name must end in one of {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise InputError(f"--out {path}: there is no folder {path.parent}")


@contextmanager
def solving(
    weights: "Weights | None", time_limit_s: float | None, seed: int, threads: int
) -> Iterator["JobContext"]:
    """A context that shows progress. The first Ctrl-C cancels it, and the second ends the command."""
    from schemas.errors import InputError
    from schemas.limits import MAX_TIME_LIMIT_S
    from workers.context import JobContext

    if time_limit_s is not None and not 0 < time_limit_s <= MAX_TIME_LIMIT_S:
        raise InputError(f"--time-limit must be above 0 and at most {MAX_TIME_LIMIT_S} seconds")
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        with progress() as show:

            def report(state: "Progress") -> None:
                show(
                    "stopping with the best plan so far" if interrupted.is_set() else state.stage,
                    _detail(state),
                )

            yield JobContext(
                weights, time_limit_s, seed, threads, report=report, cancelled=interrupted.is_set
            )
    finally:
        signal.signal(signal.SIGINT, previous)


def _detail(state: "Progress") -> str:
    parts = [] if state.fraction is None else [f"{state.fraction:.0%}"]
    return " ".join(parts + ([] if state.best_cost is None else [f"best cost {state.best_cost:,.1f}"]))
