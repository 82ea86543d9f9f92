import asyncio
from contextlib import asynccontextmanager

import pytest
from aiokafka import AIOKafkaProducer

from schemas.topics import Topic
from streams.bus.batch_app import BatchApp, handle_then_ack
from streams.bus.clients import kafka_options
from streams.bus.consumer import BatchConsumer, Subscription
from streams.bus.monitoring import metrics
from streams.bus.monitoring.status import consumer_lags
from streams.bus.records import Outgoing
from streams.bus.retrying import Rejoin


@pytest.fixture(params=["plain", "faust"])
def running(request, bus):
    @asynccontextmanager
    async def run(subscription):
        if request.param == "plain":
            task = asyncio.create_task(BatchConsumer(bus.settings, subscription).run())
        else:
            app, options = BatchApp(bus.settings), dict(vars(subscription))
            handle = options.pop("handle")

            @app.agent(app.batches(options.pop("name"), *options.pop("topics"), **options))
            async def agent(stream):
                await handle_then_ack(stream, handle)

            task = asyncio.create_task(app.serve())
        try:
            yield
        finally:
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task

    return run


def values(batch):
    return [int(record.value) for each in batch for record in each.records]


async def send(bus, numbers, topic=Topic.JOBS):
    await bus.publish(Outgoing(topic, f"key-{number}", b"%d" % number) for number in numbers)


async def test_a_failing_batch_is_retried_and_committed_only_once_handled(bus, running, eventually):
    attempts, handled = [], []

    async def fails_on_three(batch):
        attempts.append(values(batch))
        if 3 in values(batch):
            raise ConnectionError

    async def succeeds(batch):
        handled.extend(values(batch))

    await send(bus, range(6))
    async with running(Subscription("g", [Topic.JOBS], fails_on_three, max_records=2)):
        await eventually(lambda: len(attempts) >= 4)
    assert attempts[:4] == [[0, 1], [2, 3], [2, 3], [2, 3]]
    assert [lag.records for lag in await consumer_lags(bus)] == [4]

    async with running(Subscription("g", [Topic.JOBS], succeeds)):
        await eventually(lambda: 5 in handled)
    assert handled == [2, 3, 4, 5]
    assert [lag.records for lag in await consumer_lags(bus)] == [0]


async def test_rejoining_reloads_the_partitions_and_brings_the_batch_again(bus, running, eventually):
    story = []

    async def tell(what):
        story.append(what)
        if story.count(what) == 1 and what == "assigned":
            raise ConnectionError
        if story.count(what) == 1 and what == "batch":
            raise Rejoin

    subscription = Subscription(
        "g",
        [Topic.JOBS],
        lambda _: tell("batch"),
        lambda _: tell("assigned"),
        lambda _: tell("revoked"),
        must_rejoin=lambda: story[-1:] == ["batch"] and story.count("batch") == 2,
    )
    await send(bus, [1])
    async with running(subscription):
        await eventually(lambda: story.count("assigned") == 4)
    assert " ".join(story) == "assigned assigned batch revoked assigned batch revoked assigned revoked"


async def test_a_rebalance_waits_for_the_batch_in_hand_and_keeps_topics_together(bus, eventually):
    owned, handled, release = {}, [], asyncio.Event()

    def member(name):
        async def handle(batch):
            assert {each.partition for each in batch} <= owned[name]
            handled.extend(values(batch))
            await release.wait()
            assert name in owned

        async def assigned(partitions):
            owned[name] = partitions

        async def revoked(partitions):
            del owned[name]

        topics = [Topic.TRIPS, Topic.TELEMETRY]
        return BatchConsumer(bus.settings, Subscription("g", topics, handle, assigned, revoked))

    await send(bus, range(10), Topic.TRIPS)
    first = member("first")
    tasks = [asyncio.create_task(first.run())]
    await eventually(lambda: handled)
    lag = metrics.CONSUMER_LAG.collect
    await eventually(lambda: sum(sample.value for sample in lag()[0].samples) == 10)
    tasks.append(asyncio.create_task(member("second").run()))
    await eventually(lambda: not first.ready)
    assert owned == {"first": {0, 1}}
    release.set()
    await eventually(lambda: len(owned) == 2)
    await send(bus, range(10, 20), Topic.TELEMETRY)
    await eventually(lambda: len(handled) >= 20)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    assert sorted(handled) == list(range(20))


@pytest.mark.parametrize("running", ["faust"], indirect=True)
async def test_lag_counts_what_waits_behind_an_open_transaction(bus, running, eventually):
    handled, topic = [], bus.settings.topic(Topic.JOBS)

    async def handle(batch):
        handled.extend(values(batch))

    async def lag_is(records):
        gauge = metrics.CONSUMER_LAG.labels("held", topic, 0).collect()[0].samples[0].value
        return [gauge] == [lag.records for lag in await consumer_lags(bus)] == [records]

    await send(bus, [0])
    async with AIOKafkaProducer(**kafka_options(bus.settings), transactional_id=topic) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(topic, b"1")
        await send(bus, [2, 3])
        async with running(Subscription("held", [Topic.JOBS], handle)):
            await eventually(lambda: lag_is(3))
        await producer.abort_transaction()
    assert handled == [0]
