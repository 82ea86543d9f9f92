"""Creates the topics, and checks that existing ones can hold the guarantees."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from schemas.errors import FleetwireError
from schemas.settings.servers import ServerSettings
from schemas.topics import MAX_RECORD_BYTES, TOPICS, Topic
from streams.bus.clients import kafka_options

CO_PARTITIONED = (Topic.TELEMETRY, Topic.TRIPS, Topic.VEHICLE_INBOX, Topic.VEHICLE_STATE)


@asynccontextmanager
async def open_admin(settings: ServerSettings) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**kafka_options(settings))
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def ensure_topics(settings: ServerSettings) -> dict[Topic, int]:
    """Create the topics that are missing, and return every topic's number of partitions."""
    async with open_admin(settings) as admin, asyncio.timeout(60):
        counts = await _partition_counts(admin, settings)
        if missing := [topic for topic in Topic if topic not in counts]:
            existing = (counts[topic] for topic in CO_PARTITIONED if topic in counts)
            await _create(admin, settings, missing, next(existing, settings.partitions))
        while len(counts) < len(Topic):
            await asyncio.sleep(0.02)
            counts = await _partition_counts(admin, settings)
    if len({counts[topic] for topic in CO_PARTITIONED}) > 1:
        found = ", ".join(f"{settings.topic(topic)} has {counts[topic]}" for topic in CO_PARTITIONED)
        raise FleetwireError(f"these topics need the same number of partitions: {found}")
    return counts


async def _partition_counts(admin: AIOKafkaAdminClient, settings: ServerSettings) -> dict[Topic, int]:
    # Asking for a topic by name would make a broker with auto-creation create it with its own defaults.
    listed = {each["topic"]: len(each["partitions"]) for each in await admin.describe_topics()}
    return {topic: count for topic in Topic if (count := listed.get(settings.topic(topic)))}


async def _create(
    admin: AIOKafkaAdminClient, settings: ServerSettings, topics: list[Topic], partitions: int
) -> None:
    copies = settings.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    in_sync = {"min.insync.replicas": "2" if copies >= 3 else "1"}
    wanted = [
        NewTopic(
            settings.topic(topic),
            partitions if TOPICS[topic].by_vehicle else 1,
            copies,
            topic_configs=TOPICS[topic].config() | in_sync,
        )
        for topic in topics
    ]
    for name, code, *detail in (await admin.create_topics(wanted)).topic_errors:
        if code and code != TopicAlreadyExistsError.errno:
            error = for_code(code)(f"cannot create the topic {name}: {detail[0] if detail else ''}")
            raise error if error.retriable else FleetwireError(str(error))


async def topic_warnings(settings: ServerSettings) -> list[str]:
    """What is wrong with topics that someone else created or changed."""
    topics = {settings.topic(topic): TOPICS[topic] for topic in Topic}
    async with open_admin(settings) as admin:
        replies = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, t) for t in topics])
    warnings = []
    for _, _, _, name, entries in (resource for reply in replies for resource in reply.resources):
        config = {entry[0]: entry[1] for entry in entries}
        policy = topics[name].config()["cleanup.policy"]
        if config.get("cleanup.policy", policy) != policy:
            warnings.append(f"{name}: cleanup.policy should be {policy}, or records are lost")
        if int(config.get("max.message.bytes", MAX_RECORD_BYTES)) < MAX_RECORD_BYTES:
            warnings.append(f"{name}: max.message.bytes should be at least {MAX_RECORD_BYTES}")
        if config.get("unclean.leader.election.enable") == "true":
            warnings.append(f"{name}: unclean.leader.election.enable loses acknowledged records")
    return warnings
