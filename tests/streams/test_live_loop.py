"""One agent process on real Kafka and Redis, on the rerouting paper's network."""

import base64
import json

import pytest

from graphstore.network.folder import save_network
from schemas.topics import Topic
from streams.vehicles.reader import VehicleReader


@pytest.fixture(scope="module")
def town(case_study, module_roles, tmp_path_factory):
    town, folder = case_study(), tmp_path_factory.mktemp("case") / "network"
    save_network(town.network, folder)
    module_roles.start("agents", FLEETWIRE_NETWORK=folder)
    return town


@pytest.fixture
async def client(town, open_client):
    async with open_client() as client:
        yield client


def at(town, a, b=None, share=0.0):
    return {key: x + (y - x) * share for key, x, y in zip(("lat", "lon"), town[a], town[b or a], strict=True)}


def trip(town, vehicle, origin="F", stop="C", **more):
    return {
        "vehicle_id": vehicle,
        "trip_id": "t",
        "origin": at(town, origin),
        "stops": [at(town, stop) | more],
    }


async def test_the_case_study_through_kafka(town, client, eventually):
    await client.send(Topic.TRIPS, trip(town, "van"), trip(town, "elsewhere", "2", "8"))
    first = await client.expect("reroutes", vehicle_id="van")
    assert (first["revision"], town.letters(first["nodes"]), first["total_cost"]) == (1, "F236C", 1600)

    fix = {"vehicle_id": "van", "time": client.time(), "heading_deg": 90} | at(town, "3", "6", 0.5)
    await client.send(Topic.TELEMETRY, fix)
    reader = VehicleReader(client.bus.redis, client.bus.settings.key(""))
    await eventually(lambda: position_known(reader))
    closure = {
        "event_id": "x",
        "time": client.time(),
        "kind": "closure",
        "location": {"nodes": town.ids("6C")},
    }
    await client.send(Topic.ROAD_EVENTS, closure, closure)
    route = await client.expect("reroutes", vehicle_id="van", revision=2)
    assert (route["decision"], town.letters(route["nodes"]), route["event_ids"]) == ("forward", "658C", ["x"])
    assert route["total_cost"] == pytest.approx(2100, abs=0.5)
    assert route["weights_version"] == (await client.expect("road-state"))["weights_version"]

    await client.send(Topic.ROAD_EVENTS, {"event_id": "x", "time": client.time(), "kind": "cleared"})
    assert (await client.expect("reroutes", vehicle_id="van", revision=3))["reason"] == "reopened"
    assert len(client.routes("elsewhere")) == 1
    (view,) = await reader.vehicles(["van"])
    assert json.loads(view.reroute)["revision"] == 3 and view.trip.trip_id == "t"
    assert view.position.lat == fix["lat"] and view.position.speed_mps is None


async def position_known(reader):
    return "van" in (await reader.fleet()).vehicle_ids


async def test_a_blocked_trip_is_late_and_goes_on_when_the_closure_runs_out(town, client):
    location = {"nodes": town.ids("2F")}
    event = {"event_id": "brief", "time": client.time(), "kind": "closure", "location": location}
    await client.send(Topic.TRIPS, trip(town, "waiting", "2", "F", due=client.time(3600)))
    assert (await client.expect("reroutes", vehicle_id="waiting"))["leave_by"]
    await client.send(Topic.ROAD_EVENTS, event)
    await client.expect("reroutes", vehicle_id="waiting", status="blocked")
    await client.expect("alerts", vehicle_id="waiting", kind="late", eta=None)
    await client.send(Topic.ROAD_EVENTS, event | {"time": client.time(), "ends_at": client.time(1.5)})
    await client.expect("reroutes", vehicle_id="waiting", status="ok", reason="reopened")
    await client.expect("alerts", vehicle_id="waiting", kind="on_time")


async def test_a_finished_trip_leaves_redis_and_is_not_restarted_by_a_repeat(town, client):
    await client.send(Topic.TRIPS, trip(town, "done", "8"))
    await client.expect("reroutes", vehicle_id="done")
    await client.send(Topic.TELEMETRY, {"vehicle_id": "done", "time": client.time()} | at(town, "C"))
    await client.expect("reroutes", vehicle_id="done", status="completed", revision=2)
    (view,) = await VehicleReader(client.bus.redis, client.bus.settings.key("")).vehicles(["done"])
    assert view.trip is None
    await client.send(
        Topic.TRIPS, trip(town, "done", "8"), trip(town, "done", "C", "8") | {"trip_id": "next"}
    )
    assert (await client.expect("reroutes", vehicle_id="done", revision=3))["trip_id"] == "next"


async def test_bad_messages_become_dead_letters_with_reason_and_bytes(town, client):
    now, van = client.time(), {"vehicle_id": "bad"}
    cases = [
        (Topic.TELEMETRY, b"\xff not json", "Invalid JSON"),
        (Topic.TELEMETRY, van | {"time": now, "lat": 91, "lon": 0}, "lat:"),
        (Topic.TELEMETRY, van | {"time": now, "lat": 0, "lon": 0}, "(0, 0)"),
        (Topic.TELEMETRY, van | {"time": client.time(9999)} | at(town, "F"), "future"),
        (Topic.TELEMETRY, van | {"time": now, "schema_version": 2} | at(town, "F"), "newer"),
        (Topic.TRIPS, trip(town, "bad", lat=50), "stops[0]: lat 50"),
        (Topic.TRIPS, b"[" * 100_000, "nested more than"),
        (
            Topic.ROAD_EVENTS,
            {"event_id": "b", "time": now, "kind": "closure", "location": {"way_id": 7}},
            "way 7",
        ),
        (Topic.ROAD_EVENTS, {"event_id": "b", "time": now, "kind": "cost", "cost": float("nan")}, "finite"),
    ]
    for topic, message, reason in cases:
        await client.send(topic, message)
        sent = base64.b64encode(message if isinstance(message, bytes) else json.dumps(message).encode())
        letter = await client.expect("dead-letters", value_base64=sent.decode())
        assert reason in letter["reason"] and letter["topic"].endswith(topic)
