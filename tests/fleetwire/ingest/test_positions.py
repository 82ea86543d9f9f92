import asyncio
import json
import socket
import time

import numpy as np
import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import NewTopic
from google.transit.gtfs_realtime_pb2 import FeedMessage

from fleetwire.ingest.positions import VehicleFeed, forward_traccar, replay
from fleetwire.ingest.sources import Source
from schemas.clock import ScaledClock
from schemas.errors import FleetwireError, InputError
from schemas.feeds.fixes import make_fix
from schemas.messages.dead_letters import DeadLetter
from schemas.messages.telemetry import Telemetry
from schemas.topics import Topic
from streams.bus.admin import open_admin
from streams.vehicles.layout import POSITION, VehicleKeys


async def test_only_new_gtfs_positions_are_sent(bus, site, published):
    feed = VehicleFeed(Source(f"{site.url}/feed"), time.time)
    for stamps in ({"a": 0, "b": 0}, {"a": 0, "b": 30}):
        message = FeedMessage(header={"gtfs_realtime_version": "2.0"})
        for name, stamp in stamps.items():
            at = {"latitude": 41, "longitude": -8}
            message.entity.add(id=name, vehicle={"position": at, "timestamp": 1_800_000_000 + stamp})
        site.pages["/feed"] = 200, message.SerializeToString()
        await feed.update(bus)
    fixes = await published(Topic.TELEMETRY, Telemetry)
    assert sorted((fix.vehicle_id, fix.time.second) for fix in fixes) == [("a", 0), ("b", 0), ("b", 30)]


async def test_a_replay_starts_now_and_sends_no_fix_before_its_time(bus, published):
    clock, progress = ScaledClock(200, time.time(), 1_800_000_000), []
    recorded = [make_fix("van", 1_000_000_000 + offset, 41, -8) for offset in (0, 30, 100)]
    await replay(bus, recorded, clock, lambda sent: progress.append((sent, clock())))
    times = [fix.time.timestamp() for fix in await published(Topic.TELEMETRY, Telemetry)]
    assert times[0] >= 1_800_000_000 and [round(at - times[0]) for at in times] == [0, 30, 100]
    assert all(times[sent - 1] <= now + 0.001 for sent, now in progress)


async def test_the_replay_command(cli, tmp_path, published):
    (tmp_path / "van.csv").write_text("time;lat;lon\n01/02/2026 08:00;41,1;-8,6\n")
    arguments = "ingest", "replay", tmp_path / "van.csv", "--keep-times", "--time-zone", "UTC"
    assert "--date-order" in cli(*arguments, status=2).stderr
    cli(*arguments, "--date-order", "dmy")
    (fix,) = await published(Topic.TELEMETRY, Telemetry)
    assert (fix.vehicle_id, fix.time.month, fix.lon) == ("van", 2, -8.6)


async def test_recorded_fixes_behind_a_live_vehicle_are_said_to_change_nothing(bus, cli, tmp_path):
    position = np.zeros(1, POSITION)
    position["time"] = 1_700_000_000
    await bus.redis.hset(VehicleKeys(bus.settings.key("")).positions, "van", position.tobytes())
    (tmp_path / "van.csv").write_text("time,lat,lon\n2020-01-01T08:00Z,41,-8\n2024-01-01T08:00Z,41,-8\n")
    done = cli("ingest", "replay", tmp_path / "van.csv", "--keep-times", "--json")
    assert (json.loads(done.stdout)["sent"], json.loads(done.stdout)["too_old"]) == (2, 1)
    assert "change nothing" in done.stderr and "network learn" in done.stderr


async def test_traccars_own_cluster_is_the_one_that_is_read(bus):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(FleetwireError, match="cannot reach Traccar's Kafka"):
            await forward_traccar(bus, "positions", print, f"127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize("named", [False, True])
async def test_traccars_topic_is_passed_on_under_the_vehicles_key(bus, published, eventually, named):
    topic = f"{bus.settings.prefix}.traccar"
    with pytest.raises(InputError, match="no topic"):
        await forward_traccar(bus, topic, lambda count: None)
    position = {"deviceId": 7, "fixTime": "2026-07-01T11:00:00Z", "latitude": 41, "longitude": -8}
    message = json.dumps({"position": position, "device": {"id": 7, "uniqueId": "van"}}).encode()
    async with (
        open_admin(bus.settings) as admin,
        AIOKafkaProducer(bootstrap_servers=bus.settings.kafka_servers) as traccar,
    ):
        await admin.create_topics([NewTopic(topic, 1, 1)])
        for value in (b"broken", message):
            await traccar.send_and_wait(topic, value, b"7")
        counts = [0]
        servers = bus.settings.kafka_servers if named else None
        forwarding = asyncio.create_task(forward_traccar(bus, topic, counts.append, servers))
        await eventually(lambda: counts[-1] == 2)
        forwarding.cancel()
        await asyncio.gather(forwarding, return_exceptions=True)
        committed = await admin.list_consumer_group_offsets(bus.settings.group("traccar"))
        await admin.delete_topics([topic])
    assert [place.offset for place in committed.values()] == [2]
    assert [fix.vehicle_id for fix in await published(Topic.TELEMETRY, Telemetry)] == ["van"]
    assert [letter.topic for letter in await published(Topic.DEAD_LETTERS, DeadLetter)] == [topic]
