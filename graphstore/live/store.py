"""Writes the live layer. Each change updates the state and appends to the log in one atomic step."""

import math
import time
import uuid
from collections.abc import Iterator, Sequence
from typing import Any, Literal

from redis.asyncio import Redis

from graphstore.live.layout import (
    LAYOUT_VERSION,
    LEARNED_KEY_BYTES,
    LEARNED_ROW,
    LiveKeys,
)
from schemas.messages.incoming import MAX_AHEAD_S
from schemas.messages.road_events import RoadEvent
from schemas.messages.road_state import RoadState

LOG_LENGTH = 4_096  # a replica further behind reloads the state
REMEMBER_CLEARED_S = 14 * 86_400  # longer than Kafka keeps road events, so that no replay revives one
KEEP_OBSERVED_S = 3_600  # by then an observed speed has faded

Outcome = Literal["applied", "ignored", "conflict"]

_PRELUDE = """
local meta, log, events, ranks, due, observed, learned = unpack(KEYS)
local function next_version() return string.format('%d', redis.call('HINCRBY', meta, 'version', 1)) end
local function append(version, kind, data, sent_at)
  local id = version .. '-0'
  redis.call('XADD', log, 'MAXLEN', '~', ARGV[1], id, 'kind', kind, 'data', data, 'sent_at', sent_at)
end
if redis.call('EXISTS', meta) == 0 then return false end
"""

_PUT_EVENTS = """
local outcomes = {}
for i = 3, #ARGV, 5 do
  local id, rank, due_at, event, sent_at = unpack(ARGV, i, i + 4)
  local known, tail, outcome = redis.call('HGET', ranks, id), ',"event":' .. event .. '}', 'ignored'
  if not known or rank > known or (known > ARGV[2] and rank <= ARGV[2]) then
    local version = next_version()
    local state = '{"schema_version":1,"weights_version":' .. version .. tail
    redis.call('HSET', events, id, state)
    redis.call('HSET', ranks, id, rank)
    redis.call('ZADD', due, due_at, id)
    append(version, 'event', state, sent_at)
    outcome = 'applied'
  elseif rank == known and rank:sub(-1) == '0' and redis.call('HGET', events, id):sub(-#tail) ~= tail then
    outcome = 'conflict'
  end
  outcomes[#outcomes + 1] = outcome
end
return outcomes
"""

_PUT_SPEEDS = f"""
local kind, data, sent_at, oldest = unpack(ARGV, 2, 5)
if kind == 'observed' then
  redis.call('XADD', observed, 'MINID', oldest, '*', 'data', data)
else
  for i = 1, #data, {LEARNED_ROW.itemsize} do
    local value = i + {LEARNED_KEY_BYTES}
    redis.call('HSET', learned, data:sub(i, value - 1), data:sub(value, i + {LEARNED_ROW.itemsize - 1}))
  end
end
append(next_version(), kind, data, sent_at)
return 1
"""

_PUT_USUAL = """
redis.call('HSET', KEYS[#KEYS], unpack(ARGV, 4))
append(next_version(), ARGV[2], '', ARGV[3])
return 1
"""

_FORGET = """
for i = 2, #ARGV, 2 do
  if redis.call('HGET', ranks, ARGV[i]) == ARGV[i + 1] then
    redis.call('HDEL', events, ARGV[i])
    redis.call('HDEL', ranks, ARGV[i])
    redis.call('ZREM', due, ARGV[i])
  end
end
return 1
"""


class WipedError(ConnectionError):
    """Redis has lost its state. Like an outage, it passes: when the state has been rebuilt."""


