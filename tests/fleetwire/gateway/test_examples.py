"""The example clients, and librdkafka, against a running system."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from confluent_kafka import Producer

from schemas.topics import Topic
from streams.bus.records import owner_partition

EXAMPLES = Path(__file__).parents[3] / "examples"


@contextmanager
def running(*command, **variables):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("script", ["vehicle_app.py", "vehicle_app.mjs"])
def test_a_vehicle_app_follows_its_trip_to_the_end(gateway, system, token, script, require):
    interpreter = sys.executable if script.endswith(".py") else require("node")
    route, url = gateway.start_trip(script), system.urls["gateway-tokens"]
    with running(
        interpreter, EXAMPLES / script, url, script, FLEETWIRE_TOKEN=token("vehicle", script)
    ) as app:
        assert app.stdout.readline() == f"revision {route['revision']}: new_trip, 1400 m\n"
        assert "West Street" in app.stdout.readline()
        with gateway.closed("BC"):
            assert any("closure, 2000 m" in line for line in app.stdout)
        gateway.cancel_trip(route)
        assert "cancelled" in app.stdout.read()
        assert app.wait() == 0


def test_librdkafka_produces_with_its_own_partitioner_and_consumes(gateway, system, town):
    settings, vehicles = system.settings, [f"rd-{number}" for number in range(8)]
    producer = Producer({"bootstrap.servers": settings.kafka_servers})
    strays = []

    def delivered(error, record):
        assert error is None
        strays.append(record.partition() != owner_partition(record.key(), settings.partitions))

    for vehicle in vehicles:
        trip = {"vehicle_id": vehicle, "trip_id": "t", "origin": town.point("A"), "stops": [town.point("D")]}
        producer.produce(settings.topic(Topic.TRIPS), json.dumps(trip), vehicle, on_delivery=delivered)
    producer.flush()
    assert any(strays)  # it hashes keys differently, which is the point
    for vehicle in vehicles:
        gateway.until(f"/v1/vehicles/{vehicle}/route")
        gateway.post("/v1/telemetry", json=gateway.fix(vehicle))  # this one hashes as Java does
        state = gateway.until(f"/v1/vehicles/{vehicle}", lambda state: "position" in state)
        assert state["trip"]["trip_id"] == "t"

    arguments = (settings.kafka_servers, settings.topic(Topic.REROUTES))
    with running(sys.executable, EXAMPLES / "kafka_consumer.py", *arguments) as consumer:
        waiting = set(vehicles)
        while waiting:
            line = consumer.stdout.readline()
            if "new_trip, 1400 m" in line or not line:
                waiting.discard(line.split()[0])
