"""What has happened to a plan, read back from `fleet.plan-updates`.

Readers share an index in Redis, which each brings up to date from the offset that it has reached. So a
request reads only the updates that no earlier one has, and an index that Redis has lost mends itself.
"""

from contextlib import suppress
from typing import Any

import redis

from schemas.errors import InputError
from schemas.messages.plans import PlanUpdate
from schemas.topics import TOPICS, Topic
from streams.bus.connection import Bus
from streams.bus.follower import follow, read_records
from streams.bus.records import Record, records_of
from streams.state.write import Write, write_if


async def read_updates(bus: Bus, plan_id: str) -> list[PlanUpdate]:
    """The plan's updates, oldest first and without repeats, until Kafka has dropped the last of them."""
    try:
        while not await _extend_index(bus):
            pass
        values: Any = await bus.redis.hvals(bus.settings.key(f"plans:updates:{plan_id}"))
    except redis.ConnectionError:  # a client may have only Kafka
        records = read_records(bus, [Topic.PLAN_UPDATES])
        values = [record.value async for record in records if record.key == plan_id.encode()]
    updates = {update.sequence: update for update in map(PlanUpdate.decode, values)}
    return [updates[sequence] for sequence in sorted(updates)]


async def _extend_index(bus: Bus) -> bool:
    """Index the updates that are new. False if another reader, or a wipe, got in between."""
    position = bus.settings.key("plans:updates-offset")
    offset: Any = await bus.redis.get(position) or ""
    async with follow(bus, [Topic.PLAN_UPDATES], offset=int(offset or 0)) as follower:
        async for batch in follower.backlog():
            records = records_of(batch)
            write = _index(bus, records)
            write.add("SET", position, reached := records[-1].offset + 1)
            if not await write_if(bus.redis, {("GET", position): offset}, write):
                return False
            offset = reached
    return True


def _index(bus: Bus, records: list[Record]) -> Write:
    write, expiries = Write(), {}
    for record in records:
        with suppress(InputError):  # not one of ours
            update = PlanUpdate.decode(record.value)
            key = bus.settings.key(f"plans:updates:{update.plan_id}")
            write.add("HSET", key, update.sequence, record.value or b"")
            expiries[key] = record.timestamp // 1000 + (TOPICS[Topic.PLAN_UPDATES].retention_s or 0)
    for key, time in expiries.items():
        write.add("EXPIREAT", key, time)
    return write
