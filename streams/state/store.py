"""The protocol by which every kind of state is kept: in Redis to work on, and in Kafka to rebuild Redis from.

    epoch = await store.ensure_complete()        # rebuilds what Redis has lost
    ...                                          # one atomic write: the new state, with its outbox
    await store.publish(epoch, keys, messages)   # checkpoints, then the outbox
    ...                                          # only now acknowledge the input

The epoch is a random value that vanishes with Redis's data. If it still stands once Kafka has a checkpoint,
any later rebuild reads that checkpoint. If not, WipedError brings the input back, and nothing has been told.
"""

import asyncio
import logging
import uuid
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from typing import ClassVar

from redis.asyncio import Redis

from graphstore.live.layout import check_layout
from graphstore.live.store import WipedError
from schemas.topics import Topic
from streams.bus.connection import Bus
from streams.bus.failover import reconnections
from streams.bus.follower import read_records
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing, Record
from streams.state.write import Argument, Command, Write, write_if

log = logging.getLogger(__name__)

_STATE_KEYS = ("live:*", "vehicles:*", "job:*", "job-*", "jobs:*", "plan:*", "plans:*")  # all rebuilt

# ARGV: a value for a new epoch, and the command that reads the layout.
_LOOK = """
redis.call('SET', KEYS[1], ARGV[1], 'NX')
return {redis.call('GET', KEYS[1]), redis.call(unpack(ARGV, 2))}
"""

# ARGV: the stale reply, the number of patterns, the patterns, and the command that must give that reply.
_DROP = """
if redis.call(unpack(ARGV, ARGV[2] + 3)) ~= ARGV[1] then return 0 end
for i = 3, ARGV[2] + 2 do
  for _, key in ipairs(redis.call('KEYS', ARGV[i])) do redis.call('UNLINK', key) end
end
return 1
"""


class Store(ABC):
    """One kind of state. Any number of processes may use it, and rebuild it, at once."""

    name: ClassVar[str]
    topics: ClassVar[Sequence[Topic]]  # what it is rebuilt from; checkpoints go to the first
    layout: ClassVar[int]

    def __init__(self, bus: Bus, marker: Command) -> None:
        """`marker` reads the layout's version, which Redis has only while the state is complete."""
        self.bus = bus
        self._marker = marker
        self._get_epoch = ("GET", f"{marker[1]!s}:epoch")
        self._look = bus.redis.register_script(_LOOK)
        self._mending = asyncio.Lock()
        self._compared_at = -1  # the client's count of reconnections then

    @abstractmethod
    def restore(self, lost: bool) -> AsyncIterator[Write]:
        """Read the topics, and yield what to write, the marker last. `lost` is false on a first start."""

    @abstractmethod
    async def lacks(self, record: Record) -> bool:
        """Whether Redis is older than this, the last record of one of the topics' partitions."""

    async def checkpoints(self, keys: list[str]) -> Mapping[str, bytes | None]:
        """What Redis holds for these keys, as record values. None deletes the key from the topic."""
        return {}

    async def ensure_complete(self) -> bytes:
        """Rebuild the state if Redis has lost it, and return the epoch. Raises on a newer layout.

        On each new connection, it also notices a Redis that has gone back in time, and rebuilds that.
        """
        async with self._mending:
            while True:
                epoch, layout = await self._look([self._get_epoch[1]], [uuid.uuid4().hex, *self._marker])
                check_layout(layout, self.layout)
                connection = reconnections(self.bus.redis)
                if layout is None:
                    await self._rebuild(epoch)
                elif self._compared_at == connection:
                    return bytes(epoch)
                elif any([await self.lacks(record) for record in await self._last_records()]):
                    await drop_state(self.bus.redis, self.bus.settings.key(""), self._get_epoch, epoch)
                self._compared_at = connection

    async def confirm(self, epoch: bytes) -> None:
        """Raise WipedError unless Redis has kept everything since `ensure_complete` returned this epoch."""
        if await self.ensure_complete() != epoch:
            raise WipedError(f"Redis has lost the {self.name}")

    async def write(self, epoch: bytes, write: Write, conditions: Mapping[Command, Argument]) -> bool:
        """Write in this epoch only. False if one of the `conditions` of `write_if` fails."""
        if not (written := await write_if(self.bus.redis, {self._get_epoch: epoch, **conditions}, write)):
            await self.confirm(epoch)
        return written

    async def publish(self, epoch: bytes, keys: Iterable[str], messages: Iterable[Outgoing] = ()) -> None:
        """Checkpoint what is stored under `keys`, and then send the messages that were stored with it."""
        sent = await self._checkpoint(epoch, dict.fromkeys(keys, b""))
        await self.confirm(epoch)
        await self.bus.publish(messages)
        # Another process may have sent a newer checkpoint just before these, and a rebuild takes the last.
        while sent:
            sent = await self._checkpoint(epoch, sent)

    async def read_checkpoints(self) -> dict[str, bytes]:
        """Each key's last checkpoint, unless that deletes it."""
        last: dict[bytes, Record] = {}
        async for record in read_records(self.bus, self.topics[:1]):
            known = last.get(record.key or b"", record)
            # A key changes partition when partitions are added.
            if record.key and (record.partition == known.partition or record.timestamp > known.timestamp):
                last[record.key] = record
        return {key.decode(): record.value for key, record in last.items() if record.value}

    async def _checkpoint(self, epoch: bytes, sent: Mapping[str, bytes | None]) -> dict[str, bytes | None]:
        """Publish and return the checkpoints that differ from those sent."""
        current = await self.checkpoints(list(sent)) if sent else {}
        if changed := {key: value for key, value in current.items() if value != sent[key]}:
            await self.confirm(epoch)  # what a wiped Redis lacks has not been deleted
            await self.bus.publish(Outgoing(self.topics[0], key, value) for key, value in changed.items())
        return changed

    async def _last_records(self) -> list[Record]:
        return [record async for record in read_records(self.bus, self.topics, last=1)]

    async def _rebuild(self, epoch: bytes) -> None:
        """Stops short if another process finishes first, or if Redis is wiped again."""
        if lost := bool(await self._last_records()):
            log.warning("Redis has lost the %s; rebuilding them from Kafka", self.name)
            metrics.REBUILDS.labels(self.name).inc()
        async for write in self.restore(lost):
            if not await write_if(self.bus.redis, {self._get_epoch: epoch, self._marker: ""}, write):
                return


async def drop_state(redis: Redis, prefix: str, witness: Command, stale: bytes) -> None:
    """Empty a Redis that has gone back in time, unless `witness` shows that somebody else has.

    Old state would reuse revisions and sequences, so all of it goes, to be rebuilt.
    """
    patterns = [prefix + pattern for pattern in _STATE_KEYS]
    if await redis.register_script(_DROP)(args=[stale, len(patterns), *patterns, *witness]):
        log.warning("Redis has gone back in time; its state is dropped, to be rebuilt from Kafka")
