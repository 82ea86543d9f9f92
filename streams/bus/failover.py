"""Redis connections that follow the primary.

A failover can leave connections open to a server that has become a replica. Once any of them is told
READONLY, every connection of the process is made afresh: to the same address, or to the one Sentinel names.
"""

# mypy: allow-untyped-calls

import asyncio
import re
import time
from typing import Any

import redis
import redis.asyncio
from redis.sentinel import Sentinel


class _Following:
    """What the two kinds of connection share. `sentinel` is set on a subclass, if there is one."""

    sentinel: tuple[Sentinel, str] | None = None  # and the primary's name there
    host: str
    port: int
    _demoted_at = 0.0  # for the whole process
    _opened_at = 0.0

    def find_primary(self) -> None:
        """Call before connecting. It blocks."""
        if self.sentinel:
            self.host, self.port = self.sentinel[0].discover_master(self.sentinel[1])

    @property
    def is_outdated(self) -> bool:
        return self._opened_at < _Following._demoted_at

    def raise_if_demoted(self, error: redis.ResponseError) -> None:
        # Within a script, Redis 6 wraps the error in another. A command that was waiting has its own.
        if isinstance(error, redis.ReadOnlyError) or re.search(
            "-READONLY|instance state changed", str(error)
        ):
            _Following._demoted_at = time.monotonic()
            raise redis.ConnectionError(f"{self.host}:{self.port} is a replica, not the primary") from None


class BlockingConnection(_Following, redis.Connection):
    """For threads."""

    def _connect(self) -> Any:
        self._opened_at = time.monotonic()
        self.find_primary()
        return super()._connect()

    def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        if self.is_outdated:
            self.disconnect()
        super().send_packed_command(command, check_health)

    def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return super().read_response(*args, **options)
        except redis.ResponseError as error:
            self.raise_if_demoted(error)
            raise


class AsyncConnection(_Following, redis.asyncio.Connection):
    """For the event loop. Each pool has a subclass, which counts the `reconnections` of them all."""

    reconnections = 0

    async def _connect(self) -> None:
        if self.sentinel:
            await asyncio.to_thread(self.find_primary)
        await super()._connect()
        type(self).reconnections += self._opened_at > 0
        self._opened_at = time.monotonic()

    async def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        """redis-py sends through `asyncio.wait_for`, which on Python 3.11 can swallow a cancellation.

        The task would then run on, and whoever cancelled it, a rebalance for one, would wait for ever.
        """
        task = asyncio.current_task()
        assert task is not None
        before = task.cancelling()
        try:
            if self.is_outdated:
                await self.disconnect(nowait=True)
            await super().send_packed_command(command, check_health)
        finally:
            if task.cancelling() > before:
                await self.disconnect(nowait=True)  # its reply will not be read
                raise asyncio.CancelledError

    async def read_response(self, *args: Any, **options: Any) -> Any:
        try:
            return await super().read_response(*args, **options)
        except redis.ResponseError as error:
            self.raise_if_demoted(error)
            raise


def reconnections(client: redis.asyncio.Redis) -> int:
    """Rises whenever the client may have come to another server, or to one that has restarted."""
    kind: Any = client.connection_pool.connection_class
    return int(kind.reconnections)
