"""One run of the simulator from start to end, with its progress and its signals."""

import asyncio
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fleetwire.simulator.link import connect
from fleetwire.simulator.simulation import Scenario, Simulation
from fleetwire.simulator.watching.tally import Tally
from graphstore.network.model import Network
from schemas.clock import Clock
from schemas.settings.servers import ServerSettings
from streams.bus.connection import open_bus

Show = Callable[..., None]  # a stage, and details of it

_BEHIND_S = 60
_JOBS_WITHIN_S = 180  # the first job of a kind may have to compile its solver


async def simulate(
    network: Network,
    scenario: Scenario,
    settings: ServerSettings,
    clock: Clock,
    duration_s: float | None,
    every_trip: bool,
    show: Show,
) -> Tally:
    """Run for `duration_s` real seconds, or until SIGINT or SIGTERM. Then cancel its trips and events."""
    stop = asyncio.Event()
    Simulation(network, scenario, clock())  # compiles its kernels before the clock counts
    async with (
        open_bus(settings) as bus,
        connect(bus, Simulation(network, scenario, clock()), clock, every_trip) as link,
    ):
        with _on_signals(stop.set):
            began = time.monotonic()

            def over() -> bool:
                elapsed_s = time.monotonic() - began
                behind_s = clock() - link.simulation.fleet.motion.time
                lag = f" (the simulator is {behind_s:.0f} s behind its clock)" if behind_s > _BEHIND_S else ""
                show("driving", _progress(link.tally, elapsed_s, duration_s) + lag)
                return stop.is_set() or elapsed_s >= (duration_s or math.inf)

            try:
                await link.run(over)
                show("waiting for the last routes and jobs")
                await link.drain(0 if stop.is_set() else _JOBS_WITHIN_S)
            finally:
                await bus.publish(link.simulation.finish())
        return link.tally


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
        f"{elapsed_s:.0f}{f'/{duration_s:g}' if duration_s else ''} s: "
        f"{counts['trips_completed']} of {counts['trips_started']} trips done, "
        f"{counts['road_events']} road events, {counts['reroutes']} reroutes, {counts['jobs_succeeded']} jobs"
    )
