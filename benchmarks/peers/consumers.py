"""Consumers that only parse telemetry. `python -m benchmarks.peers.consumers bare|faust COUNT` prints a rate.

Each reads the telemetry topic named by the environment from its start, and times from its first message.
"""

import asyncio
import os
import sys
import tempfile
import time
from typing import Any

from aiokafka import AIOKafkaConsumer

from schemas.messages.telemetry import Telemetry
from schemas.settings.servers import ServerSettings
from schemas.topics import Topic
from streams.bus.clients import consumer_options


async def bare(settings: ServerSettings, count: int) -> float:
    """aiokafka's `getmany` with the agents' fetch settings, and pydantic."""
    options = consumer_options(settings) | {"group_id": settings.group("bare")}
    async with AIOKafkaConsumer(settings.topic(Topic.TELEMETRY), **options) as consumer:
        seen, began = 0, None
        while seen < count:
            for records in (await consumer.getmany(timeout_ms=1000, max_records=5000)).values():
                began = began or time.perf_counter()
                seen += len([Telemetry.model_validate_json(record.value) for record in records])
        return seen / (time.perf_counter() - began)


async def stock_faust(settings: ServerSettings, count: int) -> float:
    import faust

    app = faust.App(
        settings.group("stock"),
        broker=f"kafka://{settings.kafka_servers}",
        web_enabled=False,
        datadir=tempfile.mkdtemp(),
        loop=asyncio.get_running_loop(),
    )
    rate = asyncio.get_running_loop().create_future()

    @app.agent(app.topic(settings.topic(Topic.TELEMETRY), value_serializer="raw"))
    async def parse(values: Any) -> None:
        seen, began = 0, None
        async for value in values:
            began = began or time.perf_counter()
            Telemetry.model_validate_json(value)
            if (seen := seen + 1) == count:
                rate.set_result(seen / (time.perf_counter() - began))

    await app.start()
    return await asyncio.wait_for(rate, 300)


async def main(name: str, count: str) -> None:
    print(await {"bare": bare, "faust": stock_faust}[name](ServerSettings.load(), int(count)), flush=True)
    os._exit(0)  # Faust takes long to stop, and nothing is left to save


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
