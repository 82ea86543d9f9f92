"""Creates the topics, and checks that existing ones can hold the guarantees."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import InvalidReplicationFactorError, TopicAlreadyExistsError, for_code

from schemas.errors import FleetwireError
from schemas.settings.servers import ServerSettings
from schemas.topics import MAX_RECORD_BYTES, TOPICS, Topic
from streams.bus.clients import BusError, kafka_options

CO_PARTITIONED = (Topic.TELEMETRY, Topic.TRIPS, Topic.STOP_REPORTS, Topic.VEHICLE_INBOX, Topic.VEHICLE_STATE)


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


async def _wanted_copies(admin: AIOKafkaAdminClient, settings: ServerSettings) -> int:
    """One a broker, up to three.

    A cluster that is starting lists only some of its brokers, and a topic keeps its number of copies for
    good. How many copies the cluster wants of its own offsets tells how many brokers it has at least.
    """
    if settings.replication:
        return settings.replication
    brokers = (await admin.describe_cluster())["brokers"]
    if not brokers:
        raise BusError("no broker is up yet")
    name = "offsets.topic.replication.factor"
    asked = ConfigResource(ConfigResourceType.BROKER, str(brokers[0]["node_id"]), {name: None})
    [reply] = await admin.describe_configs([asked])
    # A hosted cluster may refuse to tell, and then there are no entries.
    told = [
        int(entry[1]) for *_, entries in reply.resources for entry in entries if entry[0] == name and entry[1]
    ]
    return min(3, max([len(brokers), *told]))


async def _create(
    admin: AIOKafkaAdminClient, settings: ServerSettings, topics: list[Topic], partitions: int
) -> None:
    copies = await _wanted_copies(admin, settings)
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
        if code == InvalidReplicationFactorError.errno:
            raise BusError(f"new topics need {copies} brokers, and fewer are up; see FLEETWIRE_REPLICATION")
        if code and code != TopicAlreadyExistsError.errno:
            error = for_code(code)(f"cannot create the topic {name}: {detail[0] if detail else ''}")
            raise error if error.retriable else FleetwireError(str(error))


async def topic_warnings(settings: ServerSettings) -> list[str]:
    """What is wrong with topics that someone else created or changed."""
    topics = {settings.topic(topic): TOPICS[topic] for topic in Topic}
    async with open_admin(settings) as admin:
        replies = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, t) for t in topics])
        copies, listed = await _wanted_copies(admin, settings), await admin.describe_topics()
    warnings = [
        f"{each['topic']}: should have {copies} copies, or losing a broker can stop it"
        for each in listed
        if each["topic"] in topics and any(len(part["replicas"]) < copies for part in each["partitions"])
    ]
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
