"""The one thread that uses this process's weights, and the task that keeps them current."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from graphstore.live.applied import Applied
from graphstore.live.replica import Fetched, Replica
from streams.bus.monitoring import metrics
from streams.bus.retrying import keep_trying

T = TypeVar("T")

_WAIT_S = 0.5


class Engine:
    """Runs work on the weights in the order in which it is handed in, and never on the event loop."""

    def __init__(self, replica: Replica) -> None:
        self.weights = replica.weights
        self.usual = replica.usual
        self.on_change: Callable[[list[Applied]], None] = lambda changes: None  # runs in the thread
        self.changed = asyncio.Event()
        self.is_behind = False  # changes wait for the thread, so other work should make way
        self._replica = replica
        self._thread = ThreadPoolExecutor(1, "engine")
        metrics.WEIGHTS_VERSION.set_function(lambda: self.weights.version)
        started = time.monotonic()
        metrics.WEIGHTS_AGE.set_function(lambda: time.monotonic() - (replica.synced_at or started))

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def catch_up(self, wait_s: float = 0) -> None:
        """Fetch and apply new weight changes. Not re-entrant."""
        fetched = await keep_trying("weights", lambda: asyncio.to_thread(self._replica.fetch, wait_s))
        if fetched.entries:
            self.is_behind = True
            await self.run(lambda: self._apply(fetched))
            self.changed.set()

    async def follow(self) -> None:
        while True:
            await self.catch_up(_WAIT_S)

    def _apply(self, fetched: Fetched) -> None:
        self.is_behind = False
        self.on_change(self._replica.apply(fetched))
