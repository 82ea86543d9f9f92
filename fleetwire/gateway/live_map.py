"""The gateway's copy of the live weights, and the one thread that may touch it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import TypeVar

from fleetwire.gateway.answers import Refusal
from fleetwire.gateway.turns import Kind, Turns
from graphstore.live.replica import Fetched, Replica
from graphstore.routing.router import warm_up
from graphstore.traffic.weights import Weights
from schemas.messages.road_events import RoadEvent
from streams.bus.monitoring import metrics
from streams.bus.retrying import keep_trying

MAX_WAITING = 256  # of short searches, and of long ones
MAX_STALE_S = 30

T = TypeVar("T")


class LiveMap:
    """Searches and changes take turns in one thread, so each answer rests on one weights version."""

    def __init__(self, replica: Replica) -> None:
        self.network = replica.weights.network
        self.ready = False
        self.version = 0
        self.events: Mapping[str, RoadEvent] = {}  # replaced whole when one changes
        self._replica = replica
        self._turns = Turns()
        self.give_way = self._turns.give_way
        self._heard_at = time.monotonic()

    async def ask(self, question: Callable[[Weights], T], *, long: bool = False) -> T:
        """Run `question` in the thread. Raises Refusal rather than queue without end or miss closures.

        A `long` one should call `give_way` between its searches.
        """
        kind: Kind = "long" if long else "short"
        if not self.ready:
            raise Refusal(503, "the gateway is still preparing its router")
        if self._age_s() > MAX_STALE_S:
            raise Refusal(503, "the live weights are out of date, because Redis does not answer")
        if self._turns.waiting(kind) >= MAX_WAITING:
            raise Refusal(503, "too many searches are waiting")
        return await asyncio.wrap_future(self._turns.submit(kind, lambda: question(self._replica.weights)))

    async def follow(self) -> None:
        """Keep in step with Redis until cancelled."""
        metrics.WEIGHTS_AGE.set_function(self._age_s)
        try:
            await asyncio.wrap_future(self._turns.submit("change", lambda: warm_up(self._replica.weights)))
            while True:
                await keep_trying("following the weights", self._step)
                self.ready = True
        finally:
            self._turns.close()

    async def _step(self) -> None:
        fetched = await asyncio.to_thread(self._replica.fetch, 0.5)
        if fetched.entries:
            await asyncio.wrap_future(self._turns.submit("change", lambda: self._apply(fetched)))
        self._heard_at = time.monotonic()

    def _apply(self, fetched: Fetched) -> None:
        self._replica.apply(fetched)
        if self._replica.events != self.events:
            self.events = dict(self._replica.events)
        self.version = self._replica.weights.version
        metrics.WEIGHTS_VERSION.set(self.version)

    def _age_s(self) -> float:
        return time.monotonic() - self._heard_at
