"""Makes a fleet's effects durable, in order: state and messages go to Redis together, then to Kafka.

A route does not wait for its checkpoint, but goes out with it: after a rebuild, revisions jump past any sent.
"""

import asyncio
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from graphstore.live.store import WipedError
from schemas.topics import Topic
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing
from streams.bus.retrying import Rejoin, keep_trying
from streams.vehicles.checkpoints import VehicleCheckpoints
from streams.vehicles.fence import FencedError
from streams.vehicles.handover import Effects
from streams.vehicles.store import VehicleStore, VehicleWrite

_CLOSE_S = 3.0


class Committer:
    """The fleet's thread appends to `waiting`. Memory is then ahead of Redis, so no write is given up."""

    def __init__(self, store: VehicleStore, checkpoints: VehicleCheckpoints, epoch: bytes) -> None:
        self.waiting: deque[Effects] = deque()
        self._bus = checkpoints.bus
        self.store = store
        self._checkpoints = checkpoints
        self._epoch = epoch
        self._turn = asyncio.Lock()
        self._published: list[Effects] = []  # still in the outbox, to be deleted with the next write

    async def flush(self) -> None:
        """Return once all that was waiting is stored and published. Raises Rejoin if fenced off."""
        async with self._turn:
            for _ in range(len(self.waiting)):
                effects = self.waiting[0]
                await keep_trying("vehicle state", partial(self._write, effects.write))
                if effects.publish:
                    await keep_trying("vehicle messages", partial(self._bus.publish, effects.publish))
                    self._published.append(effects)
                self.waiting.popleft()
                for reason in effects.reasons:
                    metrics.REROUTES.labels(reason).inc()
                for sent_at in effects.events_sent_at:
                    metrics.EVENT_TO_REROUTE.observe(max(0.0, time.time() - sent_at))

    async def confirm(self) -> None:
        """Raise Rejoin if Redis was wiped, and so may have been rebuilt without the last checkpoints."""
        try:
            await self._checkpoints.confirm(self._epoch)
        except WipedError:
            raise Rejoin from None

    async def publish_leftovers(self) -> None:
        """Publish what a former owner stored and may not have published."""
        left = await self.store.unpublished()
        if left:
            await self._checkpoints.publish(self._epoch, _vehicles(left.values()), left.values())
            self._published.append(Effects(outbox=list(left)))
            await self._write(VehicleWrite())

    async def close(self) -> None:
        """Empty the outbox if the servers allow. Otherwise the next owner publishes it again."""
        if self._published and not self.waiting:
            with suppress(Exception):
                await asyncio.wait_for(self._write(VehicleWrite()), _CLOSE_S)

    async def _write(self, write: VehicleWrite) -> None:
        for effects in self._published:
            for key, number in effects.outbox:
                write.add("HDEL", key, number)
        try:
            await self.store.write(write)
        except FencedError:
            await self._put_newest_last()
            raise Rejoin from None
        self._published.clear()

    async def _put_newest_last(self) -> None:
        """After a long pause, this process's last records may have followed the next owner's newer ones."""
        vehicle_ids = _vehicles(record for effects in self._published for record in effects.publish)
        sent: Any = [None] * len(vehicle_ids)
        await self._checkpoints.publish(await self._checkpoints.ensure_complete(), vehicle_ids)
        while vehicle_ids and sent != (
            routes := await self._bus.redis.hmget(self.store.keys.routes, vehicle_ids)
        ):
            sent = routes
            newest = zip(vehicle_ids, sent, strict=True)
            await self._bus.publish(Outgoing(Topic.REROUTES, key, route) for key, route in newest if route)
        self._published.clear()


def _vehicles(records: Iterable[Outgoing]) -> list[str]:
    return list({str(record.key) for record in records})
