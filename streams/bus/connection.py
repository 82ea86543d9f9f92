"""One process's connections to Kafka and Redis."""

from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager

import redis.asyncio

from schemas.base import Message
from schemas.errors import FleetwireError
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.admin import ensure_topics
from streams.bus.clients import OUTAGES, BusError, connect_redis
from streams.bus.publisher import PUBLISH_TIMEOUT_S, Publisher
from streams.bus.records import Outgoing, owner_partition


class Bus:
    """Made by `open_bus`. Name Redis keys with `settings.key`."""

    def __init__(
        self, settings: ServerSettings, store: redis.asyncio.Redis, partitions: Mapping[Topic, int]
    ) -> None:
        self.settings = settings
        self.redis = store
        self.partitions = partitions
        self.publisher = Publisher(settings, partitions)

    def owner(self, vehicle_id: str | bytes) -> int:
        """The partition whose consumer holds this vehicle's state."""
        return owner_partition(vehicle_id, self.partitions[Topic.TELEMETRY])

    async def publish(self, records: Iterable[Outgoing], timeout_s: float = PUBLISH_TIMEOUT_S) -> None:
        """Send in order and wait for every acknowledgement. Raises BusError if any is missing."""
        await self.publisher.publish(records, timeout_s)

    async def send(self, topic: Topic, key: str, message: Message) -> None:
        await self.publish([Outgoing(topic, key, message.encode())])


@asynccontextmanager
async def open_bus(settings: ServerSettings | None = None) -> AsyncIterator[Bus]:
    """Connect, and create the topics that are missing. Raises BusError if Kafka does not answer.

    Redis is reached on first use, so a client that only sends and follows needs none.
    """
    settings = settings or ServerSettings.load()
    async with connect_redis(settings) as store:
        try:
            bus = Bus(settings, store, await ensure_topics(settings))
            await bus.publisher.start()
        except OUTAGES as error:
            raise BusError(
                f"cannot reach Kafka at {settings.kafka_servers} ({str(error) or 'timed out'}); "
                "start `fleetwire up`, or check the FLEETWIRE_KAFKA_* settings"
            ) from None
        try:
            yield bus
        except (redis.ConnectionError, redis.TimeoutError) as error:
            raise FleetwireError(f"cannot reach Redis at {settings.redis_address}: {error}") from None
        finally:
            await bus.publisher.close()
