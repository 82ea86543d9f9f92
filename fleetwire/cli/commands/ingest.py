"""`fleetwire ingest`: other systems' road events and positions."""

import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetwire.cli.file_options import (
    DateOrderOption,
    DecimalOption,
    EncodingOption,
    SheetOption,
    TimeZoneOption,
)
from fleetwire.cli.terminal import JsonFlag, note, plain, print_json, stages
from schemas.tables.options import ReadOptions

if TYPE_CHECKING:
    from fleetwire.ingest.polling import Report
    from fleetwire.ingest.sources import Source
    from streams.bus.connection import Bus

Where = Annotated[
    str | None, typer.Argument(metavar="[SOURCE]", help="A file or URL. By default, FLEETWIRE_FEED_URL.")
]
Every = Annotated[
    float | None, typer.Option(min=0.1, max=86_400, help="Read it again after this many seconds.")
]

_PROBLEMS_SHOWN = 50


def events(
    where: Where = None,
    network: Annotated[
        Path | None, typer.Option(envvar="FLEETWIRE_NETWORK", help="Send only what can be placed on it.")
    ] = None,
    every: Every = None,
    name: Annotated[
        str | None, typer.Option(help="Starts each event's id. By default, made from the file or URL.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the events, and send nothing.")] = False,
    as_json: JsonFlag = False,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    time_zone: TimeZoneOption = None,
    date_order: DateOrderOption = None,
    sheet: SheetOption = None,
) -> None:
    """Send the road events of a feed or a table of closures, and end those that have left it."""
    import asyncio

    from fleetwire.ingest.differences import FeedMirror
    from fleetwire.ingest.events import EventFeed
    from graphstore.network.folder import load_network
    from schemas.settings.roles import RoleSettings

    if name is not None and (not 0 < len(name) <= 60 or ":" in name or not name.isprintable()):
        raise typer.BadParameter("give 1 to 60 characters, and no colon", param_hint="--name")
    source = _source(where)
    mirror = FeedMirror(name or source.name, load_network(network) if network else None)
    feed = EventFeed(
        source,
        mirror,
        RoleSettings.load().clock(),
        ReadOptions(encoding, decimal, date_order, time_zone, sheet),
    )
    if not dry_run:
        _poll(feed.update, every, as_json)
        return
    found, report = asyncio.run(feed.preview())
    for event in found:
        print(event.encode().decode())
    for line in [*(f"ignored {line}" for line in report.ignored), *report.problems, _in_words(report)]:
        note(line)


def gtfs_realtime(where: Where = None, every: Every = None, as_json: JsonFlag = False) -> None:
    """Send the vehicle positions of a GTFS-realtime feed."""
    from fleetwire.ingest.positions import VehicleFeed
    from schemas.settings.roles import RoleSettings

    _poll(VehicleFeed(_source(where), RoleSettings.load().clock()).update, every, as_json)


def traccar(
    topic: Annotated[str, typer.Option(help="Traccar's `forward.topic`.")] = "positions",
    servers: Annotated[
        str | None,
        typer.Option(
            "--from-kafka",
            envvar="FLEETWIRE_TRACCAR_KAFKA_SERVERS",
            help="Traccar's `forward.url`, as host:port, if that is not Fleetwire's own Kafka.",
        ),
    ] = None,
) -> None:
    """Pass on the positions that Traccar forwards to a Kafka topic, until Ctrl-C."""
    from fleetwire.ingest.positions import forward_traccar

    with stages() as show:
        _run(lambda bus: forward_traccar(bus, topic, lambda n: show("forwarding", f"{n} positions"), servers))


