"""One run of the simulator from start to end, with its progress and its signals."""

import asyncio
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from fleetwire.simulator.demo_day import DemoDay
from fleetwire.simulator.link import Link, connect
from fleetwire.simulator.simulation import Scenario, Simulation
from fleetwire.simulator.watching.tally import Tally
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.settings.servers import ServerSettings
from streams.bus.connection import open_bus

Show = Callable[..., None]  # a stage, and details of it

_BEHIND_S = 60
_JOBS_WITHIN_S = 180  # the first job of a kind may have to compile its solver


@dataclass(frozen=True)
class Session:
    """A run of `duration_s` real seconds, or with none until SIGINT or SIGTERM."""

    network: Network
    scenario: Scenario
    settings: ServerSettings
    clock: Clock
    duration_s: float | None
    every_trip: bool
    show: Show
    overtime_s: float = 0  # more, while the delivery day has not ended

    async def run(self, day: DemoDay | None = None) -> Link:
        """Drive, and then cancel the simulation's trips and events. Returns what has seen it all."""
        stop = asyncio.Event()
        Simulation(self.network, self.scenario, self.clock())  # compiles its kernels before the clock counts
        async with open_bus(self.settings) as bus:
            command = await day.plan(bus, self.show) if day else None
            simulation = Simulation(self.network, self.scenario, self.clock())
            async with connect(bus, simulation, self.clock, self.every_trip) as link:
                with _on_signals(stop.set):
                    try:
                        if day and command:
                            await link.publish([simulation.dispatch(command)])
                            await day.announce(bus, command)
                        await link.run(partial(self._is_over, link, stop, time.monotonic()))
                        self.show("waiting for the last routes and jobs")
                        await link.drain(0 if stop.is_set() else _JOBS_WITHIN_S)
                        if day:
                            await day.review(bus, simulation)
                    finally:
                        await bus.publish(simulation.finish())
        return link

    def _is_over(self, link: Link, stop: asyncio.Event, began: float) -> bool:
        """A recorded drive that has started is played to its end, or the long ones would not count."""
        elapsed_s, recordings = time.monotonic() - began, link.simulation.recordings
        behind_s = self.clock() - link.simulation.fleet.motion.time
        lag = f" (the simulator is {behind_s:.0f} s behind its clock)" if behind_s > _BEHIND_S else ""
        self.show("driving", _progress(link.tally, elapsed_s, self.duration_s) + lag)
        is_time = elapsed_s >= (self.duration_s or math.inf)
        if is_time and link.simulation.mishaps and not link.ended_plans:
            is_time = elapsed_s >= (self.duration_s or 0) + self.overtime_s
        if recordings and is_time:
            recordings.start_no_more()
        return stop.is_set() or (not (recordings.under_way or recordings.left) if recordings else is_time)


@contextmanager
def _on_signals(callback: Callable[[], None]) -> Iterator[None]:
    """The first SIGINT or SIGTERM calls back, and a second interrupts."""

    def handle(*_: object) -> None:
        callback()
        for number in before:
            signal.signal(number, signal.default_int_handler)

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _progress(tally: Tally, elapsed_s: float, duration_s: float | None) -> str:
    counts = tally.summary()
    return (
        f"{elapsed_s:.0f}{f'/{duration_s:g}' if duration_s and elapsed_s <= duration_s else ''} s: "
        f"{counts['trips_completed']} of {counts['trips_started']} trips done, "
        f"{counts['road_events']} road events, {counts['reroutes']} reroutes, {counts['jobs_succeeded']} jobs"
    )
