"""Kafka and Redis as release 1.0 left them when its agent was killed, in mid-trip and mid-plan.

`van` has delivered `a`, the first of plan `day`'s three orders. `solo` has made one of its two stops, and is
diverted by the closure `works`, whose clearing no agent has read. Bytes are written as Latin-1.
"""

import json
import shutil
import sys
import time
from functools import partial
from pathlib import Path

from aiokafka import AIOKafkaConsumer, TopicPartition

from fleetwire.stack.ports import free_port
from fleetwire.stack.supervisor import Child
from schemas.base import to_time
from schemas.topics import Topic
from streams.bus.clients import consumer_options
from streams.bus.monitoring.status import processes
from streams.bus.records import Outgoing
from streams.plans.history import read_updates

SAMPLES = Path(__file__).with_name("mid-day-1")
SERVERS = json.loads((SAMPLES / "servers.json").read_text())


def raw(text):
    return None if text is None else text.encode("latin-1")


async def fill_servers(bus):
    settings = bus.settings
    await bus.publish(
        Outgoing(Topic(topic), raw(key), raw(value), partition)
        for topic, partition, key, value in SERVERS["records"]
    )
    for group, topic, partition, offset in SERVERS["offsets"]:
        async with AIOKafkaConsumer(**consumer_options(settings), group_id=settings.group(group)) as consumer:
            consumer.assign([place := TopicPartition(settings.topic(topic), partition)])
            await consumer.commit({place: offset})
    for command, key, *args in SERVERS["redis"]:
        await bus.redis.execute_command(
            command,
            settings.key(key),
            *(raw(arg).replace(b"fleet:job:", raw(settings.key("job:"))) for arg in args),
        )


async def test_a_faust_worker_carries_on_where_the_release_stopped(
    bus, roles, open_client, tmp_path, eventually
):
    shutil.unpack_archive(SAMPLES / "network.zip", tmp_path / "network")
    await fill_servers(bus)
    behind_s = SERVERS["now"] - time.time()
    variables = {"NETWORK": tmp_path / "network", "CLOCK_START": behind_s, "METRICS_PORT": free_port()}
    command = [sys.executable, "-m", "faust", "-A", "streams.app", "worker"]
    worker = Child(
        "faust", command, lambda: True, {f"FLEETWIRE_{name}": str(value) for name, value in variables.items()}
    )

    async def ready():
        assert worker.process.poll() is None
        return any(process.ready for process in await processes(bus))

    async def finished():
        return (last := (await read_updates(bus, "day"))[-1]).kind == "finished" and last

    async with open_client() as client:
        roles.supervisor.start(worker)
        await eventually(ready, 900)
        route = await client.expect("reroutes", vehicle_id="solo")
        assert (route["trip_id"], route["reason"], route["revision"]) == ("errand", "reopened", 3)
        assert [leg["stop_index"] for leg in route["legs"]] == [1]

        for visited, (after_s, lon) in enumerate(((30, -7.99), (59, -7.982)), 2):
            fix = {"vehicle_id": "van", "lat": 41, "lon": lon, "speed_mps": 0}
            await client.send(
                Topic.TELEMETRY, fix | {"time": to_time(time.time() + behind_s + after_s).isoformat()}
            )
            await client.expect("etas", vehicle_id="van", stops=partial(has_visited, visited))
        assert (await eventually(finished)).orders_done == 3
        assert not client.seen["dead-letters"]

    roles.supervisor.stop("faust")
    assert worker.process.returncode == 0 and not await processes(bus)
    assert "Redis has" not in roles.supervisor.log("faust").read_text()  # nothing had to be rebuilt


def has_visited(count, stops):
    return sum(stop["status"] == "visited" for stop in stops) == count
