"""The HTTP routes, on a running system."""

import json
import resource
import socket
import time
from urllib.parse import urlsplit

import jsonschema
import psutil
import pytest
from confluent_kafka import Producer
from google.transit.gtfs_realtime_pb2 import FeedMessage

from fleetwire.gateway.hub import MAX_BACKLOG_BYTES
from schemas.topics import Topic


def check_against_openapi(gateway, model, answer):
    components = gateway.get("/openapi.json").json()["components"]
    jsonschema.validate(answer, {"$ref": f"#/components/schemas/{model}", "components": components})


def test_a_trip_gets_a_route_with_steps_and_a_closure_changes_it(gateway, town):
    first = gateway.start_trip("depot/van 1")
    assert town.letters(first["nodes"]) == "ABCD"
    assert first["legs"][0]["steps"][0]["name"] == "West Street"
    with gateway.closed("BC") as event_id:
        second = gateway.until("/v1/vehicles/depot%2Fvan%201/route", lambda route: route != first)
    assert (town.letters(second["nodes"]), second["event_ids"]) == ("ABEFCD", [event_id])

    assert gateway.post("/v1/telemetry", json=[gateway.fix("depot/van 1")]).json() == {"accepted": 1}
    state = gateway.until("/v1/vehicles/depot%2Fvan%201", lambda state: "position" in state)
    assert state["trip"]["trip_id"] == state["etas"]["trip_id"] == first["trip_id"]
    fleet = gateway.get("/v1/vehicles").json()
    assert {"vehicle_id": "depot/van 1", "position": state["position"], "status": "ok"} in fleet["vehicles"]
    check_against_openapi(gateway, "VehicleState", state)
    check_against_openapi(gateway, "Fleet", fleet)
    assert gateway.get("/v1/vehicles/nobody").json()["code"] == "NotFound"


def test_every_tracker_format_places_its_vehicle_with_the_right_speed(gateway, town):
    lat, lon = town["B"]
    query = {"lat": lat, "lon": lon, "timestamp": int(time.time()), "speed": 10}
    coords = {"latitude": lat, "longitude": lon, "speed": 10}
    forwarded = {"position": coords | {"fixTime": gateway.now()}, "device": {"id": 4, "uniqueId": "traccar"}}
    feed = FeedMessage(header={"gtfs_realtime_version": "2.0"})
    feed.entity.add(id="1", vehicle={"vehicle": {"id": "bus"}, "position": coords})
    feed.entity.add(id="2", vehicle={"vehicle": {"id": "lost"}, "position": coords | {"latitude": 99}})
    answers = [
        gateway.get("/ingest/osmand", params=query | {"id": "query"}),
        gateway.post("/ingest/osmand", params=query | {"id": "posted"}),
        gateway.post("/ingest/osmand", data=query | {"id": "form"}),
        gateway.post("/ingest/osmand", json={"device_id": "json", "location": {"coords": coords}}),
        gateway.post("/ingest/traccar", json=forwarded),
        gateway.post("/ingest/gtfs-realtime", content=feed.SerializeToString()),
    ]
    assert [(answer.status_code, answer.json()["accepted"]) for answer in answers] == [(200, 1)] * 6
    assert answers[-1].json()["refused"] == 1
    in_mps = dict.fromkeys(("query", "posted", "form", "traccar"), 5.144) | {"json": 10, "bus": 10}
    for vehicle_id, speed_mps in in_mps.items():
        at = gateway.until(f"/v1/vehicles/{vehicle_id}")["position"]
        assert (at["lat"], at["lon"]) == pytest.approx((lat, lon), abs=1e-5)
        assert at["speed_mps"] == pytest.approx(speed_mps, abs=0.01)
    assert gateway.get("/ingest/osmand?id=indoors").json() == {"accepted": 0}


def test_a_batch_with_one_bad_message_is_refused_whole(gateway):
    refused = gateway.post("/v1/telemetry", json=[gateway.fix("in-batch"), gateway.fix("x") | {"lat": 91}])
    assert refused.status_code == 400 and refused.json()["message"].startswith("message 1: lat:")
    gateway.post("/v1/telemetry", json=gateway.fix("after-batch"))
    gateway.until("/v1/vehicles/after-batch")
    assert gateway.get("/v1/vehicles/in-batch").status_code == 404


def test_a_job_runs_and_a_faulty_one_fails_with_the_cause(gateway, town):
    problem = {"sources": [town.point("A")], "targets": [town.point("D")]}
    jobs = [{"job_id": "good", "problem": problem}, {"job_id": "faulty", "problem": {"sources": 1}}]
    for job in jobs:
        assert gateway.post("/v1/jobs", json=job | {"kind": "matrix"}).status_code == 202
    good, faulty = (
        gateway.get(f"/v1/jobs/{job['job_id']}/result?wait_s=300", timeout=310).json() for job in jobs
    )
    assert good["status"] == "succeeded" and good["result"]
    assert faulty["status"] == "failed" and "sources" in faulty["error"]
    assert gateway.get("/v1/jobs/good").json() in gateway.get("/v1/jobs").json()["jobs"]
    assert gateway.get("/v1/jobs/unknown/result").status_code == 404
    assert gateway.get("/v1/jobs?limit=0").json()["message"].startswith("limit:")