def replay(
    file: Annotated[Path, typer.Argument(help="CSV, Excel or GPX.")],
    vehicle: Annotated[
        str | None, typer.Option(help="For a file that names none. By default, the file's name.")
    ] = None,
    keep_times: Annotated[
        bool, typer.Option("--keep-times", help="Send all at once with the recorded times, not as if live.")
    ] = False,
    as_json: JsonFlag = False,
    encoding: EncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    time_zone: TimeZoneOption = None,
    sheet: SheetOption = None,
) -> None:
    """Send a recorded drive as if it began now."""
    from fleetwire.ingest import positions
    from fleetwire.ingest.polling import Report
    from schemas.feeds.tracks import read_track
    from schemas.settings.roles import RoleSettings

    parsed = read_track(file, vehicle, ReadOptions(encoding, decimal, date_order, time_zone, sheet))
    fixes, clock, printer = parsed.messages, RoleSettings.load().clock(), _Printer(as_json)
    printer.warn(parsed.problems + parsed.ignored)

    async def send(bus: "Bus") -> None:
        counts = {"sent": len(fixes)}
        if keep_times:
            counts["too_old"] = too_old = await positions.count_too_old(bus, fixes)
            await positions.publish_fixes(bus, fixes)
            if too_old:
                note(
                    f"{too_old} of the {len(fixes)} fixes change nothing: their vehicle has sent a newer one"
                )
            note(f"To learn travel times from recorded drives, use: fleetwire network learn NETWORK {file}")
        else:
            with stages() as show:
                await positions.replay(
                    bus, fixes, clock, lambda sent: show("replaying", f"{sent} of {len(fixes)}")
                )
        printer.summarize(Report(counts, parsed.problems, parsed.ignored))

    _run(send)


def _source(where: str | None) -> "Source":
    from fleetwire.ingest.sources import Source
    from schemas.settings.feeds import FeedSettings

    settings = FeedSettings.load()
    if not (where := where or (settings.feed_url.get_secret_value() if settings.feed_url else None)):
        raise typer.BadParameter("name a file or URL, or set FLEETWIRE_FEED_URL", param_hint="SOURCE")
    return Source(where, settings.headers())


def _poll(update: Callable[["Bus"], Awaitable["Report"]], every_s: float | None, as_json: bool) -> None:
    from fleetwire.ingest.polling import poll

    printer = _Printer(as_json)
    _run(lambda bus: poll(partial(update, bus), every_s, printer.report, printer.failure))


def _run(work: Callable[["Bus"], Awaitable[None]]) -> None:
    """Connect and work. SIGINT and SIGTERM end it quietly."""
    import asyncio

    from streams.bus.connection import open_bus

    async def main() -> None:
        task = asyncio.current_task()
        assert task
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with suppress(asyncio.CancelledError):
            async with open_bus() as bus:
                await work(bus)

    asyncio.run(main())


class _Printer:
    """One line for each reading. A problem is told when it is new, not at every reading."""

    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._known: set[str] = set()

    def report(self, report: "Report") -> None:
        self.warn(report.problems)
        self.summarize(report)

    def warn(self, problems: list[str]) -> None:
        new = [problem for problem in problems if problem not in self._known]
        self._known = set(problems)
        for problem in new[:_PROBLEMS_SHOWN]:
            note(problem)
        if len(new) > _PROBLEMS_SHOWN:
            note(f"and {len(new) - _PROBLEMS_SHOWN} more; --json lists them all")

    def summarize(self, report: "Report") -> None:
        if self._as_json:
            print_json(
                {"status": "ok", **report.counts, "ignored": len(report.ignored), "problems": report.problems}
            )
        else:
            print(plain(_in_words(report)), flush=True)

    def failure(self, error: Exception) -> None:
        note(f"the reading failed: {error}")
        if self._as_json:
            print_json({"status": "failed", "error": str(error)})


def _in_words(report: "Report") -> str:
    counts = report.counts | {"ignored": len(report.ignored), "problems": len(report.problems)}
    return ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in counts.items())


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Bring in road events and positions from other systems.", no_args_is_help=True)
    for command in (events, gtfs_realtime, traccar, replay):
        group.command()(command)
    app.add_typer(group, name="ingest")
