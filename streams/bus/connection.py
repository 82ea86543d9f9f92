"""One process's connections to Kafka and Redis."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import asynccontextmanager

import redis.asyncio

from schemas.base import Message
from schemas.errors import FleetwireError, InputError
from schemas.messages.dead_letters import DeadLetter
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.admin import ensure_topics, message_limits
from streams.bus.clients import OUTAGES, BusError, connect_redis, kafka_options
from streams.bus.login import refusal
from streams.bus.publisher import PUBLISH_TIMEOUT_S, Publisher
from streams.bus.records import Outgoing, owner_partition

_LARGE_BYTES = 2**16


class Bus:
    """Made by `open_bus`. Name Redis keys with `settings.key`. `limits` has each topic's largest value."""

    def __init__(
        self,
        settings: ServerSettings,
        store: redis.asyncio.Redis,
        partitions: Mapping[Topic, int],
        limits: Mapping[Topic, int],
    ) -> None:
        self.settings = settings
        self.redis = store
        self.partitions = partitions
        self.limits = limits
        self.publisher = Publisher(settings, partitions, max_batch_size=min(2**19, *limits.values()))
        # A record that came compressed must not take a thousand times its room as a dead letter.
        self.packer = Publisher(settings, partitions, max_batch_size=2**14, compression_type="gzip")
        self.on_too_large: Callable[[Outgoing], list[Outgoing]] | None = None  # gives what to send instead

    def owner(self, vehicle_id: str | bytes) -> int:
        """The partition whose consumer holds this vehicle's state."""
        return owner_partition(vehicle_id, self.partitions[Topic.TELEMETRY])

    async def publish(self, records: Iterable[Outgoing], timeout_s: float = PUBLISH_TIMEOUT_S) -> None:
        """Send in order and wait for every acknowledgement. Raises BusError if any is missing.

        A record that Kafka finds too large raises InputError, unless there is `on_too_large`.
        """
        small: list[Outgoing] = []
        for record in records:
            if record.value and len(record.value) > _LARGE_BYTES and self._is_special(record):
                await self.publisher.publish(small, timeout_s)
                await self._publish_large(record, timeout_s)
                small = []
            else:
                small.append(record)
        await self.publisher.publish(small, timeout_s)

    async def send(self, topic: Topic, key: str, message: Message) -> None:
        await self.publish([Outgoing(topic, key, message.encode())])

    def _is_special(self, record: Outgoing) -> bool:
        return record.topic == Topic.DEAD_LETTERS or len(record.value or b"") > self.limits[record.topic]

    async def _publish_large(self, record: Outgoing, timeout_s: float) -> None:
        """Kafka's limit is on the packed size, so most JSON that is over it still fits."""
        if record.topic == Topic.DEAD_LETTERS:
            parts = DeadLetter.model_validate_json(record.value or b"").split(self.limits[record.topic])
            return await self.packer.publish(
                (record._replace(value=part.encode()) for part in parts), timeout_s
            )
        try:
            await self.packer.publish([record], timeout_s)
        except InputError:
            if self.on_too_large is None:
                raise
            await self.publish(self.on_too_large(record), timeout_s)


@asynccontextmanager
async def open_bus(settings: ServerSettings | None = None) -> AsyncIterator[Bus]:
    """Connect, and create the topics that are missing. Raises BusError if Kafka does not answer.

    Redis is reached on first use, so a client that only sends and follows needs none.
    """
    settings = settings or ServerSettings.load()
    async with connect_redis(settings) as store:
        try:
            bus = Bus(settings, store, await ensure_topics(settings), await message_limits(settings))
            await bus.publisher.start()
        except OUTAGES as error:
            where, advice = f"Kafka at {settings.kafka_servers}", "check the FLEETWIRE_KAFKA_* settings"
            if cause := await refusal(kafka_options(settings)):
                raise FleetwireError(f"{where} answers, but {cause}; {advice}") from None
            cause = str(error) or "timed out"
            raise BusError(f"cannot reach {where} ({cause}); start `fleetwire up`, or {advice}") from None
        try:
            yield bus
        except redis.AuthenticationError as error:
            raise FleetwireError(f"Redis at {settings.redis_address} refused the login: {error}") from None
        except (redis.ConnectionError, redis.TimeoutError) as error:
            raise FleetwireError(f"cannot reach Redis at {settings.redis_address}: {error}") from None
        finally:
            await asyncio.gather(bus.publisher.close(), bus.packer.close())
