"""Live weights and a trip under way, as the first release left them in Redis on `network_v1.zip`.

The sample is a list of commands, with bytes written as Latin-1.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from graphstore.live.replica import Replica
from graphstore.live.store import LiveStore
from graphstore.network.folder import load_network
from graphstore.network.ids import edges_along
from schemas.base import to_time
from schemas.messages.road_events import RoadEvent
from schemas.settings.rerouting import ReroutingSettings
from streams.bus.clients import connect_redis, connect_redis_blocking
from streams.trips.fleet import Fleet
from streams.vehicles.handover import Handover
from streams.vehicles.store import VehicleStore

THEN = 1_800_000_000.0


async def test_version_1_state_opens_whole(server_settings, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("network_v1.zip"), tmp_path)
    network, prefix = load_network(tmp_path), server_settings.key("")
    async with connect_redis(server_settings) as redis:
        for command, key, *args in json.loads(Path(__file__).with_name("live_loop_v1.json").read_text()):
            await redis.execute_command(command, prefix + key, *(arg.encode("latin-1") for arg in args))

        replica = Replica(network, connect_redis_blocking(server_settings), prefix)
        replica.catch_up()
        weights, slow = replica.weights, np.array(edges_along(network, [*b"EC"]), np.uint32)
        assert (weights.version, list(replica.events)) == (5, ["works"])
        assert weights.seconds(slow, THEN) == pytest.approx(network.edges.length_m[slow], rel=0.01)
        assert weights.learned(slow, np.array([7], np.uint16))[0] == pytest.approx([3], rel=0.05)

        store, fleet = VehicleStore(redis, prefix, 2), Fleet(weights, lambda: THEN, ReroutingSettings())
        assert not await store.ensure_built(None)
        await store.claim([0, 1])
        left = [record.topic for record in (await store.unpublished()).values()]
        assert left == ["reroutes", "etas", "etas"]
        async for vehicles in store.vehicles():
            Handover(fleet, store).restore(vehicles)
        fleet.work(10)
        assert not fleet.drain().messages

        replayed = replica.events["works"].model_copy(update={"event_id": "over"})
        cleared = RoadEvent(event_id="works", time=to_time(THEN + 1), kind="cleared")
        outcomes = await LiveStore(redis, prefix).put_events([(replayed, THEN), (cleared, THEN)], THEN)
        assert outcomes == ["ignored", "applied"]
        fleet.react(replica.catch_up())
        fleet.clock = lambda: THEN + 3_700  # after the morning's turn ban
        fleet.sweep(10)
        fleet.work(10)
        route, etas, alert = fleet.drain().messages
        assert (route.trip_id, route.revision, bytes(route.nodes)) == ("t1", 2, b"bCE")
        assert [(stop.stop_id, stop.status) for stop in etas.stops] == [
            ("first", "visited"),
            ("second", "pending"),
        ]
        assert (alert.stop_id, alert.kind, alert.sequence) == ("second", "late", 4)
