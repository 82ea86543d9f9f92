"""The demo, and the system that it runs on: a network and a local stack, in a temporary folder."""

import asyncio
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fleetwire.simulator.demo_day import DemoDay
from fleetwire.simulator.driving.courses import Atlas
from fleetwire.simulator.link import Link
from fleetwire.simulator.script.recordings import playable
from fleetwire.simulator.session import Session, Show
from fleetwire.simulator.simulation import Scenario
from fleetwire.stack.jars import KafkaUnavailable
from fleetwire.stack.local import ROLES, Stack, local_stack
from fleetwire.stack.servers import Broker
from graphstore.importers.build import build_network
from graphstore.importers.city import write_city
from graphstore.learning.drives import Drive, read_drives
from graphstore.network.folder import load_network
from graphstore.network.model import Network
from graphstore.network.nearby import require_coordinates
from schemas.clock import Clock, ScaledClock
from schemas.messages.report import Report
from schemas.tables.options import DETECT
from streams.history.database import sqlite_url

_SIMULATED_S = 600  # the clock runs fast enough to cover this, within the range of _SPEEDS
_SPEEDS = (10, 30)
_DAY_S = 1_800  # and this for the delivery day, if the fleet is small enough
_VEHICLE_SECONDS = 6_000  # simulated in a real second: what two cores carry with ease
_ENDLESS_DAY_S = 3_600


@dataclass(frozen=True)
class Demo:
    """What `fleetwire demo` was asked for. A `duration_s` of 0 is until Ctrl-C."""

    source: Path | None
    scenario: Scenario
    duration_s: float
    asked_speed: float | None
    broker: Broker
    console: bool
    with_day: bool
    drive_files: Sequence[Path]
    out: Path
    overtime_s: float = 0  # more driving, if the day needs it

    @property
    def speed(self) -> float:
        duration_s, easy = self.duration_s or math.inf, _VEHICLE_SECONDS / max(self.scenario.vehicles, 1)
        wanted = max(_SIMULATED_S / duration_s, min(_DAY_S / duration_s, easy))
        return self.asked_speed or min(max(wanted, _SPEEDS[0]), _SPEEDS[1]) * (2 if self.drive_files else 1)

    def run(self, show: Show, show_driving: Show, note: Show) -> tuple[Link, Report | None, dict[str, Any]]:
        """Returns what was seen on the topics, the day's report, and more lines for the summary."""
        drives: list[Drive] = []

        def load_drives(network: Network) -> None:
            if self.drive_files:
                show("reading the drives")
                drives.extend(
                    playable(Atlas(network), read_drives(self.drive_files, DETECT, network.time_zone))
                )

        seed, logs = self.scenario.seed, self.out / "logs"
        started = demo_stack(
            self.source, seed, self.speed, self.broker, self.console, logs, show, note, load_drives
        )
        with started as (network, stack, clock):
            fleet = f"{self.scenario.vehicles} vehicles" + (
                f" playing {len(drives):,} drives" if drives else ""
            )
            note(f"{fleet} on {network.node_count:,} junctions, at {self.speed:g} times real time")
            if stack.http:
                note(f"Console: {stack.http}")
            day = self._day(network, stack, clock, note) if self.with_day else None
            scenario = replace(self.scenario, drives=drives)
            session = Session(
                network, scenario, stack.settings, clock, self.duration_s, True, show_driving, self.overtime_s
            )
            link = asyncio.run(session.run(day))
            extras = link.simulation.recordings.summary() if link.simulation.recordings else {}
            extras |= {"picture": self._draw_detour(network, link), "logs": str(logs)}
        if day and day.report:
            files = {"report_workbook": self.out / "report.xlsx", "report_picture": self.out / "report.png"}
            extras |= {name: str(path) for name, path in files.items()} | {"drivers_log": day.log}
        return link, day.report if day else None, extras

    def _day(self, network: Network, stack: Stack, clock: Clock, note: Show) -> DemoDay:
        length_s = self.duration_s * self.speed or _ENDLESS_DAY_S
        places = stack.http, stack.environment["FLEETWIRE_DATABASE_URL"], self.out
        return DemoDay(network, clock, self.speed, length_s, self.scenario.seed, *places, note)

    def _draw_detour(self, network: Network, link: Link) -> str | None:
        picture = self.out / "reroute.png"
        picture.unlink(missing_ok=True)
        if link.tally.detour is None:
            return None
        from fleetwire.simulator.watching.picture import draw_detour  # matplotlib is slow to import

        draw_detour(network, link.tally.detour, picture)
        return str(picture)


@contextmanager
def demo_stack(
    source: Path | None,
    seed: int,
    speed: float,
    broker: Broker,
    console: bool,
    logs: Path,
    show: Show,
    note: Show,
    check: Callable[[Network], object] = lambda network: None,
) -> Iterator[tuple[Network, Stack, Clock]]:
    """The whole system on a map, a network folder or a generated city. Only its `logs` outlive it.

    `check` sees the network before any server starts.
    """
    with ExitStack() as cleanup:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fleetwire-demo-")))
        if source and source.is_dir():
            folder, network = source, load_network(source)
        else:
            folder = scratch / "network"
            network = build_network(
                source or write_city(scratch / "city.osm.pbf", seed=seed), folder, show=show
            )
        require_coordinates(network)
        check(network)
        now = time.time()
        environment = {
            "FLEETWIRE_CLOCK_RATE": speed,
            "FLEETWIRE_CLOCK_ANCHOR": now,
            "FLEETWIRE_CLOCK_START": now,
            # Made-up orders stay out of the user's own history and webhooks.
            "FLEETWIRE_DATABASE_URL": sqlite_url(scratch / "history.sqlite"),
            "FLEETWIRE_WEBHOOK_URLS": "",
            "FLEETWIRE_PUBLIC_URL": "",
        }
        roles = [role for role in ROLES if console or role != "gateway"]

        def start(broker: Broker) -> Stack:
            data = scratch / broker
            cleanup.callback(_keep_logs, data / "logs", logs)
            variables = {name: str(value) for name, value in environment.items()}
            return cleanup.enter_context(local_stack(folder, data, broker, variables, show, roles=roles))

        try:
            stack = start(broker)
        except KafkaUnavailable as error:
            note(f"Using the lite broker instead of Apache Kafka: {error}")
            stack = start("lite")
        yield network, stack, ScaledClock(speed, now, now)
        show("stopping")


def _keep_logs(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
