"""What every long-running process shares: logs, probes, a connection that waits for the servers, signals."""

import asyncio
import logging
import os
import signal
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any, TypeVar

import redis

from schemas.errors import FleetwireError
from schemas.settings.servers import ServerSettings
from streams.bus.clients import OUTAGES
from streams.bus.connection import Bus, open_bus
from streams.bus.monitoring import metrics
from streams.bus.monitoring.logs import start_logging
from streams.bus.monitoring.probes import serve_probes
from streams.bus.monitoring.status import Presence, announce, server_warnings, withdraw

log = logging.getLogger(__name__)

T = TypeVar("T")

_BEAT_S = 1.0
_STUCK_S = 120.0


class Role:
    """A running process. It is not ready until `ready_when` has been given a condition that holds."""

    bus: Bus

    def __init__(self, name: str) -> None:
        self.name = name
        self.metrics_url: str | None = None
        self._condition: Callable[[], bool] = lambda: False
        self._redis_answers = False
        self._started = self._beat = time.monotonic()

    def ready_when(self, condition: Callable[[], bool]) -> None:
        self._condition = condition

    def ready(self) -> bool:
        return self._redis_answers and self._condition()

    def alive(self) -> bool:
        """False when the event loop is stuck. An outage of the servers is no reason to restart."""
        return time.monotonic() - self._beat < _STUCK_S

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        """Wait for Kafka and Redis, set `bus`, and announce the process for as long as the block runs."""
        settings = ServerSettings.load()
        async with AsyncExitStack() as stack:
            self.bus = await self.wait_for(lambda: stack.enter_async_context(open_bus(settings)))
            await self.wait_for(self._announce)
            for warning in await server_warnings(self.bus):
                log.warning(warning)
            beating = asyncio.create_task(self._keep_beating())
            try:
                yield
            finally:
                beating.cancel()
                with suppress(*OUTAGES):
                    await asyncio.wait_for(withdraw(self.bus, self._presence()), 1)

    async def wait_for(self, attempt: Callable[[], Awaitable[T]]) -> T:
        """Outlast an outage at start-up. Any other error ends the role."""
        failures = 0
        while True:
            self._beat = time.monotonic()
            try:
                return await attempt()
            except redis.AuthenticationError as error:
                raise FleetwireError(f"Redis refused the credentials: {error}") from None
            except OUTAGES as error:
                failures += 1
                if failures.bit_count() == 1:
                    log.warning("waiting for the servers", extra={"error": str(error)})
                await asyncio.sleep(min(1.0, 0.1 * failures))

    def _presence(self) -> Presence:
        return Presence(
            role=self.name,
            host=socket.gethostname(),
            pid=os.getpid(),
            ready=self._condition(),
            uptime_s=round(time.monotonic() - self._started),
            metrics=self.metrics_url,
        )

    async def _announce(self) -> None:
        await announce(self.bus, self._presence())
        self._redis_answers = True

    async def _keep_beating(self) -> None:
        while True:
            self._beat = time.monotonic()
            await asyncio.sleep(_BEAT_S)
            metrics.LOOP_DELAY.observe(max(0, time.monotonic() - self._beat - _BEAT_S))
            try:
                await self._announce()
            except (redis.RedisError, *OUTAGES):
                self._redis_answers = False
            metrics.READY.labels(self.name).set(self.ready())


async def run_together(tasks: Sequence[Callable[[], Coroutine[Any, Any, None]]]) -> None:
    """Run them until cancelled. The first to raise stops the others, and its error is raised here."""
    try:
        async with asyncio.TaskGroup() as group:
            for task in tasks:
                group.create_task(task())
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from errors.exceptions[0].__cause__


@asynccontextmanager
async def open_role(name: str) -> AsyncIterator[Role]:
    """Start logs and probes, and wait for the servers."""
    start_logging(name)
    role = Role(name)
    with serve_probes(role.alive, role.ready) as role.metrics_url:
        log.info("starting", extra={"metrics": role.metrics_url})
        async with role.connected():
            yield role


def run_until_signalled(main: Callable[[], Awaitable[None]]) -> None:
    """Run `main` in a new event loop. SIGINT or SIGTERM cancels it, and this then returns."""

    async def run() -> None:
        task = asyncio.current_task()
        assert task is not None
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        with suppress(asyncio.CancelledError):
            await main()

    asyncio.run(run())
    log.info("stopped")


def run_role(name: str, main: Callable[[Role], Awaitable[None]]) -> None:
    """Run `main` with logs, probes and a bus, until SIGINT or SIGTERM."""

    async def serve() -> None:
        async with open_role(name) as role:
            await main(role)

    run_until_signalled(serve)