def test_a_job_is_cancelled(gateway, system, town):
    workers = psutil.Process(system.supervisor.children["workers"].process.pid)
    problem = {"origin": town.point("A"), "stops": [town.point("D")]}
    workers.suspend()  # so that the job stays queued
    try:
        gateway.post("/v1/jobs", json={"job_id": "withdrawn", "kind": "route", "problem": problem})
        gateway.until("/v1/jobs/withdrawn")
        assert gateway.get("/v1/jobs/withdrawn/result").json()["code"] == "NotFinished"
        assert gateway.delete("/v1/jobs/withdrawn").status_code == 202
        assert gateway.get("/v1/jobs/withdrawn/result?wait_s=50").json()["status"] == "cancelled"
    finally:
        workers.resume()


def test_a_plan_is_dispatched_and_closed(gateway, town):
    problem = {
        "depot": town.point("A"),
        "vehicles": [{"id": "planned"}],
        "orders": [town.point("D") | {"id": "o"}],
    }
    at = gateway.now()
    visits = [
        {"kind": kind, "id": name, "arrive_at": at, "depart_at": at, **town.point(letter)}
        for kind, name, letter in (("start", None, "A"), ("delivery", "o", "D"), ("end", None, "A"))
    ]
    totals = dict.fromkeys(("cost", "distance_m", "duration_s", "driving_s"), 1)
    route = {
        "vehicle": "planned",
        "stops": ["o"],
        "depart_at": at,
        "arrive_at": at,
        "visits": visits,
    } | totals
    command = {"plan_id": "monday", "kind": "dispatch", "problem": problem, "routes": [route]}
    assert gateway.get("/v1/plans/monday").status_code == 404
    assert gateway.post("/v1/plans", json=command).status_code == 202
    assert gateway.until("/v1/vehicles/planned", lambda state: "trip" in state)["trip"]["plan_id"] == "monday"
    gateway.post("/v1/plans", json={"plan_id": "monday", "kind": "close"})
    history = gateway.until("/v1/plans/monday", lambda plan: plan["updates"][-1]["kind"] == "closed")
    assert history["updates"][0]["kind"] == "dispatched"


def test_a_stream_starts_with_the_current_route_and_resumes_from_a_revision(gateway):
    path = "/v1/vehicles/streamed/events"
    first = gateway.start_trip("streamed")
    with gateway.events(path, "route") as routes:
        assert next(routes) == (str(first["revision"]), first)
        second = gateway.start_trip("streamed")
        assert next(routes)[1] == second

    missed = gateway.start_trip("streamed")
    with gateway.events(path, "route", headers={"Last-Event-ID": str(second["revision"])}) as routes:
        assert next(routes)[1] == missed
    with gateway.events(path, "route", "etas", params={"after_revision": missed["revision"]}) as events:
        assert next(events)[1]["stops"][0]["status"] == "pending"  # and no route came before it


def test_a_stream_warns_of_a_late_stop(gateway):
    with gateway.events("/v1/vehicles/tardy/events", "alert") as alerts:
        gateway.start_trip("tardy", id="parcel", due="2020-01-01T00:00:00Z")
        alert = next(alerts)[1]
    assert (alert["kind"], alert["stop_id"]) == ("late", "parcel")


