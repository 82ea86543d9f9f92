"""Kafka and Redis clients, made from the settings."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from typing import Any

import redis.asyncio
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from aiokafka.helpers import create_ssl_context
from redis.sentinel import Sentinel

from schemas.errors import FleetwireError, InputError
from schemas.settings.servers import ServerSettings
from streams.bus.failover import AsyncConnection, BlockingConnection
from streams.bus.login import OAuthTokens

# With no handler, Python would print each of aiokafka's own retries on a command's stderr.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())

REDIS_TIMEOUT_S = 15


class BusError(FleetwireError):
    """Kafka or Redis did not answer. What was being sent may or may not have arrived."""


OUTAGES = (BusError, KafkaError, redis.ConnectionError, redis.TimeoutError, ConnectionError, TimeoutError)
"""Failures that pass once the servers are back."""


_oauth_tokens = cache(OAuthTokens)  # a process's clients share their tokens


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
        key_password = settings.kafka_key_password
        try:
            options["ssl_context"] = create_ssl_context(
                cafile=settings.kafka_ca_file,
                certfile=settings.kafka_cert_file,
                keyfile=settings.kafka_key_file,
                password=key_password.get_secret_value() if key_password else "",
            )
        except ssl.SSLError as error:
            raise InputError(f"the Kafka certificate files cannot be used: {error}") from None
    if settings.kafka_sasl_mechanism == "OAUTHBEARER":
        options |= {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": _oauth_tokens(settings)}
    elif settings.kafka_password:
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
    settings: ServerSettings, places: list[TopicPartition], **options: Any
) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer in no group, assigned to these partitions and paused on them."""
    consumer = AIOKafkaConsumer(**consumer_options(settings) | options)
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


def _follow_primary(settings: ServerSettings, pool: Any, following: type) -> Any:
    """Make a pool's connections, plain or TLS, of one of the kinds in `failover`."""
    sentinel = None
    if settings.redis_sentinels:
        places = [each.rpartition(":") for each in settings.redis_sentinels.split(",")]
        options = {name: value for name, value in _redis_options(settings).items() if name.startswith("ssl_")}
        options |= {"ssl": settings.redis_address.startswith("rediss"), "protocol": 2, "retry": None}
        options |= {"socket_timeout": 1, "socket_connect_timeout": 1}
        if settings.redis_sentinel_password:
            options["password"] = settings.redis_sentinel_password.get_secret_value()
        addresses = [(host.strip("[]"), int(port)) for host, _, port in places]
        sentinel = Sentinel(addresses, sentinel_kwargs=options), settings.redis_sentinel_name
    pool.connection_class = type("Connection", (following, pool.connection_class), {"sentinel": sentinel})
    return pool


def connect_redis(settings: ServerSettings) -> redis.asyncio.Redis:
    """A client whose replies are bytes. It reconnects, but never repeats a command, which may have run.

    A blocking command must wait less than REDIS_TIMEOUT_S.
    """
    url, options = settings.redis_url.get_secret_value(), _redis_options(settings)
    pool = redis.asyncio.BlockingConnectionPool.from_url(url, max_connections=256, **options)
    return redis.asyncio.Redis.from_pool(_follow_primary(settings, pool, AsyncConnection))


def connect_redis_blocking(settings: ServerSettings) -> redis.Redis:
    """The same, for threads and for processes with no event loop."""
    pool = redis.ConnectionPool.from_url(settings.redis_url.get_secret_value(), **_redis_options(settings))
    return redis.Redis.from_pool(_follow_primary(settings, pool, BlockingConnection))
