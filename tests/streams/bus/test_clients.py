import asyncio

import pytest

from fleetwire.stack.ports import HOST, free_port
from schemas.topics import Topic
from streams.bus.clients import BusError, connect_redis
from streams.bus.publisher import Publisher
from streams.bus.records import Outgoing


async def test_a_task_that_talks_to_redis_can_be_cancelled_at_any_step(server_settings):
    async with connect_redis(server_settings) as store:

        async def chatter():
            while True:
                await store.echo("stale")

        for steps in range(20):
            assert await store.echo("fresh") == b"fresh"
            task = asyncio.create_task(chatter())
            for _ in range(steps):
                await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task], timeout=5)
            assert task.cancelled(), f"a cancellation after {steps} steps was lost"


async def test_nothing_is_acknowledged_without_kafka(server_settings):
    nowhere = server_settings.model_copy(update={"kafka_servers": f"{HOST}:{free_port()}"})
    with pytest.raises(BusError):
        await Publisher(nowhere, {Topic.JOBS: 1}).publish([Outgoing(Topic.JOBS, "k", b"v")])