class LiveStore:
    """Any number of processes may write at once."""

    def __init__(self, redis: Redis, prefix: str, log_length: int = LOG_LENGTH) -> None:
        self._redis = redis
        self._keys = LiveKeys(prefix)
        self._log_length = log_length

    async def put_events(self, events: Sequence[tuple[RoadEvent, float]], now: float) -> list[Outcome]:
        """Store (event, when it was sent) pairs, each unless a message at least as new is known.

        At equal times `cleared` wins, and any other difference is a `conflict`. A stored event that is
        dated in the future gives way to any that is not.
        """
        args = [part for event, sent_at in events for part in (*_head(event, now), event.encode(), sent_at)]
        latest = f"{round((now + MAX_AHEAD_S) * 1e6):017d}1"
        return [outcome.decode() for outcome in await self._write(_PUT_EVENTS, latest, *args)]

    async def put_speeds(self, kind: Literal["observed", "learned"], speeds: bytes) -> None:
        """Store what `layout.pack_speeds` made."""
        oldest_ms = int((time.time() - KEEP_OBSERVED_S) * 1000)
        await self._write(_PUT_SPEEDS, kind, speeds, time.time(), oldest_ms)

    async def put_usual(self, kind: Literal["timing", "today"], data: bytes, *notes: str | bytes) -> None:
        """Store what `usual` packed, and any further fields and values. The log only announces it."""
        await self._write(_PUT_USUAL, kind, time.time(), kind, data, *notes)

    async def states(self, event_ids: Sequence[str]) -> list[bytes | None]:
        """Each event's encoded RoadState, or None if it is unknown."""
        found: list[bytes | None] = await self._write(
            "local found = {}\n"
            "for i = 2, #ARGV do found[i - 1] = redis.call('HGET', events, ARGV[i]) end\n"
            "return found",
            *event_ids,
        )
        return found

    async def retire(self, now: float, limit: int = 500) -> list[str]:
        """Clear the events that have run out, and forget those cleared long ago. Returns their ids."""
        due: Any = await self._redis.zrangebyscore(self._keys.due, "-inf", now, start=0, num=limit)
        if not due:
            return []
        states = await self.states([event_id.decode() for event_id in due])
        events = [RoadState.model_validate_json(state).event for state in states if state]
        ended = [event for event in events if event.kind != "cleared" and _end(event) <= now]
        clearings = [RoadEvent(event_id=e.event_id, time=e.time, kind="cleared") for e in ended]
        await self.put_events([(event, time.time()) for event in clearings], now)
        old = [event for event in events if event.kind == "cleared"]
        await self._write(_FORGET, *(part for event in old for part in (event.event_id, _rank(event))))
        return [event.event_id for event in ended + old]

    def commands_to_build(self, states: Sequence[RoadState], now: float) -> Iterator[tuple[Any, ...]]:
        """The commands that, run as one step, make a live layer of these events.

        With any events, versions go on from the time in milliseconds, above any that was used before.
        """
        keys = self._keys
        yield "DEL", keys.log, keys.events, keys.ranks, keys.due, keys.rebuild
        for state in sorted(states, key=lambda state: _rank(state.event)):
            event_id, rank, due_at = _head(state.event, now)
            yield "HSET", keys.events, event_id, state.encode()
            yield "HSET", keys.ranks, event_id, rank
            yield "ZADD", keys.due, due_at, event_id
        version = max((max(int(time.time() * 1000), each.weights_version + 1) for each in states), default=1)
        yield "HSET", keys.meta, "epoch", uuid.uuid4().hex, "layout", LAYOUT_VERSION, "version", version

    async def _write(self, script: str, *args: Any) -> Any:
        call = self._redis.register_script(_PRELUDE + script)
        reply = await call(keys=self._keys.all(), args=[self._log_length, *args])
        if reply is None:
            raise WipedError("Redis has lost the live weights")
        return reply


def _head(event: RoadEvent, now: float) -> tuple[str, str, float]:
    """An event's id, its rank, and when it is next due to be retired."""
    return event.event_id, _rank(event), now + REMEMBER_CLEARED_S if event.kind == "cleared" else _end(event)


def _rank(event: RoadEvent) -> str:
    """Sorts as text by time, with `cleared` last."""
    return f"{round(event.time.timestamp() * 1e6):017d}{event.kind == 'cleared':d}"


def _end(event: RoadEvent) -> float:
    return min(event.ends_at.timestamp() if event.ends_at else math.inf, event.periods.last_end)
