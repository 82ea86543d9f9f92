"""Finds a record that kills its process, and makes it a dead letter.

Such a record is in the backlog that the next owner finds. So only while a consumer works off that backlog
does it note in Redis what it has in hand. A note that outlives its process makes those records suspects. They
are handled one at a time, each under a note of its own, and one that sees two more deaths is refused.
"""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import redis
from aiokafka import AIOKafkaConsumer, TopicPartition

from schemas.settings.servers import ServerSettings
from schemas.topics import DAY_S
from streams.bus.clients import OUTAGES, connect_redis
from streams.bus.connection import open_bus
from streams.bus.dead_letters import HANDLING_KILLS, UNPACKING_KILLS, dead_letter
from streams.bus.records import Batch, Fetched, PlainRecord, records_of
from streams.bus.retrying import keep_trying

log = logging.getLogger(__name__)

Handler = Callable[[Batch], Awaitable[None]]

MAX_DEATHS = 2  # alone in a handler; and as many again while it is merely unpacked

# Suspects of all the process's consumers take turns, so that none is blamed for another.
_TURNS: WeakKeyDictionary[asyncio.AbstractEventLoop, asyncio.Lock] = WeakKeyDictionary()


class Probation:
    """One assignment's backlog. `take(fetched, handler)` returns once the consumer is done with records.

    A note is `TOPIC:PARTITION` with the end of the suspects, or `TOPIC:PARTITION:OFFSET` with deaths.
    """

    def __init__(
        self,
        settings: ServerSettings,
        group: str,
        consumer: AIOKafkaConsumer,
        take: Callable[[Fetched, Handler], Awaitable[None]],
        handle: Handler,
    ) -> None:
        self._settings, self._consumer, self._take, self._handle = settings, consumer, take, handle
        self._redis, self._key = connect_redis(settings), settings.key(f"in-hand:{group}")
        self._retry = partial(keep_trying, group)

    async def run(self, places: Sequence[TopicPartition], max_records: int) -> None:
        """Return once all that the partitions hold now is done."""
        async with self._redis:
            ends = await self._retry(partial(self._consumer.end_offsets, places))
            found: Any = await self._retry(lambda: self._redis.hgetall(self._key))
            notes = {name.decode(): int(number) for name, number in found.items()}
            for place in (place for place in places if _name(place) in notes):
                while (at := await self._consumer.position(place)) < min(notes[_name(place)], ends[place]):
                    await self._take_suspect(place, at, notes.get(f"{_name(place)}:{at}", 0))
                await self._forget([_name(place)])
            while behind := {p: at for p in places if (at := await self._consumer.position(p)) < ends[p]}:
                async with self._noting({_name(place): at + max_records for place, at in behind.items()}):
                    fetched = await self._consumer.getmany(timeout_ms=1000, max_records=max_records)
                in_hand = {_name(place): records[-1].offset + 1 for place, records in fetched.items()}
                await self._take(fetched, partial(self._handle_noted, in_hand))

    async def _take_suspect(self, place: TopicPartition, offset: int, deaths: int) -> None:
        note = {f"{_name(place)}:{offset}": deaths + 1}
        if deaths >= 2 * MAX_DEATHS:
            self._consumer.seek(place, offset + 1)
            fetched: Fetched = {place: [PlainRecord(place.topic, place.partition, offset, 0, None, None)]}
            return await self._take(fetched, partial(self._refuse, UNPACKING_KILLS))
        async with _turn(), self._noting(note):
            fetched = await self._consumer.getmany(place, timeout_ms=1000, max_records=1)

        async def handle_alone(batch: Batch) -> None:
            async with _turn():
                await self._handle_noted(note, batch)

        await self._take(
            fetched, handle_alone if deaths < MAX_DEATHS else partial(self._refuse, HANDLING_KILLS)
        )

    async def _handle_noted(self, notes: Mapping[str, int], batch: Batch) -> None:
        async with self._noting(notes):
            await self._handle(batch)

    async def _refuse(self, reason: str, batch: Batch) -> None:
        [record] = records_of(batch)
        log.error("a record kept killing its process", extra={"topic": record.topic, "offset": record.offset})
        async with open_bus(self._settings) as bus:
            await bus.publish(dead_letter(record, reason))

    @asynccontextmanager
    async def _noting(self, notes: Mapping[str, int]) -> AsyncIterator[None]:
        async def write() -> None:
            pipeline: Any = self._redis.pipeline()
            await pipeline.hset(self._key, mapping=notes).expire(self._key, DAY_S).execute()

        try:
            await self._retry(write)
            yield
        finally:
            await self._forget(list(notes))

    async def _forget(self, names: list[str]) -> None:
        """A note that stays only makes the next owner careful."""
        with suppress(redis.RedisError, *OUTAGES):
            await asyncio.wait_for(self._redis.hdel(self._key, *names), 2)


def _name(place: TopicPartition) -> str:
    return f"{place.topic}:{place.partition}"


def _turn() -> asyncio.Lock:
    return _TURNS.setdefault(asyncio.get_running_loop(), asyncio.Lock())
