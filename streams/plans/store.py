"""Plans in Redis. Any process may change any plan: a write succeeds only on the version that was read.

A plan is a hash of its `version`, its `state`, and the `outbox` of messages that are stored but perhaps not
yet published. A sorted set says when each needs attention. An ended plan leaves only a mark that expires,
so that a repeated dispatch does not start it again. Checkpoints in Kafka restore all this after a wipe.
"""

import gzip
from collections.abc import Sequence
from typing import Any, NamedTuple

import orjson

from schemas.errors import FleetwireError
from schemas.topics import DAY_S, Topic
from streams.bus.connection import Bus
from streams.bus.follower import read_topics
from streams.bus.monitoring import metrics
from streams.bus.records import Outgoing

LAYOUT_VERSION = 1
_MARK_S = 7 * DAY_S

# KEYS: plan, agenda. ARGV: plan id, version read, new version, state, outbox, time to wake, life of a mark.
_SAVE = """
if tonumber(redis.call('HGET', KEYS[1], 'version') or '0') ~= tonumber(ARGV[2]) then return 0 end
redis.call('HSET', KEYS[1], 'version', ARGV[3], 'outbox', ARGV[5])
if ARGV[4] ~= 'unchanged' then redis.call('HSET', KEYS[1], 'state', ARGV[4]) end
if redis.call('HSTRLEN', KEYS[1], 'state') == 0 and ARGV[5] == '' then
  redis.call('ZREM', KEYS[2], ARGV[1])
  redis.call('EXPIRE', KEYS[1], ARGV[7])
else
  redis.call('ZADD', KEYS[2], ARGV[6], ARGV[1])
end
return 1
"""


class Stored(NamedTuple):
    """Version 0 is a plan never seen. One that has ended has no state."""

    version: int = 0
    state: str = ""
    outbox: Sequence[tuple[str, str, str]] = ()  # topic, key and value

    def checkpoint(self) -> bytes:
        return gzip.compress(orjson.dumps({"layout": LAYOUT_VERSION} | self._asdict()), 1, mtime=0)

    @classmethod
    def from_checkpoint(cls, value: bytes) -> "Stored":
        fields = orjson.loads(gzip.decompress(value))
        _check_layout(fields["layout"])
        return cls(fields["version"], fields["state"], [tuple(entry) for entry in fields["outbox"]])


def _check_layout(layout: int) -> None:
    if layout > LAYOUT_VERSION:
        raise FleetwireError(
            f"the stored plans have layout {layout}, newer than this Fleetwire reads ({LAYOUT_VERSION})"
        )


class PlanStore:
    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._agenda, self._layout = bus.settings.key("plans:agenda"), bus.settings.key("plans:layout")
        self._save = bus.redis.register_script(_SAVE)

    def _key(self, plan_id: str) -> str:
        return self._bus.settings.key(f"plan:{plan_id}")

    async def load(self, plan_id: str) -> Stored:
        fields: Any = await self._bus.redis.hmget(self._key(plan_id), ["version", "state", "outbox"])
        version, state, outbox = fields
        return Stored(int(version or 0), (state or b"").decode(), orjson.loads(outbox or b"[]"))

    async def save(self, plan_id: str, read: int, stored: Stored, wake_at: float) -> bool:
        """False, with nothing written, if the plan is no longer at the version `read`."""
        outbox = orjson.dumps(stored.outbox) if stored.outbox else b""
        arguments = plan_id, read, stored.version, stored.state, outbox, wake_at, _MARK_S
        return bool(await self._save([self._key(plan_id), self._agenda], arguments))

    async def publish(self, plan_id: str, stored: Stored, wake_at: float) -> None:
        """Send the saved outbox, its checkpoint first, and then forget it."""
        await self._bus.publish([Outgoing(Topic.PLAN_STATE, plan_id, stored.checkpoint())])
        await self._bus.publish(
            Outgoing(Topic(topic), key, value.encode()) for topic, key, value in stored.outbox
        )
        await self.save(plan_id, stored.version, Stored(stored.version, "unchanged"), wake_at)

    async def due(self, now: float) -> list[str]:
        plan_ids: Any = await self._bus.redis.zrangebyscore(self._agenda, "-inf", now)
        return [plan_id.decode() for plan_id in plan_ids]

    async def ensure_complete(self) -> None:
        """Restore what a wiped Redis lost. Several processes may do so at once."""
        if (layout := await self._bus.redis.get(self._layout)) is not None:
            return _check_layout(int(layout))
        latest: dict[str, Stored] = {}
        async for batch in read_topics(self._bus, [Topic.PLAN_STATE]):
            for record in (
                record for each in batch for record in each.records if record.key and record.value
            ):
                plan_id, stored = (record.key or b"").decode(), Stored.from_checkpoint(record.value or b"")
                latest[plan_id] = max(latest.get(plan_id, stored), stored, key=lambda each: each.version)
        for plan_id, stored in latest.items():
            await self.save(plan_id, 0, stored, 0)
        if latest:
            metrics.REBUILDS.labels("plans").inc()
        await self._bus.redis.set(self._layout, LAYOUT_VERSION)
