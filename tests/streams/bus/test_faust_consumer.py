"""Why agents are fed by consumers of ours. If one of these fails, Faust's own may have become fit for use."""

import asyncio
import sys

from aiokafka import AIOKafkaProducer, TopicPartition

from schemas.topics import Topic
from streams.bus.admin import open_admin
from streams.bus.clients import kafka_options
from streams.bus.follower import read_records

STOCK_APP = """
import os, faust
prefix = os.environ["FLEETWIRE_PREFIX"]
app = faust.App(
    f"{prefix}.stock", broker=f"kafka://{os.environ['FLEETWIRE_KAFKA_SERVERS']}", web_enabled=False,
    value_serializer="raw", broker_commit_interval=0.1, topic_disable_leader=True,
)

@app.agent(app.topic(f"{prefix}.road-events"))
async def roads(stream):
    async for event in stream.noack().events():
        print(f"got {event.value.decode()}", flush=True)
        if event.value != b"not-durable":
            await stream.ack(event)
"""


async def test_it_delivers_aborted_records_and_commits_past_one_not_acknowledged(bus, tmp_path, eventually):
    settings, topic = bus.settings, bus.settings.topic(Topic.ROAD_EVENTS)
    async with AIOKafkaProducer(**kafka_options(settings), transactional_id=settings.prefix) as producer:
        async with producer.transaction():
            await producer.send_and_wait(topic, b"not-durable")
            await producer.send_and_wait(topic, b"sound")
        await producer.begin_transaction()
        await producer.send_and_wait(topic, b"aborted")
        await producer.abort_transaction()
    assert [each.value async for each in read_records(bus, [Topic.ROAD_EVENTS])] == [b"not-durable", b"sound"]

    async def committed():
        async with open_admin(settings) as admin:
            return (await admin.list_consumer_group_offsets(settings.group("stock"))).get(
                TopicPartition(topic, 0)
            )

    (tmp_path / "stock.py").write_text(STOCK_APP)
    with (output := tmp_path / "output").open("w") as file:
        command = [sys.executable, "-m", "faust", "-A", "stock", "worker", "--without-web"]
        worker = await asyncio.create_subprocess_exec(*command, cwd=tmp_path, stdout=file, stderr=file)
    try:
        await eventually(lambda: "got aborted" in output.read_text())
        assert (await eventually(committed)).offset > 0
    finally:
        worker.kill()
        await worker.wait()
