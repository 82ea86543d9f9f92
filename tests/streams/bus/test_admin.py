import asyncio

import pytest
from aiokafka.admin import NewTopic

from schemas.errors import FleetwireError
from schemas.topics import Topic
from streams.bus.admin import ensure_topics, open_admin, topic_warnings
from streams.bus.records import owner_partition


async def create(settings, eventually, *topics):
    async with open_admin(settings) as admin:
        await admin.create_topics([NewTopic(settings.topic(topic), count, 1) for topic, count in topics])

        async def listed():
            return {settings.topic(topic) for topic, _ in topics} <= set(await admin.list_topics())

        await eventually(listed)


async def test_new_topics_follow_an_existing_one_and_its_faults_are_named(server_settings, eventually):
    await create(server_settings, eventually, (Topic.TELEMETRY, 3), (Topic.REROUTES, 1))
    counts = await ensure_topics(server_settings)
    assert (counts[Topic.TRIPS], counts[Topic.VEHICLE_STATE], counts[Topic.JOBS]) == (3, 3, 1)
    assert {tuple(text.split(".", 1)[1].split()[:2]) for text in await topic_warnings(server_settings)} >= {
        ("reroutes:", "cleanup.policy")
    }
    assert not [text for text in await topic_warnings(server_settings) if "trips" in text]


async def test_vehicle_topics_with_different_partitions_are_refused(server_settings, eventually):
    await create(server_settings, eventually, (Topic.TELEMETRY, 3), (Topic.TRIPS, 2))
    with pytest.raises(FleetwireError, match=r"telemetry has 3, .*trips has 2"):
        await ensure_topics(server_settings)


def test_the_owner_of_a_key_is_where_other_murmur2_clients_put_it(server_settings):
    from confluent_kafka import Producer

    asyncio.run(ensure_topics(server_settings))
    placed = {}
    producer = Producer({"bootstrap.servers": server_settings.kafka_servers, "partitioner": "murmur2"})
    for key in (f"vän-{number}" * (1 + number % 3) for number in range(30)):
        note = lambda error, record: placed.update({record.key().decode(): record.partition()})  # noqa: E731
        producer.produce(server_settings.topic(Topic.TRIPS), b"", key.encode(), on_delivery=note)
    producer.flush(30)
    assert len(placed) == 30
    assert placed == {key: owner_partition(key, 2) for key in placed}
