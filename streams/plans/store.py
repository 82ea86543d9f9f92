"""Plans in Redis. Any process may change any plan: a write succeeds only on the version that was read.

A plan is a hash of its `version`, its `state`, and the `outbox` of messages that are stored but perhaps not
yet published. A sorted set says when each needs attention. An ended plan leaves that set, and is
kept for a week, so that a repeated dispatch does not start it again.
"""

import gzip
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any, NamedTuple

import orjson

from graphstore.live.layout import check_layout
from schemas.topics import DAY_S, Topic
from streams.bus.connection import Bus
from streams.bus.records import Outgoing, Record
from streams.state.store import Store
from streams.state.write import Write

_MARK_S = 7 * DAY_S


class Stored(NamedTuple):
    """A plan as it is kept. Version 0 is a plan never seen, and one that has ended may have no state."""

    version: int = 0
    state: str = ""
    outbox: Sequence[tuple[str, str, str]] = ()  # topic, key and value
    unsent: bool = False  # the outbox or a checkpoint has yet to reach Kafka

    def checkpoint(self) -> bytes:
        fields = {"layout": PlanStore.layout, "version": self.version, "state": self.state}
        return gzip.compress(orjson.dumps(fields | {"outbox": self.outbox}), 1, mtime=0)

    @classmethod
    def from_checkpoint(cls, value: bytes) -> "Stored":
        fields = orjson.loads(gzip.decompress(value))
        check_layout(fields["layout"], PlanStore.layout)
        outbox = [tuple(entry) for entry in fields["outbox"]]
        return cls(fields["version"], fields["state"], outbox, unsent=bool(outbox))


class PlanStore(Store):
    """A checkpoint is a whole plan with its outbox."""

    name, topics, layout = "plans", (Topic.PLAN_STATE,), 1

    def __init__(self, bus: Bus) -> None:
        self._agenda, self._layout = bus.settings.key("plans:agenda"), bus.settings.key("plans:layout")
        super().__init__(bus, ("GET", self._layout))

    async def load(self, plan_id: str) -> Stored:
        fields: Any = await self.bus.redis.hmget(self._key(plan_id), ["version", "state", "outbox"])
        version, state, outbox = fields
        return Stored(int(version or 0), (state or b"").decode(), orjson.loads(outbox or b"[]"), bool(outbox))

    async def save(
        self, epoch: bytes, plan_id: str, read: int, stored: Stored, wake_at: float | None
    ) -> bool:
        """Store a plan, with no `wake_at` if it has ended. False if it is no longer at the version `read`."""
        unchanged = ("HGET", self._key(plan_id), "version")
        return await self.write(epoch, self._commands(plan_id, stored, wake_at), {unchanged: read or ""})

    async def send(self, epoch: bytes, plan_id: str, stored: Stored, wake_at: float | None) -> None:
        """Publish a saved plan's checkpoint and outbox, and then empty the outbox."""
        messages = (Outgoing(Topic(topic), key, value.encode()) for topic, key, value in stored.outbox)
        await self.publish(epoch, [plan_id], messages)
        await self.save(epoch, plan_id, stored.version, Stored(stored.version, stored.state), wake_at)

    async def due(self, now: float) -> list[str]:
        """The plans that need attention."""
        plan_ids: Any = await self.bus.redis.zrangebyscore(self._agenda, "-inf", now)
        return [plan_id.decode() for plan_id in plan_ids]

    async def restore(self, lost: bool) -> AsyncIterator[Write]:
        for plan_id, value in (await self.read_checkpoints()).items():
            stored = Stored.from_checkpoint(value)
            yield self._commands(plan_id, stored, 0 if stored.state or stored.unsent else None)
        yield Write.of([("SET", self._layout, self.layout)])

    async def lacks(self, record: Record) -> bool:
        if not record.key or not record.value or record.timestamp / 1000 < time.time() - _MARK_S + DAY_S:
            return False  # its mark may have expired
        return Stored.from_checkpoint(record.value).version > (await self.load(record.key.decode())).version

    async def checkpoints(self, keys: list[str]) -> Mapping[str, bytes | None]:
        return {key: stored.checkpoint() for key in keys if (stored := await self.load(key)).version}

    def _key(self, plan_id: str) -> str:
        return self.bus.settings.key(f"plan:{plan_id}")

    def _commands(self, plan_id: str, stored: Stored, wake_at: float | None) -> Write:
        key, outbox = self._key(plan_id), orjson.dumps(stored.outbox) if stored.unsent else b""
        write = Write.of([("HSET", key, "version", stored.version, "state", stored.state, "outbox", outbox)])
        if wake_at is not None:
            write.add("ZADD", self._agenda, wake_at, plan_id)
        else:
            write.add("ZREM", self._agenda, plan_id)
            write.add("EXPIRE", key, _MARK_S)
        return write
