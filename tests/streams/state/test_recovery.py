"""Agents that share vehicles, die, lose Redis and change maps."""

import os
import signal

import pytest

from schemas.topics import Topic
from streams.bus.monitoring.status import processes
from streams.vehicles.reader import VehicleReader
from tests.fixtures.state import back_up, roll_back, wipe

VANS = [f"van-{number}" for number in range(6)]
QUICK = {"FLEETWIRE_SESSION_TIMEOUT_S": 3}


def closure(client, town, name, road):
    return {"event_id": name, "time": client.time(), "kind": "closure", "location": {"nodes": town.ids(road)}}


async def routes_for_all(client, **fields):
    return [await client.expect("reroutes", vehicle_id=van, **fields) for van in VANS]


@pytest.fixture
async def client(server_settings, open_client):
    async with open_client() as client:
        yield client
        for van in VANS:
            contents = {}
            for route in client.routes(van):
                assert contents.setdefault(route["revision"], route) == route
            assert list(contents) == sorted(contents)


async def test_vehicles_outlive_a_process_redis_and_the_map(ladder, ascii_map, roles, client, eventually):
    roles.start("agents", "agents-2", FLEETWIRE_NETWORK=ladder.folder, **QUICK)
    bus, reader = client.bus, VehicleReader(client.bus.redis, client.bus.settings.key(""))
    assert {bus.owner(van) for van in VANS} == {0, 1}

    # With no key, and trips and fixes on different partitions.
    trip = {"trip_id": "t", "origin": ladder.point("A"), "stops": [ladder.point("B"), ladder.point("E")]}
    await client.send(Topic.TRIPS, *(trip | {"vehicle_id": van} for van in VANS), partition=0)
    await routes_for_all(client, revision=1)
    fix = {"time": client.time(-40)} | ladder.point("B")
    await client.send(Topic.TELEMETRY, *(fix | {"vehicle_id": van} for van in VANS), partition=1)
    for van in VANS:
        await client.expect("etas", vehicle_id=van, stops=lambda stops: stops[0]["status"] == "visited")
    lat, lon = ladder["B"][0], (ladder["B"][1] + ladder["C"][1]) / 2
    fix = {"time": client.time(), "lat": lat, "lon": lon, "heading_deg": 90, "speed_mps": 0}
    await client.send(Topic.TELEMETRY, *(fix | {"vehicle_id": van} for van in VANS), partition=1)

    async def all_stored():
        return all(view.position.lon == lon for view in await reader.vehicles(VANS))

    await eventually(all_stored)

    # The survivor goes on from the stored positions, and does not visit B again.
    os.kill((await processes(bus))[0].pid, signal.SIGKILL)
    await client.send(Topic.ROAD_EVENTS, closure(client, ladder, "first", "CD"))
    for route in await routes_for_all(client, revision=2):
        assert (route["event_ids"], ladder.letters(route["nodes"])[:2]) == (["first"], "CH")

    await client.expect("road-state")
    await wipe(bus)
    for route in await routes_for_all(client, reason="recovered"):
        assert ladder.letters(route["nodes"])[:2] == "CH" and [
            leg["stop_index"] for leg in route["legs"]
        ] == [1]
    await client.send(Topic.TRIPS, trip | {"vehicle_id": VANS[0]}, trip | {"vehicle_id": "new"})
    await client.expect("reroutes", vehicle_id="new", nodes=lambda nodes: "CD" not in ladder.letters(nodes))
    assert client.routes(VANS[0])[-1]["reason"] == "recovered"

    drawing = "\n    A-----B-----C-----D-----E\n\n               0\n    F-----G-----H-----I-----J"
    grown = ascii_map(drawing, ["ABCDE", "FGHIJ", "AF", "BG", "C0D", "CH", "DI", "EJ"])
    roles.supervisor.stop("agents", "agents-2")
    roles.start("agents-3", FLEETWIRE_NETWORK=grown.folder, **QUICK)
    for route in await routes_for_all(client, reason="new_network"):
        assert (grown.letters(route["nodes"]), route["network"]) == ("C0DE", grown.network.fingerprint)


async def test_a_redis_that_goes_back_in_time_is_rebuilt(ladder, roles, client):
    roles.start("agents", FLEETWIRE_NETWORK=ladder.folder, **QUICK)
    redis, key = client.bus.redis, client.bus.settings.key
    trip = {"trip_id": "t", "origin": ladder.point("A"), "stops": [ladder.point("E")]}
    await client.send(Topic.TRIPS, *(trip | {"vehicle_id": van} for van in VANS))
    await routes_for_all(client, revision=1)
    await redis.set(key("notes"), "someone else's")
    backup = await back_up(client.bus)

    await client.send(Topic.ROAD_EVENTS, closure(client, ladder, "lost", "CD"))
    await routes_for_all(client, revision=2)
    await client.expect("road-state")
    await roll_back(client.bus, backup)

    for route in await routes_for_all(client, reason="recovered"):
        assert route["revision"] > 2
    await client.send(Topic.TRIPS, trip | {"vehicle_id": "new"})
    await client.expect("reroutes", vehicle_id="new", nodes=lambda nodes: "CD" not in ladder.letters(nodes))
    assert await redis.get(key("notes")) == b"someone else's"
