"""The state of the whole system, as Kafka and Redis tell it: who runs, who lags, what is set wrongly."""

import redis
from aiokafka import TopicPartition

from schemas.base import Model
from schemas.topics import Topic
from streams.bus.admin import open_admin, topic_warnings
from streams.bus.clients import OUTAGES, open_reader
from streams.bus.connection import Bus

_SILENT_S = 5


class Presence(Model):
    """What a running process says of itself."""

    role: str
    host: str
    pid: int
    ready: bool
    uptime_s: float
    metrics: str | None = None


class Lag(Model):
    """How many of a topic's records a consumer group has not committed."""

    group: str
    topic: str
    records: int


def _key(bus: Bus, presence: Presence) -> str:
    return bus.settings.key(f"process:{presence.role}:{presence.host}:{presence.pid}")


async def announce(bus: Bus, presence: Presence) -> None:
    async with bus.redis.pipeline() as pipeline:
        pipeline.set(_key(bus, presence), presence.model_dump_json(), ex=_SILENT_S)
        pipeline.sadd(bus.settings.key("processes"), _key(bus, presence))
        await pipeline.execute()


async def withdraw(bus: Bus, presence: Presence) -> None:
    await bus.redis.delete(_key(bus, presence))
    await processes(bus)


async def processes(bus: Bus) -> list[Presence]:
    """The processes heard from in the last few seconds. The others are forgotten."""
    index = bus.settings.key("processes")
    keys = sorted(await bus.redis.smembers(index))
    values = await bus.redis.mget(keys) if keys else []
    if silent := [key for key, value in zip(keys, values, strict=True) if value is None]:
        await bus.redis.srem(index, *silent)
    return [Presence.model_validate_json(value) for value in values if value]


async def offset_ranges(bus: Bus) -> dict[TopicPartition, range]:
    """The offsets that each partition of each topic holds, also behind an open transaction."""
    places = [TopicPartition(bus.settings.topic(t), p) for t in Topic for p in range(bus.partitions[t])]
    async with open_reader(bus.settings, places, isolation_level="read_uncommitted") as consumer:
        firsts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
    return {place: range(firsts[place], ends[place]) for place in places}


async def consumer_lags(bus: Bus) -> list[Lag]:
    """For every group of ours, on each topic on which it has ever committed."""
    async with open_admin(bus.settings) as admin:
        groups = sorted(
            g for g, *_ in await admin.list_consumer_groups() if g.startswith(bus.settings.group(""))
        )
        committed = {group: await admin.list_consumer_group_offsets(group) for group in groups}
    ranges = await offset_ranges(bus)
    lags = []
    for group, offsets in committed.items():
        for topic in sorted({place.topic for place in offsets if place in ranges}):
            waiting = (
                held.stop - max(held.start, offsets[place].offset if place in offsets else 0)
                for place, held in ranges.items()
                if place.topic == topic
            )
            lags.append(Lag(group=group, topic=topic, records=max(0, sum(waiting))))
    return lags


async def server_warnings(bus: Bus) -> list[str]:
    """Settings of Kafka and Redis that weaken a guarantee, as far as the servers will tell."""
    try:
        warnings = await topic_warnings(bus.settings)
    except OUTAGES as error:
        warnings = [f"Kafka: could not check the topics' settings: {error}"]
    wanted = {"maxmemory-policy": "noeviction", "appendonly": "yes", "appendfsync": "always"}
    try:
        found = {name: (await bus.redis.config_get(name)).get(name) for name in wanted}
    except (redis.ResponseError, *OUTAGES):  # hosted servers often deny CONFIG
        found = {}
    if unseen := [f"{name} {value}" for name, value in wanted.items() if found.get(name) is None]:
        warnings.append(
            f"Redis: could not check its settings with CONFIG; see that it has {', '.join(unseen)}"
        )
    for name, value in wanted.items():
        if found.get(name) not in (None, value):
            warnings.append(f"Redis: {name} is {found[name]!s}; without {value}, stored state can be lost")
    return warnings
