"""`fleetwire demo` and `fleetwire simulate`."""

import math
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from fleetwire.cli.terminal import JsonFlag, note, print_json, print_table, progress

if TYPE_CHECKING:
    from fleetwire.simulator.simulation import Scenario
    from fleetwire.simulator.watching.tally import Tally
    from schemas.messages.report import Report

Vehicles = Annotated[int, typer.Option(min=0, max=100_000, help="How many to simulate.")]
Seed = Annotated[int, typer.Option(min=0, help="Chooses the trips, the troubles and the generated city.")]

_OVERTIME_S = 90  # for the delivery day to end, unless --duration is given
_LOG_EVERY_S = 10
_PROBLEMS_SHOWN = 5


def demo(
    context: typer.Context,
    source: Annotated[
        Path | None,
        typer.Option("--map", exists=True, help="A map or a network folder. By default, a generated city."),
    ] = None,
    vehicles: Vehicles = 200,
    duration: Annotated[float, typer.Option(min=0, help="Real seconds of driving; 0 is until Ctrl-C.")] = 60,
    speed: Annotated[
        float | None,
        typer.Option(min=0.1, max=100, help="Simulated seconds in a real one. By default 10 to 60."),
    ] = None,
    seed: Seed = 0,
    headless: Annotated[bool, typer.Option("--headless", help="Run no gateway and no console.")] = False,
    broker: Annotated[Literal["apache", "lite"], typer.Option(help="`lite` needs no Java.")] = "apache",
    out: Annotated[Path, typer.Option(help="The folder for pictures, the report and logs.")] = Path(
        "fleetwire-demo"
    ),
    day: Annotated[bool, typer.Option(help="Also dispatch a small delivery day, and report on it.")] = True,
    drives: Annotated[
        list[Path] | None,
        typer.Option(
            exists=True, dir_okay=False, help="Play these recorded drives instead of simulated ones."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the whole system with a simulated fleet, close roads in its way, and check every route."""
    from fleetwire.simulator.demo import Demo

    _require_finite(duration, speed)
    if drives and not (source and vehicles):
        raise typer.BadParameter(
            "--drives needs the --map that they were driven on, and at least one vehicle"
        )
    out.mkdir(parents=True, exist_ok=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    scenario, origin = _scenario(vehicles, seed), context.get_parameter_source("duration")
    overtime_s = _OVERTIME_S if origin and origin.name == "DEFAULT" else 0
    with progress() as show:
        chosen = Demo(
            source,
            scenario,
            duration,
            speed,
            broker,
            not headless,
            day and not drives,
            drives or [],
            out,
            overtime_s,
        )
        link, report, extras = chosen.run(show, _logged(show), note)
    _report(link.tally, as_json, report, **extras)


def simulate(
    network: Annotated[
        Path, typer.Option(envvar="FLEETWIRE_NETWORK", help="The network folder that the system runs on.")
    ],
    vehicles: Vehicles = 100,
    duration: Annotated[float, typer.Option(min=0, help="Real seconds of driving; 0 is until Ctrl-C.")] = 0,
    seed: Seed = 0,
    troubles: Annotated[
        bool, typer.Option(help="Close and slow roads, for every vehicle of the system.")
    ] = True,
    jobs: Annotated[bool, typer.Option(help="Submit route, matrix and vrp jobs.")] = True,
    every_trip: Annotated[
        bool, typer.Option("--every-trip", help="Also drive the trips that others send, such as a plan's.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Drive a simulated fleet against a running system. Keep it away from one that serves real vehicles."""
    import asyncio

    from fleetwire.simulator.session import Session
    from graphstore.network.folder import load_network
    from schemas.settings.roles import RoleSettings
    from schemas.settings.servers import ServerSettings

    _require_finite(duration)
    scenario = _scenario(vehicles, seed, troubles, jobs)
    settings, clock = ServerSettings.load(), RoleSettings.load().clock()
    with progress() as show:
        session = Session(
            load_network(network), scenario, settings, clock, duration, every_trip, _logged(show)
        )
        link = asyncio.run(session.run())
    _report(link.tally, as_json)


def _require_finite(*numbers: float | None) -> None:
    if not all(math.isfinite(number or 0) for number in numbers):
        raise typer.BadParameter("--duration and --speed must be finite numbers")


def _scenario(vehicles: int, seed: int, troubles: bool = True, jobs: bool = True) -> "Scenario":
    from fleetwire.simulator.driving.habits import HUMAN
    from fleetwire.simulator.simulation import Scenario

    trouble_every_s = 10 if vehicles >= 500 else 20
    return Scenario(vehicles, seed, trouble_every_s * troubles, Scenario.job_every_s * jobs, HUMAN)


def _logged(show: Callable[..., None]) -> Callable[..., None]:
    """Where there is no terminal to update, print the progress now and then."""
    if sys.stderr.isatty():
        return show
    last: dict[str, float] = {}

    def log(stage: str, detail: str = "") -> None:
        if time.monotonic() - last.get(stage, -math.inf) >= _LOG_EVERY_S:
            last[stage] = time.monotonic()
            note(f"{stage} {detail}".rstrip())

    return log


def _report(tally: "Tally", as_json: bool, report: "Report | None" = None, **extras: Any) -> None:
    """Exits with 1 if a route broke the guarantee, or the system answered nothing."""
    from fleetwire.operations.report import print_report
    from schemas.errors import FleetwireError

    summary: dict[str, Any] = tally.summary() | extras
    if as_json:
        print_json(summary | ({"report": report} if report else {}))
    else:
        reasons = summary.pop("reroutes_by_reason").items()
        log = summary.pop("drivers_log", None)
        rows = [(name.replace("_", " "), value) for name, value in summary.items() if value is not None]
        rows[4:4] = [(f"  {reason.replace('_', ' ')}", count) for reason, count in reasons]
        print_table(("Seen on the topics", ""), rows)
        if report and log:
            print_report(report)
            print(
                "By the drivers' own log: {delivered} delivered, {on_time} on time, {failed} failed".format(
                    **log
                )
            )
    for reason in list(tally.dead_letters.values())[:_PROBLEMS_SHOWN]:
        note(f"dead letter from {reason}")
    for error in tally.job_errors[:_PROBLEMS_SHOWN]:
        note(f"failed job {error}")
    if tally.audit.breaches:
        vehicle, revision, event = tally.audit.breaches[0]
        raise FleetwireError(f"revision {revision} for {vehicle} enters a road that event {event} had closed")
    if summary["fixes_sent"] and not summary["trips_started"]:
        raise FleetwireError("no trip got a route; are the agents running?")


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(simulate)
