"""Creates the topics, and checks that existing ones can hold the guarantees."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import (
    InvalidConfigurationError,
    InvalidReplicationFactorError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)

from schemas.errors import FleetwireError
from schemas.limits import MAX_MESSAGE_BYTES
from schemas.settings.servers import ServerSettings
from schemas.topics import MAX_RECORD_BYTES, TOPICS, Topic
from streams.bus.clients import BusError, kafka_options

CO_PARTITIONED = (Topic.TELEMETRY, Topic.TRIPS, Topic.STOP_REPORTS, Topic.VEHICLE_INBOX, Topic.VEHICLE_STATE)

_REFUSED_SETTING = (PolicyViolationError.errno, InvalidConfigurationError.errno)
_SMALLER_RECORDS = [str(size) for size in (2**23, 8_000_000, 2**22, 2**21)]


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

    def new(topic: Topic, config: dict[str, str]) -> NewTopic:
        return NewTopic(
            settings.topic(topic), partitions if TOPICS[topic].by_vehicle else 1, copies, None, config
        )

    wanted = [new(topic, TOPICS[topic].config() | in_sync) for topic in topics]
    errors = (await admin.create_topics(wanted)).topic_errors
    if refused := {name for name, code, *_ in errors if code in _REFUSED_SETTING}:
        fitted = await _fit(admin, [topic for topic in wanted if topic.name in refused])
        errors = [each for each in errors if each[0] not in refused]
        errors += (await admin.create_topics(fitted)).topic_errors
    if denied := [name for name, code, *_ in errors if code == TopicAuthorizationFailedError.errno]:
        raise FleetwireError(
            f"this Kafka user may not create or see these topics: {', '.join(sorted(denied))}"
        )
    for name, code, *detail in errors:
        if code == InvalidReplicationFactorError.errno:
            raise BusError(f"new topics need {copies} brokers, and fewer are up; see FLEETWIRE_REPLICATION")
        if code and code != TopicAlreadyExistsError.errno:
            error = for_code(code)(f"cannot create the topic {name}: {detail[0] if detail else ''}")
            raise error if error.retriable else FleetwireError(str(error))


async def _fit(admin: AIOKafkaAdminClient, topics: list[NewTopic]) -> list[NewTopic]:
    """The topics with those of their settings that a hosted cluster allows, and the largest messages."""
    allowed = {("cleanup.policy", "compact"): True}  # without it, state would be lost
    for topic in topics:
        wanted, topic.topic_configs = topic.topic_configs, {}
        for name, value in wanted.items():
            for tried in [value, *_SMALLER_RECORDS] if name == "max.message.bytes" else [value]:
                topic.topic_configs[name] = tried
                if (name, tried) not in allowed:
                    [(_, code, *_)] = (await admin.create_topics([topic], validate_only=True)).topic_errors
                    allowed[name, tried] = code not in _REFUSED_SETTING
                if allowed[name, tried]:
                    break
                del topic.topic_configs[name]
    return topics


async def _configs(admin: AIOKafkaAdminClient, settings: ServerSettings) -> dict[Topic, dict[str, str]]:
    """The settings of each topic that this user may look at."""
    names = {settings.topic(topic): topic for topic in Topic}
    replies = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in names])
    return {
        names[name]: {entry[0]: entry[1] for entry in entries}
        for reply in replies
        for code, _, _, name, entries in reply.resources
        if not code
    }


async def message_limits(settings: ServerSettings) -> dict[Topic, int]:
    """The largest value that each topic is sure to take. One that cannot be looked at has Kafka's default."""
    async with open_admin(settings) as admin:
        configs = await _configs(admin, settings)
    sizes = {topic: int(configs.get(topic, {}).get("max.message.bytes") or 2**20) for topic in Topic}
    framing = MAX_RECORD_BYTES - MAX_MESSAGE_BYTES
    return {topic: min(MAX_MESSAGE_BYTES, max(size - framing, size // 2)) for topic, size in sizes.items()}


async def topic_warnings(settings: ServerSettings) -> list[str]:
    """What is wrong with topics that someone else created or changed, and which could not be checked."""
    names = {settings.topic(topic) for topic in Topic}
    async with open_admin(settings) as admin:
        configs = await _configs(admin, settings)
        copies, listed = await _wanted_copies(admin, settings), await admin.describe_topics()
    warnings = [
        f"{each['topic']}: should have {copies} copies, or losing a broker can stop it"
        for each in listed
        if each["topic"] in names and any(len(part["replicas"]) < copies for part in each["partitions"])
    ]
    if hidden := len(Topic) - len(configs):
        warnings.append(f"Kafka: could not check the settings of {hidden} topics: DescribeConfigs is denied")
    for topic, config in configs.items():
        name, policy = settings.topic(topic), TOPICS[topic].config()["cleanup.policy"]
        if config.get("cleanup.policy", policy) != policy:
            warnings.append(f"{name}: cleanup.policy should be {policy}, or records are lost")
        if config.get("unclean.leader.election.enable") == "true":
            warnings.append(f"{name}: unclean.leader.election.enable loses acknowledged records")
    sizes = [int(config.get("max.message.bytes", MAX_RECORD_BYTES)) for config in configs.values()]
    if small := [size for size in sizes if size < MAX_MESSAGE_BYTES]:
        warnings.append(
            f"Kafka: max.message.bytes is as low as {min(small)} on {len(small)} topics; "
            "larger jobs, plans and trips are refused, and larger results come in parts"
        )
    return warnings
