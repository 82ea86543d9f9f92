"""Publishing that returns only once every in-sync replica has the records."""

import asyncio
from collections.abc import Iterable, Mapping

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from schemas.errors import InputError
from schemas.settings.servers import ServerSettings
from schemas.topics import MAX_RECORD_BYTES, Topic
from streams.bus.clients import BusError, kafka_options
from streams.bus.records import Outgoing, owner_partition

PUBLISH_TIMEOUT_S = 15.0


class Publisher:
    """An idempotent producer that is replaced after any failure.

    aiokafka's retries without end, and once it has dropped a batch, its sequence numbers are refused.
    """

    def __init__(self, settings: ServerSettings, partitions: Mapping[Topic, int], **options: object) -> None:
        self._settings = settings
        self._options = options
        self._topics = {topic: (settings.topic(topic), count) for topic, count in partitions.items()}
        self._producer: AIOKafkaProducer | None = None
        self._starting = asyncio.Lock()
        self._waiting: set[asyncio.Timeout] = set()  # of the calls under way

    async def publish(self, records: Iterable[Outgoing], timeout_s: float = PUBLISH_TIMEOUT_S) -> None:
        """Send in order and wait for every acknowledgement. Raises BusError if any is missing."""
        producer = None
        acknowledgements: list[asyncio.Future[object]] = []
        timer = asyncio.timeout(timeout_s)
        try:
            async with timer:
                self._waiting.add(timer)
                producer = self._producer or await self.start()
                for topic, key, value, partition, headers in records:
                    name, count = self._topics[topic]
                    if partition is None and key is not None:
                        partition = owner_partition(key, count)
                    raw_key = key.encode() if isinstance(key, str) else key
                    sent = await producer.send(name, value, raw_key, partition, headers=list(headers))
                    acknowledgements.append(sent)
                for acknowledgement in acknowledgements:
                    await acknowledgement
        except (KafkaError, TimeoutError, ConnectionError) as error:
            self._waiting.discard(timer)
            for acknowledgement in acknowledgements:
                acknowledgement.cancel()  # also keeps asyncio from logging a failure that nobody read
            if producer is self._producer:
                await self.close()
            if isinstance(error, MessageSizeTooLargeError):
                raise InputError("the message is larger than its Kafka topic allows") from None
            raise BusError(f"Kafka did not acknowledge: {str(error) or 'timed out'}") from None
        finally:
            self._waiting.discard(timer)

    async def start(self) -> AIOKafkaProducer:
        async with self._starting:
            if self._producer is None:
                producer = AIOKafkaProducer(
                    **kafka_options(self._settings),
                    enable_idempotence=True,
                    max_request_size=MAX_RECORD_BYTES,
                    **self._options,
                )
                try:
                    await producer.start()
                    # Learn every topic's leaders now, rather than on its first, urgent record.
                    await asyncio.gather(
                        *(producer.partitions_for(name) for name, _ in self._topics.values())
                    )
                except BaseException:
                    await producer.stop()
                    raise
                self._producer = producer
            return self._producer

    async def close(self) -> None:
        """Fail whatever is still unacknowledged, and disconnect."""
        producer, self._producer = self._producer, None
        if producer is None:
            return
        for timer in self._waiting:
            if not timer.expired():
                timer.reschedule(0)
        # aiokafka has no public way to stop without first delivering everything.
        producer._closed = True
        await asyncio.gather(asyncio.wait_for(producer._sender.close(), 1), return_exceptions=True)
        await producer.client.close()
        if (update := producer.client._md_update_fut) and not update.done():
            update.set_result(False)  # requests that wait for it would never end
