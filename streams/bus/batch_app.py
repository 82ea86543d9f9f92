"""A Faust app whose agents get batches from consumers of ours, each agent in a consumer group of its own.

Faust's consumer cannot keep the guarantees, as `tests/streams/bus/test_faust_consumer.py` shows. So it stays
off, and everything else is Faust's: topics, agents, acknowledgements, timers, services and sensors.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, cast

import faust
from faust.app.base import BootStrategy
from faust.types import TP, Message
from mode import Service, ServiceT

from schemas.errors import FleetwireError
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.consumer import BatchConsumer, Subscription
from streams.bus.monitoring import metrics
from streams.bus.records import Batch


class _Delivery(Message):
    """A batch on its way through an agent. Its consumer waits for the `verdict`."""

    def __init__(self, group: str, batch: Batch, generation: int) -> None:
        first = batch[0].records[0]
        place = first.topic, first.partition, first.offset
        super().__init__(*place, first.timestamp / 1000, 0, None, None, None, None, generation_id=generation)
        self.group, self.batch, self.since = group, batch, time.monotonic()
        self.verdict: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def on_final_ack(self, consumer: Any) -> bool:
        self.acked = True
        self.verdict.set_result(None)
        return True


async def handle_then_ack(stream: faust.StreamT[Batch], handle: Callable[[Batch], Awaitable[None]]) -> None:
    """Acknowledge each batch once `handle` has returned. If it raises, the batch comes again."""
    async for event in cast("faust.Stream[Batch]", stream).noack().events():
        delivery = event.message
        assert isinstance(delivery, _Delivery)
        handling = asyncio.ensure_future(handle(delivery.batch))
        delivery.verdict.add_done_callback(lambda _, task=handling: task.cancel())  # type: ignore[misc]
        await asyncio.wait([handling])
        if delivery.verdict.done() or handling.cancelled():
            delivery.verdict.cancel()
        elif error := handling.exception():
            delivery.verdict.set_exception(error)
        else:
            await stream.ack(event)


class _BatchTopic(faust.Topic):
    """One or more Kafka topics, whose events hold batches."""

    def get_topic_name(self) -> str:
        return ", ".join(self.topics)

    async def feed(self, group: str, batch: Batch) -> None:
        """Pass a batch to the agent, and return once it is acknowledged."""
        delivery = _Delivery(group, batch, self.app.consumer_generation_id)
        # Faust gives the agent a clone of this topic, and lists the clone in `app.topics`.
        [clone] = (each for each in self.app.topics if each.topics is self.topics)
        await clone.put(self.app.create_event(None, batch, None, delivery))
        await delivery.verdict


class _Metrics(faust.Sensor):
    """Counts and times the batches that agents acknowledge."""

    def on_message_out(self, tp: TP, offset: int, message: Message) -> None:
        if isinstance(message, _Delivery):
            metrics.count_batch(message.group, message.batch, time.monotonic() - message.since)


class _Consuming(Service):
    """Runs a consumer for as long as the app runs."""

    def __init__(self, consumer: BatchConsumer, **options: Any) -> None:
        super().__init__(**options)
        self._consumer = consumer

    async def on_start(self) -> None:
        self.add_future(self._consumer.run())


class _OurConsumers(BootStrategy):
    enable_kafka = False
    enable_web = False  # it would listen on every interface

    def kafka_conductor(self) -> Iterable[ServiceT]:
        """They start after the agents, and stop before them."""
        assert isinstance(self.app, BatchApp)
        return [_Consuming(each, beacon=self.app.beacon) for each in self.app.consumers.values()]


class BatchApp(faust.App):
    """Declare an agent with `@app.agent(app.batches(...))`, and let it call `handle_then_ack`."""

    BootStrategy = _OurConsumers

    def __init__(self, settings: ServerSettings) -> None:
        brokers = [f"kafka://{server}" for server in settings.kafka_servers.split(",")]
        super().__init__(settings.prefix, broker=brokers, web_enabled=False, worker_redirect_stdouts=False)
        self.settings = settings
        self.consumers: dict[str, BatchConsumer] = {}  # by group
        self.sensors.add(_Metrics())

    def batches(self, group: str, *topics: Topic, **options: Any) -> faust.Topic:
        """The topics as this consumer group reads them. `options` are those of Subscription."""
        channel = _BatchTopic(self, topics=[self.settings.topic(topic) for topic in topics])
        subscription = Subscription(group, topics, lambda batch: channel.feed(group, batch), **options)
        self.consumers[group] = BatchConsumer(self.settings, subscription)
        return channel

    def is_ready(self) -> bool:
        """Whether every essential agent holds its partitions."""
        return all(each.ready for each in self.consumers.values() if each.subscription.essential)

    async def on_first_start(self) -> None:
        """Refuse an agent that nothing would feed. Make none of Faust's folders: there are no tables."""
        for name, agent in self.agents.items():
            if isinstance(agent.channel, faust.Topic) and not isinstance(agent.channel, _BatchTopic):
                raise FleetwireError(f"the agent {name} must read `app.batches(...)`, not `app.topic(...)`")

    async def on_start(self) -> None:
        await super().on_start()
        self.flow_control.resume()  # Faust opens the channels only after recovering tables

    async def serve(self) -> None:
        """Run until cancelled. Raises what made a service crash."""
        async with self:
            await self.wait_until_stopped()
        if self.crash_reason:
            raise self.crash_reason
