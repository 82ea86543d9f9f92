"""A consumer group member that works on batches, and commits only what its handler has finished.

aiokafka ignores an exception in a rebalance listener and does not wait for records that it has handed out.
So each assignment gets a task of its own, and revoking waits for that task to end.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import KafkaError

from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.clients import BusError, close_consumer, consumer_options
from streams.bus.monitoring import metrics
from streams.bus.poison import Handler, Probation
from streams.bus.records import Fetched, to_batch
from streams.bus.retrying import Rejoin, keep_trying

log = logging.getLogger(__name__)

_COMMIT_EVERY_S = 0.5
_LAG_EVERY_S = 3.0
_REBALANCE_TIMEOUT_S = 30
_FINISH_BATCH_S = 20


async def _nothing(partitions: set[int]) -> None:
    pass


@dataclass(frozen=True)
class Subscription:
    """Run `handle` on batches of `topics`, whose equal partition numbers go to the same process.

    `handle` returns once the batch's effects are durable. If it raises, it gets the same batch again, for
    ever: so it must be idempotent, and must turn bad input into dead letters. The three callbacks never
    overlap. A rebalance revokes every partition, then assigns; `on_assigned` is retried like `handle`.
    """

    name: str  # of the consumer group, after the prefix
    topics: Sequence[Topic]
    handle: Handler
    on_assigned: Callable[[set[int]], Awaitable[None]] = _nothing
    on_revoked: Callable[[set[int]], Awaitable[None]] = _nothing
    max_records: int = 5_000
    essential: bool = True  # the process is not ready without it
    must_rejoin: Callable[[], bool] = lambda: False  # like raising Rejoin, between batches
    # For a handler that works on after returning, on a single partition: the lowest offset it still needs.
    unfinished: Callable[[], int | None] = lambda: None


class BatchConsumer(ConsumerRebalanceListener):  # type: ignore[misc]
    """`run` until cancelled. `ready` is true from the end of `on_assigned` until the next rebalance."""

    def __init__(self, settings: ServerSettings, subscription: Subscription) -> None:
        self.ready = False
        self._settings = settings
        self.subscription = subscription
        self._name = subscription.name
        self._topics = {settings.topic(topic): topic for topic in subscription.topics}
        for topic in self._topics:  # Prometheus sees an increase only in a series that was there before
            metrics.DEAD_LETTERS.labels(topic)
            metrics.RECORDS.labels(self._name, topic)
        self._consumer: AIOKafkaConsumer = None
        self._places: set[TopicPartition] = set()
        self._work: asyncio.Task[None] | None = None
        self._broken = asyncio.Event()
        self._releasing = asyncio.Lock()
        self._in_hand: dict[TopicPartition, int] = {}  # where the batch being handled starts
        self._finished: dict[TopicPartition, int] = {}  # offsets to commit

    async def run(self) -> None:
        while True:
            with suppress(Rejoin):
                await keep_trying(self._name, self._join_and_consume)

    async def _join_and_consume(self) -> None:
        session_ms = int(self._settings.session_timeout_s * 1000)
        self._broken.clear()
        self._consumer = AIOKafkaConsumer(
            **consumer_options(self._settings),
            group_id=self._settings.group(self._name),
            partition_assignment_strategy=[RangePartitionAssignor],
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 6),
            rebalance_timeout_ms=_REBALANCE_TIMEOUT_S * 1000,
            # Leaving the group while a batch is retried would only move the outage to another process.
            max_poll_interval_ms=2**31 - 1,
        )
        try:
            self._consumer.subscribe(list(self._topics), listener=self)
            async with asyncio.timeout(2 * _REBALANCE_TIMEOUT_S):
                await self._consumer.start()
            await self._watch()
        finally:
            consumer = self._consumer
            try:
                await self._release()
            finally:
                self._consumer = None
                await close_consumer(consumer)

    async def _watch(self) -> None:
        """Commit and measure in the background, until the work fails or the group stays out of reach."""
        assigned_at = measured_at = time.monotonic()
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_COMMIT_EVERY_S):
                    await self._broken.wait()
            if self._work is not None and self._work.done() and not self._work.cancelled():
                self._work.result()
            if self.subscription.must_rejoin():
                raise Rejoin
            self._broken.clear()
            now = time.monotonic()
            if self._work is not None:
                assigned_at = now
            elif now - assigned_at > 2 * _REBALANCE_TIMEOUT_S:
                raise BusError("the consumer group gave no assignment")
            await self._commit()
            if now - measured_at > _LAG_EVERY_S:
                measured_at = now
                await self._measure_lag()

    def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        if self._consumer is not None:
            self._places = set(assigned)
            self._work = asyncio.create_task(self._consume())
            self._work.add_done_callback(lambda _: self._broken.set())

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        await self._release()

    async def _release(self) -> None:
        async with self._releasing:
            if self._work is None:
                return
            self.ready = False
            self._work.cancel()
            await asyncio.gather(self._work, return_exceptions=True)
            await self._commit()
            partitions, places, self._places, self._work = self._partitions(), self._places, set(), None
            self._finished, self._in_hand = {}, {}
            for place in places:
                metrics.CONSUMER_LAG.remove(self._name, place.topic, place.partition)
            await self.subscription.on_revoked(partitions)

    async def _consume(self) -> None:
        subscription = self.subscription
        await keep_trying(self._name, partial(subscription.on_assigned, self._partitions()))
        log.info("partitions assigned", extra={"group": self._name, "partitions": sorted(self._partitions())})
        self.ready = True
        places = [place for topic in self._topics for place in sorted(self._places) if place.topic == topic]
        probation = Probation(self._settings, self._name, self._consumer, self._take, subscription.handle)
        await probation.run(places, subscription.max_records)
        while True:
            fetched = await self._consumer.getmany(timeout_ms=1000, max_records=subscription.max_records)
            await self._take(fetched, subscription.handle)

    def _partitions(self) -> set[int]:
        """Those of the first topic. Members of an older release may not read the others, or share them."""
        return {place.partition for place in self._places if place.topic == next(iter(self._topics))}

    async def _take(self, fetched: Fetched, handle: Handler) -> None:
        if fetched:
            self._in_hand = {place: records[0].offset for place, records in fetched.items()}
            await keep_trying(self._name, partial(self._attempt, fetched, handle))
            self._in_hand = {}

    async def _attempt(self, fetched: Fetched, handle: Handler) -> None:
        """One try at a batch. Cancelling waits for it, so that a rebalance does not cut it in half."""

        async def finish() -> None:
            await handle(to_batch(fetched, self._topics))
            self._finished |= {place: records[-1].offset + 1 for place, records in fetched.items()}

        handling = asyncio.create_task(finish())
        try:
            await asyncio.shield(handling)
        except asyncio.CancelledError:
            current = asyncio.current_task()
            if current is not None and not current.cancelling():
                raise BusError("the handler was cancelled") from None
            await asyncio.gather(asyncio.wait_for(handling, _FINISH_BATCH_S), return_exceptions=True)
            raise

    async def _commit(self) -> None:
        """A commit that fails is harmless: it is tried again, or the records come again."""
        held = self.subscription.unfinished()
        if offsets := {place: at if held is None else min(at, held) for place, at in self._finished.items()}:
            with suppress(KafkaError, TimeoutError):
                async with asyncio.timeout(3):
                    await self._consumer.commit(offsets)
                self._finished = {p: at for p, at in self._finished.items() if offsets.get(p) != at}

    async def _measure_lag(self) -> None:
        with suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(2):
                for place, end in (await self._consumer.end_offsets(list(self._places))).items():
                    position = await self._consumer.position(place)
                    if place in self._places:
                        # `end` stops at an open transaction, and what waits behind that is lag too.
                        end = max(end, self._consumer.highwater(place) or 0)
                        lag = max(0, end - self._in_hand.get(place, position))
                        metrics.CONSUMER_LAG.labels(self._name, place.topic, place.partition).set(lag)
