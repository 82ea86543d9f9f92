"""Writes vehicle state for the partitions that this process owns.

Every write checks the fence in the same atomic step. So a process that has lost a partition, or whose Redis
has lost its state, cannot write.
"""

import time
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson
from redis.asyncio import Redis

from graphstore.live.layout import check_layout
from schemas.topics import Topic
from streams.bus.records import Outgoing, owner_partition
from streams.vehicles.fence import Fence, FencedError
from streams.vehicles.layout import LAST_ROUTE, LAYOUT_VERSION, POSITION, VehicleKeys

_CHUNK = 2_000  # Lua unpacks at most 8,000 arguments at once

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
  if count >= {_CHUNK} or at + {POSITION.itemsize} > #positions then
    redis.call('HSET', KEYS[2], unpack(pairs))
    pairs = {{}}
  end
end
local i = fields + 6
while i <= #ARGV do
  local length = tonumber(ARGV[i])
  redis.call(unpack(ARGV, i + 1, i + length))
  i = i + length + 1
end
return 1
"""


class Stored(NamedTuple):
    vehicle_id: str
    record: bytes | None
    position: bytes | None
    status: bytes | None


@dataclass
class Write:
    """Commands that take effect together. Positions, being many, are packed and split up in Redis."""

    commands: dict[tuple[str, str], list[bytes | str | int]] = field(default_factory=dict)
    packed_ids: bytes = b""  # each after its length in two bytes
    positions: bytes = b""

    def add(self, command: str, key: str, *args: bytes | str | int) -> None:
        """Calls with the same command and key become one command."""
        self.commands.setdefault((command, key), []).extend(args)

    def arguments(self) -> list[bytes | str | int]:
        packed: list[bytes | str | int] = [self.packed_ids, self.positions]
        for (command, key), args in self.commands.items():
            for start in range(0, len(args), _CHUNK):
                part = args[start : start + _CHUNK]
                packed += [len(part) + 2, command, key, *part]
        return packed


class VehicleStore:
    """`claim` first; after a FencedError, claim again and read everything afresh."""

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

    async def write(self, write: Write) -> None:
        """One at a time. Repeating a write that failed is harmless."""
        fence = self._fence
        try:
            await self._write(self.keys.owners, (fence.token, fence.next_token), fence.partitions, write)
        except FencedError:
            await fence.empty_if_gone_back()
            raise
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

    async def ensure_built(self, history: Callable[[], Awaitable[Mapping[bytes, bytes] | None]]) -> bool:
        """If Redis has no vehicle state, fill it with `history`: records by id, or None on a first start.

        Routes may have been published after the last record, so revisions go on from the time in
        milliseconds. Returns whether anything had been lost. Raises FencedError if it must be tried again.
        """
        meta: Any = await self._redis.hgetall(self.keys.meta)
        check_layout(meta.get(b"layout"), LAYOUT_VERSION)
        if meta:
            if int(meta[b"partitions"]) != self._count:
                await self._regroup(int(meta[b"partitions"]))
            return False
        await self._redis.hsetnx(self.keys.rebuild, "token", uuid.uuid4().hex)
        token: Any = await self._redis.hget(self.keys.rebuild, "token") or ""
        if await self._redis.exists(self.keys.meta):
            return False
        records = await history()
        write = Write()
        for count, (vehicle_id, record) in enumerate((records or {}).items(), 1):
            write.add("HSET", self.keys.records, vehicle_id, record)
            write.add("SADD", self.members(vehicle_id), vehicle_id)
            if count % _CHUNK == 0:
                await self._write(self.keys.rebuild, (token, token), ["token"], write)
                write = Write()
        first_revision = 0 if records is None else int(time.time() * 1000)
        write.add("HSET", self.keys.meta, "layout", LAYOUT_VERSION, "partitions", self._count)
        write.add("HSET", self.keys.meta, "first_revision", first_revision)
        write.add("HDEL", self.keys.rebuild, "token")
        await self._write(self.keys.rebuild, (token, token), ["token"], write)
        return records is not None

    async def _outgoing(self, entry: bytes) -> Outgoing:
        topic, value = entry.split(b" ", 1)
        if not entry.startswith(LAST_ROUTE):
            return Outgoing(Topic(topic.decode()), orjson.loads(value)["vehicle_id"], value)
        route: Any = await self._redis.hget(self.keys.routes, value.decode())
        if route is None:  # wiped just now; a record with no value would delete the vehicle's route
            raise FencedError
        return Outgoing(Topic.REROUTES, value.decode(), route)

    async def _regroup(self, old_count: int) -> None:
        """The topics have more partitions than before, so vehicles have other owners."""
        await self._redis.delete(self.keys.owners)
        for key in (self.keys.members(partition, old_count) for partition in range(old_count)):
            members: Any = await self._redis.smembers(key)
            pipeline = self._redis.pipeline(transaction=True)
            for vehicle_id in members:
                pipeline.sadd(self.members(vehicle_id), vehicle_id)
            pipeline.delete(key)
            await pipeline.execute()
        await self._redis.hset(self.keys.meta, "partitions", str(self._count))

    async def _write(self, fence: str, tokens: tuple[str, str], fields: Sequence[Any], write: Write) -> None:
        args = [*tokens, len(fields), *fields, *write.arguments()]
        if not await self._script(keys=[fence, self.keys.positions], args=args):
            raise FencedError
