"""The tokens that let only a partition's owner write, and that give away a Redis gone back in time.

A token is the time of its claim and then the number of writes since, in digits of fixed width. So in a sound
Redis a partition's token only rises. An owner that finds an earlier one than it stored knows that Redis has
lost acknowledged writes, as in a failover to a replica that lagged.
"""

from collections.abc import Iterable
from typing import Any

from redis.asyncio import Redis

from streams.state.store import drop_state
from streams.vehicles.layout import VehicleKeys

_TIME_DIGITS, _COUNT_DIGITS = 16, 12

# ARGV: the partitions. Returns the token, and the number that every revision must exceed.
_CLAIM = f"""
local first_revision = redis.call('HGET', KEYS[2], 'first_revision')
if not first_revision then return false end
local now = redis.call('TIME')
local time = now[1] * 1000000 + now[2]
for _, token in ipairs(redis.call('HVALS', KEYS[1])) do
  time = math.max(time, (tonumber(token:sub(1, {_TIME_DIGITS})) or 0) + 1)
end
local token = string.format('%0{_TIME_DIGITS}.0f', time) .. string.rep('0', {_COUNT_DIGITS})
for _, partition in ipairs(ARGV) do redis.call('HSET', KEYS[1], partition, token) end
return {{token, first_revision}}
"""


class FencedError(Exception):
    """Another process has claimed a partition, or Redis has lost its state. Nothing was written."""


class Fence:
    """One claim. A write must find `token` or, if it is a repeat, `next_token`; it leaves the latter."""

    def __init__(self, redis: Redis, prefix: str) -> None:
        self.partitions: list[int] = []
        self._redis = redis
        self._prefix = prefix
        self._keys = VehicleKeys(prefix)
        self._number = 0

    @property
    def token(self) -> str:
        return _text(self._number)

    @property
    def next_token(self) -> str:
        return _text(self._number + 1)

    async def claim(self, partitions: Iterable[int]) -> int:
        """Fence off the former owners. Returns the number that every revision must exceed."""
        self.partitions = sorted(partitions)
        reply = await self._redis.register_script(_CLAIM)(
            [self._keys.owners, self._keys.meta], self.partitions
        )
        if reply is None:
            raise FencedError
        self._number = int(reply[0])
        return int(reply[1])

    def advance(self) -> None:
        self._number += 1

    async def drop_state_if_gone_back(self) -> None:
        """After a refused write, see whether Redis holds an earlier token than this claim stored."""
        tokens: Any = await self._redis.hmget(self._keys.owners, [str(each) for each in self.partitions])
        for partition, token in zip(self.partitions, tokens, strict=True):
            if token is not None and int(token) < self._number:
                await drop_state(self._redis, self._prefix, ("HGET", self._keys.owners, partition), token)
                return


def _text(number: int) -> str:
    return f"{number:0{_TIME_DIGITS + _COUNT_DIGITS}d}"
