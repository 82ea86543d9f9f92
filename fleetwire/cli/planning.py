"""Running a `plan` command: the network, the progress line, Ctrl-C for the best plan so far, and output."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from fleetwire.cli.terminal import note, progress

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from graphstore.traffic.weights import Weights
    from schemas.base import Model
    from schemas.problems.vrp_plan import Route
    from workers.context import JobContext, Progress

_STOPS_SHOWN = 12


def write_problem(path: Path, problem: "Model") -> None:
    path.write_text(problem.model_dump_json(exclude_defaults=True, indent=1), encoding="utf-8")


def write_plan(path: Path, plan: "Model") -> None:
    path.write_text(plan.model_dump_json(exclude_none=True, indent=1), encoding="utf-8")


def route_header(on_roads: bool) -> tuple[str, ...]:
    return "km" if on_roads else "distance", "cost", "stops", "order"


def route_cells(route: "Route", on_roads: bool) -> tuple[object, ...]:
    return (
        f"{route.distance_m / (1000 if on_roads else 1):,.1f}",
        f"{route.cost:,.1f}",
        len(route.stops),
        " ".join(map(str, route.stops[:_STOPS_SHOWN])) + " …" * (len(route.stops) > _STOPS_SHOWN),
    )


def zone_of(weights: "Weights | None") -> "ZoneInfo | None":
    from schemas.tables.times import find_zone

    return find_zone(weights.network.time_zone) if weights else None


def note_caveat(weights: "Weights | None") -> None:
    """Say how far the network's travel times can be trusted."""
    if weights and weights.caveat:
        note(weights.caveat)


def load_weights(folder: Path | None) -> "Weights | None":
    """The network with its weekly profiles, and no live events."""
    if folder is None:
        return None
    from graphstore.network.folder import load_network
    from graphstore.traffic.weights import Weights

    return Weights(load_network(folder))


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
