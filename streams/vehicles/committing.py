"""Makes a fleet's effects durable, in order: state and messages go to Redis together, then to Kafka."""

import asyncio
import time
from collections import deque
from contextlib import suppress
from functools import partial
from typing import Any

from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing
from streams.bus.retrying import Rejoin, keep_trying
from streams.state.mirroring import mirror
from streams.vehicles.fence import FencedError
from streams.vehicles.handover import Effects
from streams.vehicles.store import VehicleStore, Write

_CLOSE_S = 3.0


class Committer:
    """The fleet's thread appends to `waiting`. Memory is then ahead of Redis, so no write is given up."""

    def __init__(self, bus: Bus, store: VehicleStore) -> None:
        self.waiting: deque[Effects] = deque()
        self._bus = bus
        self._store = store
        self._turn = asyncio.Lock()
        self._published: list[Effects] = []  # still in the outbox, to be deleted with the next write

    async def flush(self) -> None:
        """Return once all that was waiting is stored and published. Raises Rejoin if fenced off."""
        async with self._turn:
            for _ in range(len(self.waiting)):
                effects = self.waiting[0]
                await keep_trying("vehicle state", partial(self._write, effects.write))
                if effects.publish:
                    self._published.append(effects)
                    await keep_trying("vehicle messages", partial(self._bus.publish, effects.publish))
                self.waiting.popleft()
                for reason in effects.reasons:
                    metrics.REROUTES.labels(reason).inc()
                for sent_at in effects.events_sent_at:
                    metrics.EVENT_TO_REROUTE.observe(max(0.0, time.time() - sent_at))

    async def publish_leftovers(self) -> None:
        """Publish what a former owner stored and may not have published."""
        left = await self._store.unpublished()
        if left:
            records = list(left.values())
            await self._bus.publish(records)
            await self._mirror(records, Topic.VEHICLE_STATE, self._store.keys.records)
            self._published.append(Effects(outbox=list(left)))
            await self._write(Write())

    async def close(self) -> None:
        """Empty the outbox if the servers allow. Otherwise the next owner publishes it again."""
        if self._published and not self.waiting:
            with suppress(Exception):
                await asyncio.wait_for(self._write(Write()), _CLOSE_S)

    async def _write(self, write: Write) -> None:
        for effects in self._published:
            for key, number in effects.outbox:
                write.add("HDEL", key, number)
        try:
            await self._store.write(write)
        except FencedError:
            # After a long pause, the last records may have followed the next owner's newer ones.
            records = [record for effects in self._published for record in effects.publish]
            await self._mirror(records, Topic.REROUTES, self._store.keys.routes)
            await self._mirror(records, Topic.VEHICLE_STATE, self._store.keys.records)
            self._published.clear()
            raise Rejoin from None
        self._published.clear()

    async def _mirror(self, records: list[Outgoing], topic: Topic, key: str) -> None:
        async def read(vehicle_ids: list[str]) -> Any:
            return await self._bus.redis.hmget(key, vehicle_ids)

        await mirror(self._bus, topic, (str(record.key) for record in records), read, delete=False)
