"""Writes vehicle state for the partitions that this process owns.

Every write checks the fence in the same atomic step. So a process that has lost a partition, or whose Redis
has lost its state, cannot write.
"""

from collections.abc import AsyncIterator, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import orjson
from redis.asyncio import Redis

from schemas.topics import Topic
from streams.bus.records import Outgoing, owner_partition
from streams.state.write import CHUNK, RUN_COMMANDS, Write
from streams.vehicles.fence import Fence, FencedError
from streams.vehicles.layout import LAST_ROUTE, POSITION, VehicleKeys

# KEYS: the fence's hash, and the positions. ARGV: the token, the next one, the fields that must hold either,
# ids and positions, then commands with their lengths.
_WRITE = f"""
local fields = tonumber(ARGV[3])
for i = 4, fields + 3 do
  local token = redis.call('HGET', KEYS[1], ARGV[i])
  if token ~= ARGV[1] and token ~= ARGV[2] then return 0 end
end
for i = 4, fields + 3 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[2]) end
local ids, positions, id_at, pairs = ARGV[fields + 4], ARGV[fields + 5], 1, {{}}
for at = 1, #positions, {POSITION.itemsize} do
  local count = #pairs
  pairs[count + 1], id_at = struct.unpack('<Hc0', ids, id_at)
  pairs[count + 2] = positions:sub(at, at + {POSITION.itemsize - 1})
  if count >= {CHUNK} or at + {POSITION.itemsize} > #positions then
    redis.call('HSET', KEYS[2], unpack(pairs))
    pairs = {{}}
  end
end
local i = fields + 6
{RUN_COMMANDS}"""


class Stored(NamedTuple):
    vehicle_id: str
    record: bytes | None
    position: bytes | None
    status: bytes | None


@dataclass
class VehicleWrite(Write):
    """A write with positions, which, being many, are packed and split up in Redis."""

    packed_ids: bytes = b""  # each after its length in two bytes
    positions: bytes = b""


class VehicleStore:
    """The owner's access to its partitions. `claim` first; after a FencedError, claim and read afresh."""

    def __init__(self, redis: Redis, prefix: str, partition_count: int) -> None:
        self.keys = VehicleKeys(prefix)
        self._redis = redis
        self._count = partition_count
        self._script = redis.register_script(_WRITE)
        self._fence = Fence(redis, prefix)

    def members(self, vehicle_id: str | bytes) -> str:
        return self.keys.members(owner_partition(vehicle_id, self._count), self._count)

    def outbox(self, vehicle_id: str) -> str:
        return self.keys.outbox(owner_partition(vehicle_id, self._count))

    async def claim(self, partitions: Iterable[int]) -> int:
        """Fence off the former owners. Returns the number that every revision must exceed."""
        return await self._fence.claim(partitions)

    async def write(self, write: VehicleWrite) -> None:
        """Write under the fence, one at a time. Repeating a write that failed is harmless."""
        fence = self._fence
        tokens = fence.token, fence.next_token, len(fence.partitions), *fence.partitions
        args: list[Any] = [*tokens, write.packed_ids, write.positions, *write.arguments()]
        if not await self._script(keys=[self.keys.owners, self.keys.positions], args=args):
            await fence.drop_state_if_gone_back()
            raise FencedError
        fence.advance()

    async def vehicles(self) -> AsyncIterator[list[Stored]]:
        """The claimed partitions' vehicles, a few hundred at a time."""
        for partition in self._fence.partitions:
            members: Any = await self._redis.smembers(self.keys.members(partition, self._count))
            ids = sorted(member.decode() for member in members)
            for start in range(0, len(ids), 250):
                pipeline = self._redis.pipeline(transaction=False)
                for key in (self.keys.records, self.keys.positions, self.keys.statuses):
                    pipeline.hmget(key, ids[start : start + 250])
                yield list(map(Stored, ids[start : start + 250], *await pipeline.execute()))

    async def unpublished(self) -> dict[tuple[str, int], Outgoing]:
        """What the former owners left in the claimed outboxes, in order, by key and field."""
        found = {}
        for key in map(self.keys.outbox, self._fence.partitions):
            entries: Any = await self._redis.hgetall(key)
            for number in sorted(entries, key=int):
                found[key, int(number)] = await self._outgoing(entries[number])
        return found

    async def _outgoing(self, entry: bytes) -> Outgoing:
        topic, value = entry.split(b" ", 1)
        if not entry.startswith(LAST_ROUTE):
            return Outgoing(Topic(topic.decode()), orjson.loads(value)["vehicle_id"], value)
        route: Any = await self._redis.hget(self.keys.routes, value.decode())
        if route is None:  # wiped just now; a record with no value would delete the vehicle's route
            raise FencedError
        return Outgoing(Topic.REROUTES, value.decode(), route)

    async def regroup(self) -> None:
        """If the topics have more partitions than before, give the vehicles to their new ones."""
        old_count = int(await self._redis.hget(self.keys.meta, "partitions") or self._count)
        if old_count == self._count:
            return
        await self._redis.delete(self.keys.owners)
        for key in (self.keys.members(partition, old_count) for partition in range(old_count)):
            members: Any = await self._redis.smembers(key)
            pipeline = self._redis.pipeline(transaction=True)
            for vehicle_id in members:
                pipeline.sadd(self.members(vehicle_id), vehicle_id)
            pipeline.delete(key)
            await pipeline.execute()
        await self._redis.hset(self.keys.meta, "partitions", str(self._count))
