"""Reading topics with no consumer group: every follower sees every record, and commits nothing."""

from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from typing import Literal

from aiokafka import AIOKafkaConsumer, TopicPartition

from schemas.topics import Topic
from streams.bus.clients import open_reader
from streams.bus.connection import Bus
from streams.bus.records import Batch, Record, records_of, to_batch

_MAX_RECORDS = 5_000


class Follower:
    """`async for batch in follower` goes on for ever, and through broker restarts."""

    def __init__(
        self, consumer: AIOKafkaConsumer, topics: dict[str, Topic], ends: dict[TopicPartition, int]
    ) -> None:
        self._consumer = consumer
        self._topics = topics
        self._ends = ends

    async def poll(self, timeout_s: float = 1.0) -> Batch:
        """Return as soon as there are records, or with none after the timeout."""
        fetched = await self._consumer.getmany(timeout_ms=timeout_s * 1000, max_records=_MAX_RECORDS)
        return to_batch(fetched, self._topics)

    async def backlog(self) -> AsyncIterator[Batch]:
        """Read until past everything that the topics held when the follower was opened."""
        for place, end in self._ends.items():
            while await self._consumer.position(place) < end:
                if batch := await self.poll(0.2):
                    yield batch

    async def __aiter__(self) -> AsyncIterator[Batch]:
        while True:
            if batch := await self.poll():
                yield batch


@asynccontextmanager
async def follow(
    bus: Bus,
    topics: Sequence[Topic],
    start: Literal["beginning", "end"] = "end",
    *,
    last: int = 0,
    since: float | None = None,
    offset: int | None = None,
    partitions: Collection[int] | None = None,
) -> AsyncIterator[Follower]:
    """The place to start from is fixed on entry, so nothing published later is missed.

    Instead of `start`: each partition's `last` records, those `since` a Unix time, or those from `offset`.
    """
    names = {bus.settings.topic(topic): topic for topic in topics}
    places = [
        TopicPartition(name, partition)
        for name, topic in names.items()
        for partition in range(bus.partitions[topic])
        if partitions is None or partition in partitions
    ]
    async with open_reader(bus.settings, places) as consumer:
        ends = await consumer.end_offsets(places)
        if since is not None:
            found = await consumer.offsets_for_times(dict.fromkeys(places, max(0, since * 1000)))
            starts = {place: found[place].offset if found[place] else ends[place] for place in places}
        elif start == "beginning" or last or offset is not None:
            firsts = await consumer.beginning_offsets(places)
            wanted = {place: ends[place] - last if last else offset or 0 for place in places}
            starts = {place: max(firsts[place], min(wanted[place], ends[place])) for place in places}
        else:
            starts = ends
        for place, offset in starts.items():
            consumer.seek(place, offset)
        consumer.resume(*places)
        yield Follower(consumer, names, ends)


async def read_topics(
    bus: Bus,
    topics: Sequence[Topic],
    *,
    since: float | None = None,
    partitions: Collection[int] | None = None,
) -> AsyncIterator[Batch]:
    """Everything that the topics hold now."""
    async with follow(bus, topics, "beginning", since=since, partitions=partitions) as follower:
        async for batch in follower.backlog():
            yield batch


async def read_records(
    bus: Bus, topics: Sequence[Topic], *, since: float | None = None, last: int = 0
) -> AsyncIterator[Record]:
    """The same record by record, or only the `last` few of each partition."""
    async with follow(bus, topics, "beginning", since=since, last=last) as follower:
        async for batch in follower.backlog():
            for record in records_of(batch):
                yield record