def test_a_client_that_stops_reading_hurts_no_other(gateway, system):
    producer = Producer({"bootstrap.servers": system.settings.kafka_servers})
    count = 2 * MAX_BACKLOG_BYTES // 900_000
    with socket.socket() as stalled, gateway.events("/v1/events", "result") as results:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**16)
        stalled.connect(("127.0.0.1", urlsplit(gateway.url).port))
        stalled.sendall(b"GET /v1/events HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        received = stalled.recv(100)
        for number in range(count):
            result = {"job_id": f"large-{number}", "status": "succeeded", "result": {"text": "x" * 900_000}}
            producer.produce(system.settings.topic(Topic.RESULTS), json.dumps(result), result["job_id"])
            producer.flush()
            assert any(seen == result for _, seen in results)
        with stalled.makefile("rb") as rest:
            received += rest.read()  # it ends, so the gateway has let it go
    assert 0 < received.count(b"event: result") < count


def test_one_vehicles_token_cannot_read_or_move_another(gateway, bearer, token, town):
    route = gateway.start_trip("mine")
    gateway.start_trip("theirs")
    mine = bearer(token("vehicle", "mine"))
    lat, lon = town["E"]
    coords = {"latitude": lat, "longitude": lon}
    forwarded = {"position": coords | {"fixTime": gateway.now()}, "device": {"uniqueId": "theirs"}}
    feed = FeedMessage(header={"gtfs_realtime_version": "2.0"})
    feed.entity.add(id="theirs", vehicle={"position": coords})
    attempts = [
        *(mine.get(f"/v1/vehicles/theirs{part}") for part in ("", "/route", "/events")),
        mine.get("/v1/vehicles/mine%2F..%2Ftheirs"),
        mine.post("/v1/telemetry", json=[gateway.fix("mine"), gateway.fix("theirs", "E")]),
        mine.get("/ingest/osmand", params={"id": "theirs", "lat": lat, "lon": lon}),
        mine.post("/ingest/osmand?id=mine", json={"device_id": "theirs", "location": {"coords": coords}}),
        mine.post("/ingest/traccar", json=forwarded),
        mine.post("/ingest/gtfs-realtime", content=feed.SerializeToString()),
        mine.post("/v1/trips", json={"vehicle_id": "theirs", "trip_id": "t", "cancelled": True}),
    ]
    assert [attempt.status_code for attempt in attempts] == [403] * len(attempts)

    assert mine.post("/v1/telemetry", json=gateway.fix("mine")).status_code == 202
    gateway.until("/v1/vehicles/mine", lambda state: "position" in state)
    assert "position" not in gateway.get("/v1/vehicles/theirs").json()
    with mine.events("/v1/vehicles/mine/events", "route") as routes:
        assert next(routes)[1] == route
        gateway.start_trip("theirs")
        gateway.cancel_trip(route)
        assert next(routes)[1]["vehicle_id"] == "mine"


def test_tokens_stay_out_of_logs_and_metrics(system, bearer, token):
    secret_token, anyone = token("ingest"), bearer(None)
    for path in ("/ingest/osmand?id=x&", "/v1/vehicles?", "/nowhere?"):
        anyone.get(f"{path}token={secret_token}")
    metrics = anyone.get("/metrics").text
    assert 'fleetwire_http_seconds_count{route="/ingest/osmand",status="200"}' in metrics
    log = system.supervisor.log("gateway-tokens").read_text()
    assert "listening" in log and secret_token not in log + metrics


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux to cap another process's memory")
def test_oversized_input_is_refused_under_a_memory_cap(gateway, system):
    def road_event(lines):
        geometry = {"type": "MultiLineString", "coordinates": lines}
        event = {
            "event_id": "e",
            "time": gateway.now(),
            "kind": "closure",
            "location": {"geometry": geometry},
        }
        return json.dumps(event, separators=",:")

    trip = {"vehicle_id": "v", "trip_id": "t", "origin": {"lat": 0, "lon": 0}}
    cases = [
        ("/v1/jobs", " " * 9 * 2**20, 413, "larger than"),
        ("/v1/jobs", "[" * 400_000, 400, "JSON"),
        ("/v1/jobs", '{"a":' * 40 + "1" + "}" * 40, 400, "nested"),
        ("/v1/jobs", "[" + "{}," * 2_500_000 + "{}]", 413, "objects"),
        ("/v1/jobs", '{"job_id":"j","kind":"vrp","problem":{},"time_limit_s":1e9}', 400, "time_limit_s"),
        ("/v1/telemetry", "[" + "0," * 20_000 + "0]", 413, "messages"),
        ("/v1/telemetry", '{"vehicle_id":"v","lat":NaN}', 400, "JSON"),
        ("/v1/telemetry", b"\xe9" * 2**22, 400, "UTF-8"),
        ("/v1/trips", json.dumps(trip | {"stops": [trip["origin"]] * 1_001}), 400, "stops"),
        ("/v1/road-events", road_event([0] * 3_000_000), 413, "values"),
        ("/v1/road-events", road_event([0] * 99_000), 400, "coordinates"),
        (
            "/v1/plans",
            json.dumps({"plan_id": "p", "kind": "dispatch", "routes": [{"visits": [0] * 2_000_000}]}),
            413,
            "values",
        ),
        ("/ingest/gtfs-realtime", b"\n\x05\n\x032.0" + b"\x12\x00" * 4_000_000, 413, "entities"),
    ]
    process = psutil.Process(system.supervisor.children["gateway"].process.pid)
    before = process.rlimit(resource.RLIMIT_DATA)
    process.rlimit(resource.RLIMIT_DATA, (process.memory_info().data + 300 * 2**20, before[1]))
    try:
        for path, body, status, cause in cases:
            response = gateway.post(path, content=body)
            assert response.status_code == status and cause in response.json()["message"], response.text
    finally:
        process.rlimit(resource.RLIMIT_DATA, before)
    assert process.is_running() and gateway.get("/readyz").is_success
