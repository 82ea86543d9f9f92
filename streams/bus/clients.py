"""Kafka and Redis clients, made from the settings."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import redis.asyncio
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.helpers import create_ssl_context
from redis.asyncio.connection import AbstractConnection

from schemas.errors import FleetwireError, InputError
from schemas.settings.servers import ServerSettings

# With no handler, Python would print each of aiokafka's own retries on a command's stderr.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())

REDIS_TIMEOUT_S = 15


class BusError(FleetwireError):
    """Kafka or Redis did not answer. What was being sent may or may not have arrived."""


OUTAGES = (BusError, KafkaError, redis.ConnectionError, redis.TimeoutError, ConnectionError, TimeoutError)
"""Failures that pass once the servers are back."""


def kafka_options(settings: ServerSettings) -> dict[str, Any]:
    """Arguments that every aiokafka client takes."""
    options: dict[str, Any] = {
        "bootstrap_servers": settings.kafka_servers.split(","),
        "client_id": "fleetwire",
        "security_protocol": settings.kafka_security_protocol,
        # A consumer whose broker died only learns of the new leader from a refresh.
        "metadata_max_age_ms": int(settings.session_timeout_s * 1000),
    }
    if settings.kafka_security_protocol.endswith("SSL"):
        try:
            options["ssl_context"] = create_ssl_context(
                cafile=settings.kafka_ca_file,
                certfile=settings.kafka_cert_file,
                keyfile=settings.kafka_key_file,
            )
        except ssl.SSLError as error:
            raise InputError(f"the Kafka certificate files cannot be used: {error}") from None
    if settings.kafka_password:
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password.get_secret_value()
    return options


def consumer_options(settings: ServerSettings) -> dict[str, Any]:
    return kafka_options(settings) | {
        "enable_auto_commit": False,
        "auto_offset_reset": "earliest",
        "isolation_level": "read_committed",
        # A partition left out of a fetch waits for that fetch to end, so keep idle ones short.
        "fetch_max_wait_ms": 200,
        # These bound memory under a backlog. Kafka still returns a single larger record.
        "max_partition_fetch_bytes": 2**19,
        "fetch_max_bytes": 2**24,
    }


@asynccontextmanager
async def open_reader(
    settings: ServerSettings, places: list[TopicPartition]
) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer in no group, assigned to these partitions and paused on them."""
    consumer = AIOKafkaConsumer(**consumer_options(settings))
    try:
        await consumer.start()
        consumer.assign(places)
        consumer.pause(*places)
        yield consumer
    finally:
        await close_consumer(consumer)


async def close_consumer(consumer: AIOKafkaConsumer) -> None:
    """Leave the group and disconnect. aiokafka's own `stop` can raise or hang when the broker is gone."""
    await asyncio.gather(asyncio.wait_for(consumer.stop(), 3), return_exceptions=True)
    if consumer._fetcher is not None:
        await asyncio.gather(consumer._fetcher.close(), return_exceptions=True)
    await consumer._client.close()


def _redis_options(settings: ServerSettings) -> dict[str, Any]:
    given = {
        "username": settings.redis_username,
        "password": settings.redis_password and settings.redis_password.get_secret_value(),
        "ssl_ca_certs": settings.redis_ca_file,
        "ssl_certfile": settings.redis_cert_file,
        "ssl_keyfile": settings.redis_key_file,
    }
    return {name: str(value) for name, value in given.items() if value} | {
        "protocol": 2,
        "socket_timeout": REDIS_TIMEOUT_S,
        "socket_connect_timeout": 5,
        "socket_keepalive": True,
    }


class _KeepsCancellation(AbstractConnection):
    """redis-py sends through `asyncio.wait_for`, which on Python 3.11 can swallow a cancellation.

    The task would then run on, and whoever cancelled it, a rebalance for one, would wait for ever.
    """

    async def send_packed_command(self, command: Any, check_health: bool = True) -> None:
        task = asyncio.current_task()
        assert task is not None
        before = task.cancelling()
        try:
            await super().send_packed_command(command, check_health)
        finally:
            if task.cancelling() > before:
                await self.disconnect(nowait=True)  # its reply will not be read
                raise asyncio.CancelledError


def connect_redis(settings: ServerSettings) -> redis.asyncio.Redis:
    """Replies are bytes. It reconnects, but never repeats a command, which may have run.

    A blocking command must wait less than REDIS_TIMEOUT_S.
    """
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        settings.redis_url.get_secret_value(), max_connections=256, **_redis_options(settings)
    )
    pool.connection_class = type("Connection", (_KeepsCancellation, pool.connection_class), {})
    return redis.asyncio.Redis.from_pool(pool)


def connect_redis_blocking(settings: ServerSettings) -> redis.Redis:
    """The same, for threads and for processes with no event loop."""
    return redis.Redis.from_url(settings.redis_url.get_secret_value(), **_redis_options(settings))
